"""Where frames could start in a stretch of packed signs, and how sure each place is."""

import functools
import warnings
from typing import NamedTuple

import numpy as np

from .. import checks
from ..air.packing import unpack_unchecked
from ..waveform.layout import Layout
from .marks import Marks
from .preamble import check_rate

__all__ = ["CLEAR", "FALSE_ALARM_RATE", "IMPAIRED", "WEAK", "Peak", "Search", "check_rate"]

FALSE_ALARM_RATE = 1e-8
CLEAR, IMPAIRED, WEAK = range(3)
# A peak whose chance is below this may be a frame with silent users, or frequency or DC offsets.
_WORTH_A_SECOND_TEST = 1e-3
_NO_SIGNAL = complex(np.nan, np.nan)  # the kernel counts a NaN as zero
_marks_of = functools.lru_cache(maxsize=4)(Marks)


class Peak(NamedTuple):
    """A local maximum of the statistic, and the start of the frame that would explain it.

    Attributes:
        height: the statistic, less its mean on white noise.
        grade: `CLEAR` if chance cannot explain the peak; `IMPAIRED` if that holds only once silent
            users and offsets are allowed for; `WEAK` if it is merely unlikely.
        user: whose frame it is; None if all users share it.
    """

    place: int
    start: int
    height: float
    grade: int
    user: int | None = None


class Search:
    """Holds no state of a stream, so threads may share it.

    Attributes:
        before, after: the items that `peaks` needs before `first`, and from `stop` on.
        lead: a start is at most this far before its place.
        reach: a frame that follows another may start this far to either side of where it is due.
    """

    def __init__(
        self, layout: Layout, antennas: int, false_alarm_rate: float = FALSE_ALARM_RATE
    ) -> None:
        self._antennas, _ = checks.array_size(antennas, layout.users)
        checks.frame_size("frame_length", layout.frame_samples, self._antennas)
        self._marks = marks = _marks_of(layout)
        self._rate = check_rate(false_alarm_rate)
        pilot_length = layout.settings().get("pilot_length")
        if pilot_length and marks.chance_when_clean(self._antennas) > self._rate:
            warnings.warn(
                f"with {pilot_length} pilots, even a clean frame hardly stands out from chance, "
                "and many will be missed: use more pilots, or raise false_alarm_rate",
                stacklevel=3,
            )
        self._floor = marks.noise_threshold(self._antennas, self._rate)
        self._claimed = layout.frame_samples - layout.slack
        self._overhang = max(marks.span - self._claimed, 0)
        self.lead, self.reach = marks.lead, layout.slack + marks.centring + 2
        self.before = max(marks.guard, marks.lead)
        self.after = marks.guard + marks.span - 1

    def peaks(self, signs: np.ndarray, first: int, stop: int) -> list[Peak]:
        """The peaks at the places `first` to `stop - 1` of signs (items, bytes), in order.

        Each depends only on the signs within `before` and `after` of it. Where there are fewer,
        the stream begins or ends. Within a clear peak's frame, only clear peaks are returned.
        """
        marks, origin, found = self._marks, max(first - self.before, 0), list[Peak]()
        samples = unpack_unchecked(signs[origin : stop + self.after], self._antennas)
        if self._overhang:
            samples = np.pad(samples, ((0, self._overhang), (0, 0)), constant_values=_NO_SIGNAL)
        if len(samples) < marks.span or not marks.may_pass(samples, self._floor):
            return []
        shares, clear_until = marks.shares(samples), 0
        total, begin = marks.combined(shares), first - origin
        for place in (np.flatnonzero(total[begin : stop - origin] > self._floor) + begin).tolist():
            low = max(place - marks.guard, 0)
            if low + total[low : place + marks.guard + 1].argmax() != place:
                continue
            chance = marks.chance(samples[place:], shares[:, place])
            clear = chance <= self._rate
            if not clear and (chance > _WORTH_A_SECOND_TEST or place < clear_until):
                continue
            low = max(place - self.before, 0)
            nearby = samples[low:], shares[:, low : place + marks.guard + 1]
            peak, grade = marks.main_peak(place - low, *nearby), CLEAR
            if not clear:
                passes = marks.chance_when_impaired(samples[low + peak :]) <= self._rate
                grade = IMPAIRED if passes else WEAK
            if grade == WEAK and marks.twin_shifts:
                continue
            start = low + marks.start_near(peak, *nearby)
            height = float(total[place]) - marks.white_share
            found.append(Peak(origin + place, origin + start, height, grade))
            if clear:
                clear_until = start + self._claimed
        return found
