"""All that the chain does differently for aligned and for unaligned users, behind one interface."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from ..receivers.frame_receiver import FrameReceiver
from ..receivers.neighbours import Neighbours
from ..receivers.one_user import OneUserReceiver
from ..receivers.result import Result
from ..sync.search import Peak, Search
from ..sync.user_search import UserSearch
from ..waveform.layout import Layout
from ..waveform.unaligned import UnalignedLayout
from . import stragglers
from .framer import Framer
from .front_end import FrontEnd, Piece
from .user_framer import UserFramer
from .whitening_framer import WhiteningFramer

AnyReceiver = FrameReceiver | OneUserReceiver


class Until(NamedTuple):
    """Where a batch ends, and why: the stream goes on, pauses, or breaks off for a `cause`."""

    stop: int
    pauses: bool = False
    cause: str | None = None
    at_end: bool = False

    @property
    def goes_on(self) -> bool:
        return not self.pauses and self.cause is None


class Framing(Protocol):
    """For one stretch of samples without a break. A batch passes its four steps in this order.

    Batches take `frames` and `settle` in turn, and `peaks` and `mend` side by side.

    Attributes:
        search: its `before` and `after` are the items that it needs around a place.
        behind: how many items before a batch's first place the steps may read.
        settles: whether `settle` has any work. If not, a batch need not wait for its turn there.
    """

    search: Any
    behind: int
    settles: bool

    @property
    def oldest(self) -> float:
        """No frame that `frames` has still to give starts before this item."""

    @property
    def run(self) -> int | None:
        """While frames come back to back, the place of the last one's peak."""

    @property
    def holds_results(self) -> bool:
        """Whether `settle` is keeping any back."""

    def peaks(
        self, signs: np.ndarray, origin: int, first: int, stop: int, turn: bool
    ) -> list[Peak]:
        """Of the places `first` to `stop`, which count from `origin`, the item of `signs[0]`.

        `turn` says that all earlier batches have passed `frames`.
        """

    def frames(self, peaks: list[Peak], pieces: list[Piece], until: Until) -> list[Result]:
        """Those that are decided. They have a start, and no samples yet."""

    def mend(self, frames: list[Result], pieces: list[Piece], adcs: FrontEnd) -> None:
        """After the frame receiver: second tries that need only the samples. It may remove some."""

    def settle(self, frames: list[Result], oldest: float) -> list[Result]:
        """Second tries that need other frames' results. Returns the frames that are finished."""


def framings(
    layout: Layout,
    antennas: int,
    false_alarm_rate: float,
    receiver: AnyReceiver | None,
    max_offset: float | None,
) -> Callable[[int], Framing]:
    """What makes each stretch's framing from its first item. They share one search."""
    if isinstance(layout, UnalignedLayout):
        users = UserSearch(layout, antennas, false_alarm_rate, max_offset, receiver is not None)
        return partial(_Unaligned, layout, users, receiver)
    return partial(_Aligned, layout, antennas, Search(layout, antennas, false_alarm_rate), receiver)


class _Aligned:
    """All users send in each frame, and frames do not overlap unless a user is out of step."""

    settles = holds_results = False

    def __init__(
        self, layout: Layout, antennas: int, search: Search, receiver: Any, first: int
    ) -> None:
        one_bit = receiver is not None and receiver.settings.bits == 1
        self._retrying = receiver if receiver is not None and receiver.tries_again else None
        self.search, tries = search, self._retrying is not None
        self._framer = WhiteningFramer(layout, antennas, search, first, one_bit, tries)
        self.behind = _behind(layout, search) + self._framer.behind
        self.behind += stragglers.farthest_shift(layout)
        self._overlapped = stragglers.Overlapped(layout.frame_samples)

    @property
    def oldest(self) -> float:
        return min(self._framer.oldest, self._overlapped.oldest)

    @property
    def run(self) -> int | None:
        return self._framer.run

    def peaks(
        self, signs: np.ndarray, origin: int, first: int, stop: int, turn: bool
    ) -> list[Peak]:
        # What the framer knows spares work. Its run counts only if it has seen all before.
        run = self._framer.run if turn else None
        known = self._framer.clear_until - origin, None if run is None else run - origin
        return self.search.peaks(signs, first, stop, *known)

    def frames(self, peaks: list[Peak], pieces: list[Piece], until: Until) -> list[Result]:
        self._framer.pieces = pieces
        frames = _decided(self._framer, peaks, until)
        if self._retrying is None:
            return frames
        return self._overlapped.ready(frames, until.stop, until.cause is not None)

    def mend(self, frames: list[Result], pieces: list[Piece], adcs: FrontEnd) -> None:
        if self._retrying is not None:
            frames[:] = [one for one in frames if not one.doubtful or any(one.packets or ())]
            for frame in frames:
                stragglers.try_again(frame, pieces, self._retrying, adcs)

    def settle(self, frames: list[Result], oldest: float) -> list[Result]:
        return frames


class _Unaligned:
    """Each frame is one user's. One that failed gets the help of those that overlap it."""

    run = None  # every place is searched, whatever came before

    def __init__(self, layout: Layout, search: UserSearch, receiver: Any, first: int) -> None:
        self.search, self._framer = search, UserFramer(layout, search, first)
        self.behind, self.settles = _behind(layout, search), receiver is not None
        self._neighbours: Any = None if receiver is None else Neighbours(receiver)

    @property
    def oldest(self) -> float:
        return self._framer.oldest

    @property
    def holds_results(self) -> bool:
        return bool(self._neighbours)

    def peaks(
        self, signs: np.ndarray, origin: int, first: int, stop: int, turn: bool
    ) -> list[Peak]:
        return self.search.peaks(signs, first, stop, self._framer.first - origin)

    def frames(self, peaks: list[Peak], pieces: list[Piece], until: Until) -> list[Result]:
        return _decided(self._framer, peaks, until)

    def mend(self, frames: list[Result], pieces: list[Piece], adcs: FrontEnd) -> None:
        """The search has placed each frame by its own user, so no other start is worth a try."""

    def settle(self, frames: list[Result], oldest: float) -> list[Result]:
        return list(self._neighbours.step(frames, oldest))


def _behind(layout: Layout, search: Search | UserSearch) -> int:
    return max(search.before, search.lead + search.reach + layout.frame_samples)


def _decided(framer: Framer | UserFramer, peaks: list[Peak], until: Until) -> list[Result]:
    if until.cause is not None:
        return framer.finish(peaks, until.stop, until.cause, until.at_end)
    return framer.pause(peaks, until.stop) if until.pauses else framer.step(peaks, until.stop)
