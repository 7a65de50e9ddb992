"""Looks at the beginning of a stream, and then costs nothing."""

import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from ...sync.finder import Found
from ...waveform import Waveform
from ..decoded import Decoded
from ..detection import Detection
from .frames import bad_symbols, wrong_length
from .pilots import MOST_ANTENNAS, Finding, first_signal, why_no_frames

_FRAMES_KEPT, _FEWEST_ITEMS, _MOST_ITEMS = 12, 4096, 1 << 16
_STARTS_COMPARED = 4
_MOST_SEARCHES = 2
_PATIENCE_ITEMS = 1 << 22  # before a dead input is named; a simulated one is dead until users send
_ENOUGH_SYMBOLS, _MOST_FRAMES = 400, 8


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=2)


def stretch_items(waveform: Waveform) -> int:
    """How many items a diagnosis looks at."""
    return min(max(_FRAMES_KEPT * waveform.frame_samples, _FEWEST_ITEMS), _MOST_ITEMS)


class SymbolWatch:
    """Judges the first frames' symbols, once. Several threads may share one."""

    def __init__(self, tell: Callable[[str], Any] = _warn) -> None:
        self._tell, self._lock, self.done = tell, threading.Lock(), False
        self._waveform: Waveform | None = None
        self._frames: list[np.ndarray] = []
        self._found: list[Detection] = []

    def note(self, frame: np.ndarray, found: Detection | Decoded, waveform: Waveform) -> None:
        with self._lock:
            if self.done or waveform.layout is not (self._waveform or waveform).layout:
                return
            if isinstance(found, Decoded):
                self.done = any(packet is not None for packet in found.packets)
                if self.done or not found.active.any():
                    return
            else:
                self._found.append(found)
            self._waveform = waveform
            self._frames.append(frame)
            count = len(self._frames)
        if count * waveform.data_length >= _ENOUGH_SYMBOLS or count == _MOST_FRAMES:
            self.finish()

    def finish(self) -> None:
        with self._lock:
            was_done, self.done = self.done, True
            frames, found, self._frames, self._found = self._frames, self._found, [], []
        if not was_done and self._waveform and (text := bad_symbols(frames, found, self._waveform)):
            self._tell(text)


class StreamWatch:
    """Says why a stream gives no frames, or bad ones, if it can tell. Noise alone is no fault.

    Attributes:
        tell: gets each cause; by default as a warning.
        listening: whether `heard` still wants samples.
        searched: where the stretch began in which a cause was sought last.
    """

    def __init__(self, waveform: Waveform, tell: Callable[[str], Any] = _warn) -> None:
        self._waveform, self.tell, self._room = waveform, tell, stretch_items(waveform)
        self.reset()

    def reset(self) -> None:
        """A new stream begins."""
        self.listening, self.searched = True, 0
        self._symbols = SymbolWatch(lambda text: self.tell(text))
        self._pieces: list[np.ndarray] = []
        self._starts: list[int] = []
        self._first = self._end = self._searches = 0  # the first and last count items
        self._finding: Finding | None = None
        self._quiet: tuple[int, np.ndarray] | None = None  # the last stretch without a signal

    def heard(self, piece: np.ndarray) -> None:
        """The stream's next items (count, N), which it keeps. First tell it what was `found`."""
        if not self.listening:
            return
        self._pieces.append(piece if piece.shape[1] <= MOST_ANTENNAS else _narrow(piece))
        self._end += len(piece)
        full = self._end - self._first >= self._room
        if len(self._starts) >= _STARTS_COMPARED or (self._starts and full):
            self._check_length()
        elif full:
            self._look_for_a_signal()

    def found(self, frames: list[Found]) -> None:
        if self.listening:
            self._starts += [frame.start for frame in frames[:_STARTS_COMPARED]]

    @property
    def judging(self) -> bool:
        """Whether `received` still wants frames."""
        return not self._symbols.done

    def received(self, frame: np.ndarray, data: Detection | Decoded) -> None:
        """From any thread."""
        self._symbols.note(frame, data, self._waveform)

    def finish(self) -> None:
        """The stream ends."""
        if self.listening and self._starts:
            self._check_length()
        elif self.listening and self._pieces and not (self._finding and self._finding.evidence):
            stretch = self._stretch()
            onset = first_signal(stretch, 0)
            if onset is None and self._quiet is not None:  # weak pilots need a whole stretch
                self._first, stretch = self._quiet
            if self._finding is None or (onset is not None and self._searches < _MOST_SEARCHES):
                self._search(stretch, onset or 0)
        self.listening, self._pieces = False, []
        self._symbols.finish()

    def why_no_frames(self) -> Finding:
        """After `finish`. It also says what was tried in vain, of which `tell` hears nothing."""
        return self._finding or Finding("")

    def _stretch(self) -> np.ndarray:
        return np.concatenate(self._pieces)

    def _check_length(self) -> None:
        starts = [start - self._first for start in self._starts[:_STARTS_COMPARED]]
        layout = self._waveform.layout
        # Frames that come back to back are spared even the copy.
        if np.any(np.diff(starts) != layout.frame_samples) and (
            text := wrong_length(self._stretch(), starts, layout)
        ):
            self.tell(text)
        self.listening, self._pieces = False, []

    def _look_for_a_signal(self) -> None:
        stretch, keep = self._stretch(), self._room // 2
        if self._searches < _MOST_SEARCHES:
            onset = first_signal(stretch, self._waveform.frame_samples // 2)
            if onset is not None and len(stretch) - onset > self._room * 3 // 4:
                self._search(stretch, onset)
            elif onset is not None:
                keep = len(stretch) - onset
            elif self._end > _PATIENCE_ITEMS and self._finding is None:
                self._search(stretch, 0)
            else:
                self._quiet = self._first, stretch
        self._pieces, self._first = [stretch[-keep:].copy()], self._end - keep

    def _search(self, stretch: np.ndarray, onset: int) -> None:
        onset = max(onset - self._waveform.frame_samples // 2, 0)
        self.searched, self._searches = self._first + onset, self._searches + 1
        self._finding = why_no_frames(stretch[onset:][: self._room], self._waveform.layout)
        if self._finding.evidence:
            self._searches = _MOST_SEARCHES
            self.tell(f"no frames are found: {self._finding.text}")


def _narrow(piece: np.ndarray) -> np.ndarray:
    return piece[:, :MOST_ANTENNAS].copy()
