"""Collects the evidence that a stream gives, and gives each finding once."""

import math
import threading
import warnings
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ..air.packing import unpack_unchecked
from ..air.quantizer import quantize
from ..receivers.result import Result
from ..sync.health import BIASED, Fault
from ..waveform import Waveform
from ..waveform.layout import Layout
from .antennas import bias_is_real, fault_texts, spread_text
from .frames import bad_symbols, wrong_length
from .onset import BLOCK_ITEMS, STEP_ITEMS, first_signal, likely_blocks
from .pilots import MOST_ANTENNAS, Finding, why_no_frames
from .stragglers import Stragglers

_FRAMES_KEPT, _FEWEST_ITEMS, _MOST_ITEMS = 12, 4096, 1 << 16
_MARGIN_ITEMS = 8192  # after a frame's end, by which the framer has reported it
_BATCH_ITEMS = 1 << 18
_STARTS_COMPARED = 4
_MOST_SEARCHES = 2
_PATIENCE_ITEMS = 1 << 22  # before a dead input is named; a simulated one is dead until users send
_ENOUGH_SYMBOLS, _MOST_FRAMES = 400, 8
# An antenna's fault is named once chance would explain it, frame after frame, this seldom.
_BEYOND_DOUBT = 1e-8


def warn(text: str) -> None:
    warnings.warn(text, stacklevel=2)


def stretch_items(waveform: Waveform) -> int:
    """How many items a diagnosis looks at."""
    return min(max(_FRAMES_KEPT * waveform.frame_samples, _FEWEST_ITEMS), _MOST_ITEMS)


class Monitor:
    """Says what is wrong with a stream or its frames, if it can tell. Noise alone is no fault.

    It changes no result. What it says depends on item numbers, never on how the stream is cut.

    Args:
        antennas: needed to read packed signs.
        layout_of: gives a frame's layout from its length, if frames may lack their prefixes.

    Attributes:
        tell: gets each finding.
        searched: where the stretch began in which the lack of frames was examined last.
    """

    def __init__(
        self,
        waveform: Waveform,
        antennas: int | None = None,
        tell: Callable[[str], Any] = warn,
        layout_of: Callable[[int], Layout] | None = None,
    ) -> None:
        self.tell, self._waveform, self._antennas = tell, waveform, antennas or 0
        self._layout_of, self._lock = layout_of or waveform.layout.resized, threading.Lock()
        self._chances: dict[tuple[int, str], float] = {}  # of each antenna's run of a fault
        self._named: set[int] = set()
        self._spread_named = False
        self._stragglers = Stragglers(waveform.layout)
        self.reset()

    def reset(self) -> None:
        """A new stream begins. Faults of the antennas that were named stay named."""
        self._judged: list[Result] | None = []  # frames for `bad_symbols`; None once that is done
        if not self._waveform.layout.aligned:  # the judge receives all users at once
            self._judged = None
        self._starts: list[int] = []  # of the first frames
        self._pieces: deque[np.ndarray] | None = deque()  # None once the stream is explained
        self._first = self._end = 0  # the items that `_pieces` hold
        self._due = 0  # the item at which to look at them next
        self._quiet_until, self._onset = 0, math.inf
        self._finding: Finding | None = None
        self.searched = self._searches = 0

    def note(self, results: list[Result]) -> None:
        """What became of some frames, dropped ones too. From any thread."""
        for result in results:
            if result.faults is not None or result.user_spread is not None:
                self._note_faults(result, result.faults)
            self._note_stragglers(result)
        if len(self._starts) < _STARTS_COMPARED:
            with self._lock:
                starts = self._starts + [result.start for result in results]
                self._starts = sorted(starts)[:_STARTS_COMPARED]
        for result in results:
            if self._judged is None:
                break
            if self._has_enough_with(result):
                self._judge_symbols()

    def note_alone(self, result: Result) -> None:
        """In place of `note`, for a frame that no other may follow. Its symbols are not judged."""
        faults = result.faults
        biased = faults and any(fault.kind == BIASED for fault in faults)
        if faults and biased and bias_is_real(self._unpacked(result.samples), faults):
            faults = [each._replace(chance=0) if each.kind == BIASED else each for each in faults]
        self._note_faults(result, faults)

    def heard(self, signs: np.ndarray) -> None:
        """The stream's next items, packed, which it keeps. First `note` the frames that ended."""
        if self._pieces is None or not len(signs):
            return
        self._pieces.append(signs)
        self._end += len(signs)
        if self._end >= self._due or len(self._starts) == _STARTS_COMPARED:
            # Soon at first, for a slow stream's sake; later in batches, which cost less.
            self._due = self._end + min(self._end // 4, _BATCH_ITEMS)
            self._examine(self._end - self._waveform.frame_samples - _MARGIN_ITEMS)

    def finish(self) -> None:
        """The stream ends."""
        if self._pieces:
            self._examine(self._end)
        if self._pieces and self._starts:
            self._check_length()
        elif self._pieces and self._onset < self._end:
            self._search(int(self._onset))
        elif self._pieces and self._finding is None:  # weak pilots need a whole stretch
            self._search(self._end - stretch_items(self._waveform), lead=False)
        self._pieces = None
        self._judge_symbols()

    def why_no_frames(self) -> Finding:
        """After `finish`. It also says what was tried in vain, of which `tell` hears nothing."""
        return self._finding or Finding("")

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_lock": None, "_judged": None if self._judged is None else []}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state | {"_lock": threading.Lock()}

    def _note_faults(self, result: Result, faults: list[Fault] | None) -> None:
        texts: list[str] = []
        with self._lock:
            if faults:
                before = self._chances
                self._chances = {f[:2]: before.get(f[:2], 1) * f.chance for f in faults}
                sure = [fault for fault in faults if self._chances[fault[:2]] < _BEYOND_DOUBT]
                new = [fault for fault in sure if fault.antenna not in self._named]
                self._named.update(fault.antenna for fault in new)
                texts += fault_texts(new, result.left_out)
            elif faults is not None:
                self._chances = {}
            if result.user_spread is not None and not self._spread_named:
                self._spread_named = True
                texts.append(spread_text(result.user_spread))
        for text in texts:
            self.tell(text)

    def _note_stragglers(self, result: Result) -> None:
        with self._lock:
            if not self._stragglers.wants(result):
                return
            texts = self._stragglers.findings(quantize(self._unpacked(result.samples)))
        for text in texts:
            self.tell(text)

    def _has_enough_with(self, result: Result) -> bool:
        """Keeps the frame if its symbols can be judged. One good packet settles the matter."""
        with self._lock:
            if self._judged is None or result.samples is None:
                return False
            if result.packets is not None and any(each is not None for each in result.packets):
                self._judged = None
                return False
            sent = result.detection is not None if result.packets is None else result.active.any()
            first: Any = self._judged[0] if self._judged else result
            if not sent or len(result.samples) != len(first.samples):
                return False
            self._judged.append(result)
            symbols = len(self._judged) * self._layout_of(len(result.samples)).data_length
            return symbols >= _ENOUGH_SYMBOLS or len(self._judged) >= _MOST_FRAMES

    def _judge_symbols(self) -> None:
        with self._lock:
            results, self._judged = self._judged, None
        if not results:
            return
        frames = [self._unpacked(each.samples) for each in results]
        found = [each.detection for each in results if each.detection and each.packets is None]
        waveform = Waveform(self._layout_of(len(frames[0])), self._waveform.constellation)
        if text := bad_symbols(frames, found, waveform):
            self.tell(text)

    def _unpacked(self, frame: Any) -> np.ndarray:
        return unpack_unchecked(frame, self._antennas) if frame.dtype == np.uint8 else frame

    def _examine(self, settled: int) -> None:
        """All frames that start before item `settled` have been noted."""
        frame, stretch = self._waveform.frame_samples, stretch_items(self._waveform)
        frameless = min(self._starts[0], self._end) if self._starts else settled
        while self._searches < _MOST_SEARCHES:
            if self._onset == math.inf:
                self._listen(frameless)
            # A stream may begin in the middle of a frame, however long that is.
            if self._onset + max(stretch, 2 * frame) > frameless:
                break
            self._search(int(self._onset))
        enough = len(self._starts) == _STARTS_COMPARED and self._starts[-1] <= self._end
        if enough or settled >= self._end_of_first_frames():
            self._check_length()
        needed = min(frameless, self._onset) - stretch
        while self._pieces and self._first + len(self._pieces[0]) < needed:
            self._first += len(self._pieces.popleft())

    def _listen(self, end: int) -> None:
        """Seeks the onset of a signal, before item `end`."""
        first, patient = self._quiet_until, self._finding is None
        end = min(end, _PATIENCE_ITEMS) if patient else end
        if (end := end - (end - first) % STEP_ITEMS) <= first:
            return
        self._quiet_until = end
        for start in likely_blocks(self._packed(first, end), self._antennas, first):
            if first_signal(self._signs(start, start + BLOCK_ITEMS)) is not None:
                self._onset = start
                return
        if patient and end == _PATIENCE_ITEMS:
            self._onset = end

    def _search(self, onset: int, lead: bool = True) -> None:
        stretch = stretch_items(self._waveform)
        # The pilots may lie just before the signal shows.
        before = min(max(self._waveform.frame_samples // 2, STEP_ITEMS), stretch // 4) * lead
        self.searched = max(onset - before, 0)
        signs = self._signs(self.searched, self.searched + stretch)
        self._finding = why_no_frames(signs, self._waveform.layout)
        self._quiet_until, self._onset = onset + stretch // STEP_ITEMS * STEP_ITEMS, math.inf
        self._searches += 1
        if self._finding.evidence:
            self._searches = _MOST_SEARCHES
            self.tell(f"no frames are found: {self._finding.text}")

    def _end_of_first_frames(self) -> float:
        items = max(_FRAMES_KEPT * self._waveform.frame_samples, _FEWEST_ITEMS)
        return self._starts[0] + items if self._starts else math.inf

    def _check_length(self) -> None:
        first, layout, text = max(self._starts[0], 0), self._waveform.layout, ""
        starts = [start - first for start in self._starts if start < self._end_of_first_frames()]
        if layout.aligned and len(starts) > 2 and np.any(np.diff(starts) != layout.frame_samples):
            items = starts[-1] if len(starts) == _STARTS_COMPARED else math.inf
            end = first + int(min(items, stretch_items(self._waveform)))
            text = wrong_length(self._signs(first, end), starts, layout)
        self._pieces = None
        if text:
            self.tell(text)

    def _packed(self, first: int, end: int) -> list[np.ndarray]:
        """Those of these items that it holds."""
        parts, start = [], self._first
        for piece in self._pieces or ():
            if first < (after := start + len(piece)) and start < end:
                parts.append(piece[max(first - start, 0) : end - start])
            start = after
        return parts

    def _signs(self, first: int, end: int) -> np.ndarray:
        packed = np.concatenate(self._packed(first, end))[:, : MOST_ANTENNAS // 4]
        return unpack_unchecked(packed, min(self._antennas, MOST_ANTENNAS))
