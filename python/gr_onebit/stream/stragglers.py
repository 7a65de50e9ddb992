"""With packets, a user whose frames are out of step must not cost the others theirs.

The search may place a frame by that user, or take its pilots for a frame that cuts theirs short.
The CRCs tell what is right, so both cases get a try.
"""

import functools
import math
from collections import deque

import numpy as np

from ..air.packing import unpack_unchecked
from ..receivers.frame_receiver import FrameReceiver
from ..receivers.result import Result
from ..sync.arrivals import MOST_ANTENNAS, Arrivals
from ..waveform.layout import Layout
from . import front_end
from .framer import NEXT_PILOTS
from .front_end import FrontEnd, Piece

# Of a symbol. Turbo's model of an offset errs in as many samples as a path is off the taps' middle.
_HARMLESS_SHIFT = 1 / 24
_MOST_TRIES = 2  # for one frame
_arrivals = functools.lru_cache(maxsize=4)(Arrivals)


class Overlapped:
    """Holds the frames that other pilots cut short, until their last samples have come."""

    def __init__(self, length: int) -> None:
        self._length, self._frames = length, deque[Result]()
        self.oldest, self._last_was_cut = math.inf, False

    def ready(self, frames: list[Result], end: int, last: bool) -> list[Result]:
        """Of the framer's frames, those that are ready once the items before `end` have come."""
        self._frames += frames
        ready = []
        while self._frames:
            frame = self._frames[0]
            if NEXT_PILOTS in frame.dropped:
                if frame.start + self._length <= end:
                    frame.overlapped, frame.dropped = frame.dropped, ""
                elif not last:
                    break
            frame.out_of_step = self._last_was_cut or bool(frame.overlapped)
            self._last_was_cut = bool(frame.overlapped) and not frame.doubtful
            ready.append(self._frames.popleft())
        self.oldest = self._frames[0].start if self._frames else math.inf
        return ready


def farthest_shift(layout: Layout) -> int:
    """From a frame's start. Pilots that are further off make a peak of their own."""
    return (
        layout.subcarriers + min(2 * layout.taps, layout.subcarriers - 2)
        if layout.subcarriers > 1
        else 0
    )


def try_again(frame: Result, pieces: list[Piece], receiver: FrameReceiver, adcs: FrontEnd) -> None:
    """Adds the packets that pass with the frame's start moved to where their users' pilots are."""
    overlaps = frame.out_of_step
    if frame.packets is not None and None in frame.packets:
        layout = receiver.settings.waveform.layout
        shifts = _shifts(frame, pieces, layout, receiver.settings.antennas)
        for _ in range(_MOST_TRIES):
            if shifts := {user: by for user, by in shifts.items() if frame.packets[user] is None}:
                shift = shifts.pop(min(shifts))
                other = Result(frame.start + shift, None)
                samples = _items(pieces, other.start, layout.frame_samples, None)
                other.samples = adcs.levels(samples)
                if other.samples is not None:
                    receiver.receive([other])
                    _add_packets(frame, other)
    passed = [packet is not None for packet in frame.packets or ()]
    if overlaps and any(passed):  # the other users are heard in it, but have their own frame
        frame.active = np.array(passed)
    elif frame.overlapped:
        frame.dropped = frame.overlapped


def _shifts(frame: Result, pieces: list[Piece], layout: Layout, antennas: int) -> dict[int, int]:
    """For the failed users whom the frame's start does not suit."""
    users, reach = frame.failed_users(), farthest_shift(layout)
    if not users or not reach:
        return {}
    items = 2 * reach + int(layout.symbol_starts()[0]) + layout.subcarriers + layout.taps
    packed = _items(pieces, frame.start - reach, items, True)[:, : MOST_ANTENNAS // 4]
    signs = unpack_unchecked(np.ascontiguousarray(packed), min(antennas, MOST_ANTENNAS))
    middle, shifts = (layout.taps - 1) / 2, {}
    for user, arrival in _arrivals(layout, items, 1)(signs, users).items():
        shift = arrival.delay - reach - middle
        if min(middle + 1, _HARMLESS_SHIFT * layout.subcarriers) < abs(shift) <= reach:
            shifts[user] = round(shift)
    return shifts


def _items(pieces: list[Piece], first: int, count: int, signs: bool | None) -> np.ndarray:
    """Signs, or with None what frames are made of. At the stream's ends, items are mirrored."""
    signs = signs or pieces[0].samples is None
    items = front_end.items_between(pieces, first, first + count, signs)
    before = max(pieces[0].first - first, 0)
    if len(items) == count:
        return items
    return np.pad(items, ((before, count - before - len(items)), (0, 0)), "symmetric")


def _add_packets(frame: Result, other: Result) -> None:
    assert frame.packets is not None
    for user, packet in enumerate(other.packets or ()):
        if packet is not None and frame.packets[user] is None:
            frame.packets[user], frame.active[user] = packet, True
            frame.user_snr_db[user] = other.user_snr_db[user]
            frame.frequency_offsets[user] = other.frequency_offsets[user]
            frame.dropped, frame.out_of_step = "", True
