"""Which peaks of unaligned users are frames, and when each is whole."""

from collections.abc import Iterable

from ..receivers.result import Result
from ..sync.search import CLEAR, Peak
from ..sync.user_search import UserSearch
from ..waveform.layout import Layout


class UserFramer:
    """As `Framer`, for frames that overlap. It returns them in the order of their starts.

    No peak cuts a frame short, not even one of the same user: the packet's check decides.

    Attributes:
        first: the number of the stream's first item.
        searched: it has seen the peaks of all places before this one.
    """

    def __init__(self, layout: Layout, search: UserSearch, first: int = 0) -> None:
        self._length, self._slack = layout.frame_samples, layout.slack
        self._lead, self._reach, self._after = search.lead, search.reach, search.after
        self.first = self.searched = first
        self._open: list[Peak] = []
        self._given: list[Peak] = []  # in a pause; the search may find them again

    @property
    def oldest(self) -> int:
        """No frame that is still to be returned starts before this item."""
        unseen = max(self.searched - self._lead, self.first)
        return min([unseen, *(peak.start for peak in self._open)])

    def step(self, peaks: Iterable[Peak], searched: int) -> list[Result]:
        """The frames that are decided, now that all places before `searched` have been.

        The stream must hold the search's `after` items beyond that.
        """
        self._open, self.searched = self._joined(peaks), searched
        last = searched - max(self._lead + self._reach + 1, self._length - self._after)
        whole = [peak for peak in self._open if peak.start <= last]
        self._open = self._open[len(whole) :]
        self._given = [peak for peak in self._given if peak.start > last - self._reach]
        return [self._frame(peak) for peak in whole]

    def finish(self, peaks: Iterable[Peak], end: int, cause: str, at_end: bool) -> list[Result]:
        """The stream ends, or breaks off, before item `end`; see `Framer.finish`."""
        frames = [self._frame(peak) for peak in self._joined(peaks)]
        self._open = []
        for frame in frames:
            if (items := end - frame.start) + self._slack * at_end < self._length:
                frame.dropped = f"cut short by {cause} after {items} of {self._length} items"
        return frames

    def pause(self, peaks: Iterable[Peak], end: int) -> list[Result]:
        """The frames that would be whole if the stream ended here. It may still go on."""
        whole = [peak for peak in self._joined(peaks) if peak.start + self._length <= end]
        self._given += whole
        self._open = self._joined([])
        return [self._frame(peak) for peak in whole]

    def _joined(self, peaks: Iterable[Peak]) -> list[Peak]:
        """The open frames and these, in order. Of one frame's peaks, the highest stays."""
        kept = self._open
        for peak in peaks:
            if all(peak.height > other.height for other in kept if self._same(peak, other)):
                kept = [other for other in kept if not self._same(peak, other)]
                kept.append(peak._replace(start=max(peak.start, self.first)))
        new = [peak for peak in kept if not any(self._same(peak, old) for old in self._given)]
        return sorted(new, key=lambda peak: (peak.start, peak.user))

    def _same(self, peak: Peak, other: Peak) -> bool:
        return peak.user == other.user and abs(peak.start - other.start) <= self._reach

    def _frame(self, peak: Peak) -> Result:
        frame = Result(peak.start, None, "", peak.user, stretch=self.first, offset=peak.offset)
        frame.doubtful = peak.grade != CLEAR
        return frame
