"""Collects the evidence that a stream gives, and gives each finding once."""

import contextlib
import math
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..air.packing import unpack_unchecked
from ..air.quantizer import quantize
from ..receivers.result import Result
from ..sync.health import BIASED, Fault
from ..waveform import Waveform
from ..waveform.layout import Layout
from .antennas import Evidence, bias_is_real, fault_texts, spread_text
from .diagnosis import Finding, diagnose
from .frames import bad_symbols, other_length
from .onset import BLOCK_ITEMS, STEP_ITEMS, first_signal, likely_blocks
from .pacing import Pacer
from .stragglers import Stragglers
from .stretch import MOST_ANTENNAS, Stretch, stretch_items
from .trials import Trials, look_poor

_MARGIN_ITEMS = 8192  # after a frame's end, by which the framer has reported it
_BATCH_ITEMS = 1 << 18
_STARTS_COMPARED = 4
_MOST_SEARCHES = 2
_PATIENCE_ITEMS = 1 << 22  # before a dead input is named; a simulated one is dead until users send
_ENOUGH_SYMBOLS, _MOST_FRAMES = 400, 8


def warn(text: str) -> None:
    warnings.warn(text, stacklevel=2)


class Monitor:
    """Says what is wrong with a stream or its frames, if it can tell. Noise alone is no fault.

    It changes no result. What it says depends on item numbers, never on how the stream is cut.

    Args:
        antennas: needed to read packed signs.
        layout_of: gives a frame's layout from its length, if frames may lack their prefixes.
        packets, max_offset: as `Trials` takes them.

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
        packets: Any = None,
        max_offset: float | None = None,
    ) -> None:
        self._trial_settings = packets, max_offset
        self._reread: Callable[[int, bool], Stretch | None] | None = None
        self._patience, self._suspect = _PATIENCE_ITEMS, False
        self.tell, self._waveform, self._antennas = tell, waveform, antennas or 0
        self._layout_of, self._lock = layout_of or waveform.layout.resized, threading.Lock()
        self._evidence = Evidence()
        self._named: set[int] = set()
        self._spread_named = False
        self._stragglers = Stragglers(waveform.layout)
        self.reset()

    def read_from(
        self, file: Callable[[int, bool], Stretch | None], patience: int, suspect: bool
    ) -> None:
        """The stream is a recording: diagnose its samples in place of their signs, and at once.

        Args:
            file: gives the stretch from an item on, and is told whether a signal was heard there.
            patience: after so many items without a signal, it diagnoses all the same.
            suspect: whether to diagnose even frames that look right.
        """
        self._reread, self._suspect = file, suspect
        self._patience = min(patience // STEP_ITEMS * STEP_ITEMS, _PATIENCE_ITEMS)

    def reset(self, hears: bool = False) -> None:
        """A new stream begins, whose items it `hears` or not. Named antennas stay named."""
        self._hears, self._pacer = hears, Pacer(stretch_items(self._waveform) // 2)
        self._explained = False  # by a cause that was named
        self._near_miss = 0.0  # as the last `Finding` has it
        self._firsts: list[Result] = []  # the stream's first frames
        self._unjudged: list[Result] = []  # for `bad_symbols`, once no other cause holds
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
                self._firsts = (self._firsts + results)[: _STARTS_COMPARED * self._hears]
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
        self._end += len(signs)
        if self._pieces is not None and len(signs):
            self._pieces.append(signs)
            if self._end >= self._due or self._pacer or len(self._starts) == _STARTS_COMPARED:
                # Soon at first, for a slow stream's sake; later in batches, which cost less.
                self._due = self._end + min(self._end // 4, _BATCH_ITEMS)
                self._examine(self._end - self._waveform.frame_samples - _MARGIN_ITEMS)
        if self._pieces is None:
            self._run(self._end)

    def finish(self) -> None:
        """The stream ends."""
        if self._pieces:
            self._examine(self._end)
        if self._pieces and self._starts:
            self._check_frames()
        elif self._pieces and self._onset < self._end:
            self._search(int(self._onset))
        elif self._pieces and not self._searches:  # weak pilots need a whole stretch
            self._search(self._end - stretch_items(self._waveform), heard=False)
        self._pieces = None
        self._judge_symbols()
        self._run(math.inf)

    def why_no_frames(self) -> Finding:
        """So far. It also says what was tried in vain, of which `tell` hears nothing."""
        return self._finding or Finding("")

    def __getstate__(self) -> dict[str, Any]:
        frames: dict[str, Any] = {"_firsts": [], "_unjudged": []}
        frames["_judged"] = None if self._judged is None else []
        return self.__dict__ | frames | {"_lock": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state | {"_lock": threading.Lock()}

    def _note_faults(self, result: Result, faults: list[Fault] | None) -> None:
        texts: list[str] = []
        with self._lock:
            self._evidence.add(faults)
            if faults:
                new = [fault for fault in self._evidence.sure if fault.antenna not in self._named]
                self._named.update(fault.antenna for fault in new)
                texts += fault_texts(new, result.left_out)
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
        self._unjudged += results or []
        if not self._hears:
            self._run(math.inf)

    def _run(self, item: float) -> None:
        """The trials that are due by this item, once the first frames have been checked."""
        if self._unjudged:
            results, self._unjudged = self._unjudged, []
            self._pacer.add(self._symbols_judged(results), self._end)
        self._pacer.run(math.inf if self._reread else item)

    def _symbols_judged(self, results: list[Result]) -> Iterator[None]:
        frames = [self._unpacked(each.samples) for each in results]
        found = [each.detection for each in results if each.detection and each.packets is None]
        waveform = Waveform(self._layout_of(len(frames[0])), self._waveform.constellation)
        if not self._hears and look_poor(results):
            signs = quantize(np.concatenate(frames)[:, :MOST_ANTENNAS])
            given = Stretch(lambda count: signs[:count], waveform, starts=[0])
            with contextlib.suppress(ValueError):  # tagged frames need no pilots that mark a place
                yield from self._diagnosed(given)
        if not self._explained and (text := bad_symbols(frames, found, waveform, self._near_miss)):
            self.tell(text)

    def _diagnosed(self, given: Stretch, again: bool = False) -> Iterator[None]:
        """`again` says that the same signal was diagnosed just before."""
        if self._explained and not given.starts:
            return
        trials = Trials(given.waveform, *self._trial_settings, given.recorded and not again)
        finding = yield from diagnose(given, trials)
        self._explained, self._near_miss = finding.checked, finding.near_miss
        if not given.starts and (finding.checked or not again):
            self._finding = finding
        if finding.checked:
            self._searches = _MOST_SEARCHES
            self.tell(finding.text if given.starts else f"no frames are found: {finding.text}")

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
            self._search(int(self._onset), heard=self._onset != self._patience)
        self._pacer.run(math.inf if self._reread else frameless)
        enough = len(self._starts) == _STARTS_COMPARED and self._starts[-1] <= self._end
        if enough or settled >= self._end_of_first_frames():
            self._check_frames()
        needed = min(frameless, self._onset) - stretch
        while self._pieces and self._first + len(self._pieces[0]) < needed:
            self._first += len(self._pieces.popleft())

    def _listen(self, end: int) -> None:
        """Seeks the onset of a signal, before item `end`."""
        first, patient = self._quiet_until, not self._searches
        end = min(end, self._patience) if patient else end
        if (end := end - (end - first) % STEP_ITEMS) <= first:
            return
        self._quiet_until = end
        recorded = self._reread is not None
        for start in likely_blocks(self._packed(first, end), self._antennas, first, recorded):
            if first_signal(self._signs(start, start + BLOCK_ITEMS)) is not None:
                self._onset = start
                return
        if patient and end == self._patience:
            self._onset = end

    def _search(self, onset: int, heard: bool = True) -> None:
        stretch = stretch_items(self._waveform)
        # The pilots may lie just before the signal shows.
        before = min(max(self._waveform.frame_samples // 2, STEP_ITEMS), stretch // 4) * heard
        again = bool(self._searches) and onset < self.searched + 3 * stretch
        self.searched = max(onset - before, 0)
        given = self._stretch(self.searched, self.searched + stretch, heard)
        self._quiet_until, self._onset = onset + stretch // STEP_ITEMS * STEP_ITEMS, math.inf
        self._searches += 1
        self._pacer.add(self._diagnosed(given, again), onset + stretch)
        self._pacer.run(math.inf if self._reread else onset + stretch)

    def _end_of_first_frames(self) -> float:
        items = stretch_items(self._waveform, math.inf)
        return self._starts[0] + items if self._starts else math.inf

    def _check_frames(self) -> None:
        """The first ones are diagnosed if their data or their spacing look wrong."""
        self._pacer.clear()
        layout, self._explained = self._waveform.layout, False
        first = max(self._starts[0] - min(layout.frame_samples // 4, BLOCK_ITEMS), 0)
        starts = [start - first for start in self._starts if start < self._end_of_first_frames()]
        items = starts[-1] if len(starts) == _STARTS_COMPARED else math.inf
        end = first + int(min(items, stretch_items(self._waveform)))
        results, self._firsts = self._firsts[: len(starts)], []
        wrong = self._suspect or (look_poor(results) and (layout.aligned or bool(self._reread)))
        passed = any(any(result.packets or ()) for result in results)
        if not (wrong or passed) and np.any(np.diff(starts) != layout.frame_samples):
            wrong = bool(other_length(self._signs(first, end), starts, layout)[0])
        if wrong:
            given = replace(self._stretch(first, end, True), starts=starts)
            self._pacer.add(self._diagnosed(given), self._end)
        self._pieces = None

    def _stretch(self, first: int, end: int, heard: bool) -> Stretch:
        if self._reread and (recorded := self._reread(first, heard)):
            return recorded
        signs = self._signs(first, end)
        return Stretch(lambda count: signs[:count], self._waveform, first)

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
