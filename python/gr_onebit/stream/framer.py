"""Which of the search's peaks are frames, and which of those are whole."""

import copy
import math
from collections.abc import Iterable
from enum import Enum

from ..receivers.result import Result
from ..sync.search import CLEAR, IMPAIRED, Peak
from ..waveform.layout import Layout

NEXT_PILOTS = "the next frame's pilots"  # as what cut a frame short
# Of the height of the peak that began a run. A lower peak is no frame, even where one is due.
_LEAST_HEIGHT = 0.8
# Of the last frame's peak. Pilots that a pause has cut can match where they repeat, but lower.
_LEAST_HEIGHT_IN_A_PAUSE = 0.5


class State(Enum):
    IDLE = "no frame is open"
    OPEN = "a frame has begun, and counts as whole once no other can start inside it"
    IN_A_RUN = "the same, but if clear pilots follow it at once, nothing inside it counts"


class Framer:
    """Sees each peak once, in order. What it returns does not depend on how they are grouped.

    Its results have a start, and no samples yet.

    Args:
        lead, reach: as `Search` has them.
        first: the number of the stream's first item.

    Attributes:
        searched: it has seen the peaks of all places before this one.
        clear_until: the end of the last frame whose pilots were clear.
    """

    def __init__(self, layout: Layout, lead: int, reach: int, first: int = 0) -> None:
        self._length, self._slack = layout.frame_samples, layout.slack
        self._lead, self._reach, self._first = lead, reach, first
        self.searched, self._state = first, State.IDLE
        self._latest: Peak | None = None  # of the last frame that began
        self._run_height: float | None = None  # while frames come back to back
        self.clear_until = first
        self._last_clear: int | None = None  # the place of the last clear peak
        self._deferred: list[Peak] = []  # in a run, until the next frame's pilots show or not
        self._given_until = first  # frames that start before this were given out in a pause

    @property
    def oldest(self) -> int:
        """No frame that is still to be returned starts before this item."""
        if self._latest is not None and self._state is not State.IDLE:
            return self._latest.start
        return max(self.searched - self._lead, self._first)

    @property
    def run(self) -> int | None:
        """In a run, the place of its last peak."""
        return self._last_clear if self._state is State.IN_A_RUN else None

    def step(self, peaks: Iterable[Peak], searched: int) -> list[Result]:
        """The frames that are decided, now that all places before `searched` have been."""
        frames = []
        for peak in peaks:
            frames += self._settle_run(peak.place)
            if self._state is State.IN_A_RUN and not self._continues_run(peak):
                self._deferred = [*self._deferred, peak]
            else:
                self._deferred = []
                frames += self._take(peak)
        frames += self._settle_run(searched)
        self.searched = searched
        if not self._deferred and searched - self._lead >= self.oldest + self._length:
            frames += self._close(searched, "")
        return frames

    def finish(self, peaks: Iterable[Peak], end: int, cause: str, at_end: bool) -> list[Result]:
        """The stream ends, or breaks off, before item `end`.

        A frame may be located up to the layout's `slack` late. So `at_end`, the last one counts as
        whole if it lacks no more than that.
        """
        frames = self.step(peaks, self.searched) + self._settle_run(math.inf)
        if at_end and end + self._slack >= self.oldest + self._length:
            end += self._slack
        return frames + self._close(end, cause)

    def pause(self, peaks: Iterable[Peak], end: int) -> list[Result]:
        """The frames that would be whole if the stream ended here. It may still go on."""
        least = _LEAST_HEIGHT_IN_A_PAUSE * self._latest.height if self._latest else 0
        peaks = [peak for peak in peaks if peak.height >= least]
        frames = copy.copy(self).finish(peaks, end, "a pause", at_end=False)
        while frames and (frames[-1].dropped or frames[-1].start + self._length > end):
            frames.pop()
        if frames:  # with more items to judge by, the search may move that start a little
            self._given_until = frames[-1].start + self._reach + 1
        return frames

    def _continues_run(self, peak: Peak) -> bool:
        last = self._last_clear
        on_time = last is not None and abs(peak.place - last - self._length) <= self._reach
        return on_time and peak.grade == CLEAR

    def _settle_run(self, place: float) -> list[Result]:
        """Ends the run if its next pilots should have come before `place`."""
        frames: list[Result] = []
        while self._state is State.IN_A_RUN and place > self._end_of_run:
            peaks, self._deferred, self._state = self._deferred, [], State.OPEN
            frames += [frame for peak in peaks for frame in self._take(peak)]
        return frames

    @property
    def _end_of_run(self) -> int:
        return (self._last_clear or 0) + self._length + self._reach

    def _take(self, peak: Peak) -> list[Result]:
        if not self._is_a_frame(peak):
            return []
        frames = self._close(peak.start + self._slack, NEXT_PILOTS)
        self._open(peak)
        return frames

    def _is_a_frame(self, peak: Peak) -> bool:
        if self._latest is not None and peak.start <= self._latest.start:
            return False
        if peak.grade == CLEAR:
            return True
        if peak.place < self.clear_until:  # data, most likely
            return False
        if peak.grade == IMPAIRED:
            return True
        run = self._run_height
        return run is not None and self._is_due(peak) and peak.height >= _LEAST_HEIGHT * run

    def _is_due(self, peak: Peak) -> bool:
        latest = self._latest
        return latest is not None and abs(peak.start - latest.start - self._length) < self._reach

    def _open(self, peak: Peak) -> None:
        if not self._is_due(peak):
            self._run_height = None
        elif self._run_height is None or peak.height < _LEAST_HEIGHT * self._run_height:
            self._run_height = peak.height
        self._latest, self._state = peak, State.OPEN
        if self._continues_run(peak):
            self._state = State.IN_A_RUN
        if peak.grade == CLEAR:
            self.clear_until, self._last_clear = (
                peak.start + self._length - self._slack,
                peak.place,
            )

    def _close(self, end: int, cause: str) -> list[Result]:
        """The open frame, if any, whose items stop before `end`."""
        peak, was_open, self._state = self._latest, self._state is not State.IDLE, State.IDLE
        if peak is None or not was_open or peak.start < self._given_until:
            return []
        if (items := end - peak.start) < self._length:
            reason = f"cut short by {cause} after {items} of {self._length} items"
            return [Result(peak.start, None, reason, peak.user, stretch=self._first)]
        return [Result(peak.start, None, "", peak.user, stretch=self._first)]
