"""Finds frames in a stream that comes in pieces. The result does not depend on the pieces."""

import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..air.packing import unpack_unchecked
from ..air.quantizer import bipolar, signs_of
from ..waveform.flat import FlatLayout
from ..waveform.grid import Grid
from ..waveform.layout import Layout
from ..waveform.pilots import check_pilots
from .follower import Follower
from .marks import Marks
from .preamble import check_rate

FALSE_ALARM_RATE = 1e-8
_PIECE_SAMPLES = 1 << 20
# A peak whose chance is below this may be a frame with silent users, or frequency or DC offsets.
_WORTH_A_SECOND_TEST = 1e-3
_NO_SIGNAL = complex(np.nan, np.nan)  # the kernel counts a NaN as zero, and a zero as positive


class Found(NamedTuple):
    """A frame's first item, and its samples; or None for those, and why."""

    start: int
    samples: np.ndarray | None
    reason: str = ""


class FrameFinder:
    """A frame starts where the statistic peaks, and counts once no other starts inside it.

    So each frame is held until the marks of a frame right behind it, and as many items again, have
    come, or until `release`.

    With `follow`, once two frames have come back to back it looks only where the next is due, and
    searches in full again after a miss. With `packed`, items and frames are packed signs.

    Attributes:
        oldest: no frame that is still to be returned starts before this item.
    """

    def __init__(
        self,
        antennas: int,
        layout: Layout,
        false_alarm_rate: float = FALSE_ALARM_RATE,
        follow: bool = False,
        packed: bool = False,
    ) -> None:
        antennas, _ = checks.array_size(antennas, layout.users)
        self._frame_length, self._subcarriers = layout.frame_samples, layout.subcarriers
        checks.frame_size("frame_length", self._frame_length, antennas)
        self._marks = Marks(layout)
        self._complex = partial(unpack_unchecked, antennas=antennas) if packed else np.asarray
        self._rate = check_rate(false_alarm_rate)
        pilot_length = layout.settings().get("pilot_length")
        if pilot_length and self._marks.chance_when_clean(antennas) > self._rate:
            warnings.warn(
                f"with {pilot_length} pilots, even a clean frame hardly stands out from chance, "
                "and many will be missed: use more pilots, or raise false_alarm_rate",
                stacklevel=3,
            )
        self._floor = self._marks.noise_threshold(antennas, self._rate)
        self._guard = self._marks.guard  # a peak is the highest this far to either side
        self._history = max(self._guard, self._marks.lead)  # kept before the undecided items
        self._slack = layout.slack
        self._pieces: list[np.ndarray] = []
        self._base = self._end = self._undecided = self._released_at = 0
        self._pending: int | None = None
        self._clear_until = 0  # the end of the last frame that passed the first test
        self._follower = Follower(self._marks, self._slack, self._floor)
        room = self._frame_length > self._follower.before + self._marks.span
        self._may_follow = follow and room and not self._marks.twin_shifts
        self._stretch = max(2 * self._frame_length, 8 * (self._history + self._marks.span), 2048)
        self._following, self._last_start = False, -2 * self._frame_length

    @property
    def oldest(self) -> int:
        return self._earliest_new_start if self._pending is None else self._pending

    @property
    def _earliest_new_start(self) -> int:
        return max(self._undecided - self._marks.lead, self._base)

    @property
    def waiting(self) -> bool:
        """Whether a whole frame may be held back for the items after it."""
        return self._end >= self.oldest + self._frame_length and self._end > self._released_at

    def feed(self, items: np.ndarray) -> list[Found]:
        """Keeps `items`, complex64 (count, N). The samples returned are the caller's to keep."""
        self._pieces.append(bipolar(items))
        self._end += len(items)
        ahead = self._marks.span + self._guard + self._marks.lead
        if self._end < self.oldest + self._frame_length + (
            self._follower.after if self._following else ahead
        ):
            return []
        return self._scan(self._guard, may_wait=True)

    def release(self) -> list[Found]:
        """Stop `waiting`. The stream may go on."""
        if not self._pieces:
            return []
        after_marks = self._frame_length - self._marks.span
        found = self._scan(min(self._guard, after_marks - self._marks.lead), paused=True)
        if self._pending is not None and self._end >= self._pending + self._frame_length:
            found.append(self._close(self._pieces[0], self._end, ""))
        self._released_at = self._end
        return found

    def flush(self, cause: str, at_end: bool = False) -> list[Found]:
        """The stream ends here, or goes on after a break.

        A frame may be located up to the layout's `slack` late. With `at_end`, a last frame that
        lacks no more items than that is completed by repeating its last OFDM symbol, which is
        cyclic, or its last item.
        """
        after_marks = self._frame_length - self._marks.span
        found = self._scan(min(0, after_marks - self._slack)) if self._pieces else []
        if self._pending is not None:
            samples, end = self._pieces[0], self._end
            missing = self._pending + self._frame_length - end
            if at_end and 0 < missing <= self._slack:
                filling = np.resize(samples[-self._subcarriers :], (missing, samples.shape[1]))
                samples = np.concatenate([samples, filling])
                end += missing
            found.append(self._close(samples, end, cause))
        self._pieces, self._base, self._undecided = [], self._end, self._end
        self._clear_until = 0
        return found

    def _scan(self, held_back: int, paused: bool = False, may_wait: bool = False) -> list[Found]:
        samples, found = np.concatenate(self._pieces), list[Found]()

        def begin_frame(start: int) -> None:
            if self._pending is not None:
                found.append(self._close(samples, start + self._slack, "the next frame's pilots"))
            self._pending = self._last_start = start

        while True:
            while self._following and (start := self._follow(samples)) is not None:
                begin_frame(start)
            if self._following and may_wait:
                break
            self._following = False
            # A stretch at a time, so that little is searched in vain once frames can be followed.
            stretch = (
                self._undecided + self._stretch - self._base if self._may_follow else len(samples)
            )
            is_last = stretch >= len(samples)
            for start in self._starts(
                samples[:stretch], held_back if is_last else self._guard, paused and is_last
            ):
                begin_frame(start)
            if is_last and not self._following:
                break
        decided = self._earliest_new_start
        if self._pending is not None and decided >= self._pending + self._frame_length:
            found.append(self._close(samples, decided, ""))
        keep = max(min(self.oldest, self._undecided - self._history), self._base)
        self._pieces, self._base = [samples[keep - self._base :].copy()], keep
        return found

    def _follow(self, samples: np.ndarray) -> int | None:
        """The next frame's start; or None, if it has not come yet or `_following` has ended."""
        due, follower = self._last_start + self._frame_length, self._follower
        if due + follower.after > self._end:
            return None
        first = due - follower.before
        if (
            place := follower.start_near(
                self._complex(samples[first - self._base : due + follower.after - self._base])
            )
        ) is None:
            self._following = False
            return None
        self._undecided, start = first + place[0] + 1, first + place[1]
        self._clear_until = start + self._frame_length - self._slack
        return start

    def _starts(self, samples: np.ndarray, held_back: int, paused: bool) -> list[int]:
        """The new frame starts, up to `held_back` items before the last that could be one.

        A negative `held_back` goes further, for a frame whose marks reach its very end. If the
        stream has only `paused`, a peak that later items could still beat counts only if its frame
        is whole.
        """
        first = max(self._undecided - self._history - self._base, 0)
        samples, origin, starts = self._complex(samples[first:]), self._base + first, []
        certain = len(samples) - self._marks.span + 1 - self._guard
        if held_back < 0:
            samples = np.pad(samples, ((0, -held_back), (0, 0)), constant_values=_NO_SIGNAL)
        if len(samples) < self._marks.span:
            return []
        if held_back >= 0 and not paused and not self._marks.may_pass(samples, self._floor):
            self._undecided = max(
                self._undecided, origin + len(samples) - self._marks.span + 1 - held_back
            )
            return []
        shares = self._marks.shares(samples)
        total = self._marks.combined(shares)
        begin, stop = self._undecided - origin, max(len(total) - max(held_back, 0), 0)
        decided = certain if paused else stop
        for place in (np.flatnonzero(total[begin:stop] > self._floor) + begin).tolist():
            low = max(place - self._guard, 0)
            if low + total[low : place + self._guard + 1].argmax() != place:
                continue
            chance = self._marks.chance(samples[place:], shares[:, place])
            clear = chance <= self._rate
            # Where frames are clear, the peaks in their data are spared the second, slower test.
            if not clear and (chance > _WORTH_A_SECOND_TEST or origin + place < self._clear_until):
                continue
            low = max(place - self._history, 0)  # the same surroundings, wherever the pieces end
            nearby = samples[low:], shares[:, low : place + self._guard + 1]
            peak = self._marks.main_peak(place - low, *nearby)
            if not clear and self._marks.chance_when_impaired(samples[low + peak :]) > self._rate:
                continue
            start = origin + low + self._marks.start_near(peak, *nearby)
            if paused and place >= certain and start + self._frame_length > self._end:
                break
            starts.append(start)
            decided = max(decided, place + 1)
            if clear:
                self._clear_until = start + self._frame_length - self._slack
            late = start - self._frame_length - (starts[-2] if starts[1:] else self._last_start)
            if self._may_follow and abs(late) < self._follower.reach:
                self._follower.begin(float(total[place]))
                self._following, decided = True, place + 1
                break
        self._undecided = max(self._undecided, origin + decided)
        return starts

    def _close(self, samples: np.ndarray, end: int, cause: str) -> Found:
        start, self._pending = self.oldest, None
        if end - start < self._frame_length:
            so_far = f"{end - start} of {self._frame_length} items"
            return Found(start, None, f"cut short by {cause} after {so_far}")
        return Found(start, samples[start - self._base :][: self._frame_length])


def frame_sync(
    samples: Any,
    pilots: Any,
    frame_length: int,
    *,
    cp_length: int | None = None,
    taps: int | None = None,
    false_alarm_rate: float = FALSE_ALARM_RATE,
) -> np.ndarray:
    """Where each whole frame starts in samples (time, antennas), found by pilots (length, users).

    For OFDM give `cp_length` and `taps`; the pilots are then one symbol (subcarriers, users), and
    `frame_length` counts the prefixes too. `false_alarm_rate` is the chance, at each sample, of
    finding a frame where there is none.
    """
    array = checks.numeric_array("samples", samples, ("time", "antennas"))
    if taps is None and cp_length is not None:
        raise TypeError("taps: got None, expected the channel's length along with cp_length")
    antennas, taps, found = array.shape[1], 1 if taps is None else taps, []
    layout = _layout(antennas, check_pilots(pilots), frame_length, cp_length, taps)
    finder = FrameFinder(antennas, layout, false_alarm_rate)
    step = _PIECE_SAMPLES // antennas
    for at in range(0, len(array), step):
        signs = signs_of(f"samples[{at}:]", array[at : at + step], ("time", "antennas"))
        found += _whole(finder.feed(signs))
    return np.array(found + _whole(finder.flush("the end")), np.int64)


def _whole(found: list[Found]) -> list[int]:
    return [frame.start for frame in found if frame.samples is not None]


def _layout(
    antennas: int, pilots: np.ndarray, frame_length: int, cp_length: int | None, taps: int
) -> Layout:
    """The frame that the arguments of `frame_sync` describe."""
    size = len(pilots)
    checks.array_size(antennas, pilots.shape[1])
    if cp_length is None:
        checks.whole_number("taps without a cp_length", taps, 1, 1)
        frame_length = checks.whole_number("frame_length", frame_length, size + 1)
        checks.frame_size("frame_length", frame_length, antennas)
        return FlatLayout(pilots, frame_length - size)
    taps = checks.whole_number("taps", taps, 1, size)
    period = size + checks.whole_number("cp_length", cp_length, taps - 1, size)
    symbols, rest = divmod(checks.whole_number("frame_length", frame_length, 2 * period), period)
    if rest:
        raise ValueError(
            f"frame_length: got {frame_length}, expected a whole number of symbols of {period}"
        )
    checks.frame_size("frame_length", frame_length, antennas)
    carriers = np.flatnonzero(pilots.any(axis=1))
    return Grid.regular(pilots[None], carriers, symbols - 1, period - size, taps)
