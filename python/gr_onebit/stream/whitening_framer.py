"""A second search, on whitened samples, where a signal is heard and no frame explains it."""

from collections.abc import Iterable, Sequence

from .. import _kernel
from ..air.packing import unpack_unchecked
from ..receivers.result import Result
from ..sync.search import CLEAR, DOUBTFUL, IMPAIRED, WEAK, Peak, Search
from ..sync.whitening import WhitenedSearch, merged
from ..waveform.layout import Layout
from .framer import Framer
from .front_end import Piece, items_between

_CELL = 128  # items that are tested for a signal together
_PLACES = 1920  # that share a covariance; few enough to follow a signal that comes and goes
_HISTORY = 256  # items before those that count for it too, as a stream's last places may be few
# Items after a frame that only whitening showed, in which it is tried whatever the test says.
_MEMORY = 1 << 14


class WhiteningFramer(Framer):
    """Adds the peaks that an interferer hides to those that it is given.

    It goes through the places in steps that only the stream decides, so the cuts do not matter.
    It falls behind the first search only while a signal is unexplained.

    Args:
        one_bit: whether to whiten the signs even if the pieces hold samples.
        doubtful: whether to give `doubtful` frames too, for a packet to confirm.

    Attributes:
        pieces: of the stream. They reach `behind` items further back than a `Framer` would need.
    """

    def __init__(
        self,
        layout: Layout,
        antennas: int,
        search: Search,
        first: int,
        one_bit: bool,
        doubtful: bool = False,
    ) -> None:
        super().__init__(layout, search.lead, search.reach, first)
        self._search, self._antennas, self._one_bit = search, antennas, one_bit
        self._tries, self._doubtful = doubtful, list[int]()  # the starts of the last such frames
        self._whitened = WhitenedSearch(layout, antennas, search.rate)
        self._margin = search.reach + layout.slack  # by which a frame's echoes outlast its claim
        self._cell = max(min(_CELL, self._length + search.after - 2 * self._margin), 4)
        # So far before a frame of the first search, a peak may be its own, and a cell hear it.
        ahead = max(search.before, self._cell + self._margin) + search.reach
        self._ahead = max(min(ahead, self._length - search.reach - 1), 1)
        self.behind = _PLACES + self._ahead + 2 * self._margin + _CELL + _HISTORY
        self.pieces: Sequence[Piece] = ()
        self._next = first  # the first place that may still need the second search
        self._waiting: list[Peak] = []  # of the first search, from there on
        self._claimed = self._suspect_until = first  # by a clear frame; and see `_MEMORY`

    def step(self, peaks: Iterable[Peak], searched: int) -> list[Result]:
        decided = self._with_hidden(peaks, searched)
        undecided = min(self._waiting[0].place, self._next) if self._waiting else self._next
        return super().step(decided, min(searched, undecided))

    def finish(self, peaks: Iterable[Peak], end: int, cause: str, at_end: bool) -> list[Result]:
        decided = self._with_hidden(peaks, end)
        decided += self._merged(self._waiting, self._hidden(end, stop=end))
        self._waiting, self._next = [], end
        frames = super().step(decided, self.searched)
        return frames + super().finish([], end, cause, at_end)

    def _with_hidden(self, peaks: Iterable[Peak], searched: int) -> list[Peak]:
        """The peaks of both searches, in order, as far as they are decided."""
        rest, decided = list(self._waiting), list[Peak]()
        for peak in peaks:
            unexplained = self._next < peak.place - self._ahead
            if unexplained:
                rest = self._merged(rest, self._hidden(peak.place))
            if peak.grade == WEAK or (peak.grade != CLEAR and peak.place < self._claimed):
                rest.append(peak)
                continue
            if unexplained:
                rest = self._merged(rest, self._hidden(peak.place, peak.place - self._ahead))
            decided += [*rest, peak]
            rest, self._next = [], peak.place + 1
            self._claim(peak)
        rest = self._merged(rest, self._hidden(searched))
        self._waiting = [peak for peak in rest if peak.place >= self._next - self._reach]
        return decided + rest[: len(rest) - len(self._waiting)]

    def _claim(self, peak: Peak) -> None:
        end = peak.start + self._length - self._slack
        self._next = max(self._next, end - self._search.centring)
        if peak.grade == CLEAR:
            self._claimed = end

    def _merged(self, weak: list[Peak], hidden: list[Peak]) -> list[Peak]:
        return merged(weak, hidden, self._reach)

    def _hidden(self, searched: int, stop: int | None = None) -> list[Peak]:
        """The second search's next peaks, now that the first has no frame before `searched`.

        With `stop`, a frame or the stream's end is there, and all places before `stop` are taken.
        """
        found, limit = list[Peak](), searched if stop is None else stop
        while self._next < limit:
            if self._next >= self._suspect_until and not self._skip_noise(limit, searched):
                break
            horizon = self._next + _PLACES + self._ahead
            if horizon > searched and stop is None:
                break
            first, self._next = self._next, min(self._next + _PLACES, limit)
            for peak in self._whitened_peaks(first, self._next, min(horizon, searched)):
                found.append(self._graded(peak))
                if peak.grade in (CLEAR, IMPAIRED):
                    self._claim(peak)
                    self._suspect_until = self._next + _MEMORY
        return found

    def _graded(self, peak: Peak) -> Peak:
        """A doubtful peak claims nothing, so a true frame that begins inside its own is found."""
        if peak.grade != DOUBTFUL:
            return peak
        if not self._tries:
            return peak._replace(grade=WEAK)
        self._doubtful = [*(at for at in self._doubtful if at >= self.oldest), peak.start]
        return peak._replace(grade=IMPAIRED)

    def _close(self, end: int, cause: str) -> list[Result]:
        frames = super()._close(end, cause)
        for frame in frames:
            frame.doubtful = frame.start in self._doubtful
        return frames

    def _skip_noise(self, stop: int, searched: int) -> bool:
        """Moves on to the first cell before `stop` that holds a signal, if it finds one."""
        first = self._next + self._margin
        end = min(searched + self._search.after, self.pieces[-1].end)
        end = min(end, stop + self._margin + self._cell - 1)
        if first + self._cell > end:
            return False
        signs = items_between(self.pieces, first, end, signs=True)
        quiet = _kernel.first_coherent(signs, self._antennas, self._cell)
        self._next += quiet
        return quiet + self._cell <= len(signs)

    def _whitened_peaks(self, first: int, stop: int, horizon: int) -> list[Peak]:
        search, packed = self._search, self._one_bit or self.pieces[0].samples is None
        origin = max(first - search.before - _HISTORY, self._first)
        samples = items_between(self.pieces, origin, horizon + search.after, signs=packed)
        if packed:
            samples = unpack_unchecked(samples, self._antennas)
        peaks = self._whitened.peaks(samples, first - origin, stop - origin, packed)
        return [peak.moved(origin) for peak in peaks]
