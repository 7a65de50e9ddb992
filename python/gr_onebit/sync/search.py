"""Where frames could start in a stretch of packed signs, and how sure each place is."""

import functools
import warnings
from typing import Any, NamedTuple

import numpy as np

from .. import _kernel, checks
from ..air.noise import generator
from ..air.packing import packed_width, unpack_unchecked
from ..waveform.layout import Layout
from ..waveform.pulsed import PulsedLayout
from .marks import Marks
from .preamble import check_rate

__all__ = [
    "CLEAR",
    "DOUBTFUL",
    "FALSE_ALARM_RATE",
    "IMPAIRED",
    "WEAK",
    "Peak",
    "Search",
    "check_rate",
]

FALSE_ALARM_RATE = 1e-8
CLEAR, IMPAIRED, WEAK, DOUBTFUL = range(4)
# A peak whose chance is below this may be a frame with silent users, or frequency or DC offsets.
_WORTH_A_SECOND_TEST = 1e-3
# By the second test, which errs on the safe side. Interferers alone: about once in 1e6 items.
_WORTH_A_TRY = 1e-2
marks_of = functools.lru_cache(maxsize=4)(Marks)


class Peak(NamedTuple):
    """A local maximum of the statistic, and the start of the frame that would explain it.

    Attributes:
        height: the statistic, less its mean on white noise.
        grade: `CLEAR` if chance cannot explain the peak; `IMPAIRED` if that holds only once silent
            users and offsets are allowed for; `WEAK` if it is merely unlikely. A second search
            calls the best of those `DOUBTFUL`: worth a try if a CRC can judge the outcome.
        user: whose frame it is; None if all users share it.
        offset: that user's carrier offset, in cycles a sample.
    """

    place: int
    start: int
    height: float
    grade: int
    user: int | None = None
    offset: float = 0.0

    def moved(self, items: int) -> "Peak":
        return Peak(self.place + items, self.start + items, *self[2:])


class Search:
    """Holds no state of a stream, so threads may share it.

    Two clear peaks that are a frame apart, with no other clear one between them, begin a run. In a
    run, the peaks between one clear peak and the next that is due are left out, if the call knows
    of the run. `Framer` leaves them out in any case.

    Args:
        second: whether it is a second search, for faint pilots. The first has judged the sizes.

    Attributes:
        before, after: the items that `peaks` needs before `first`, and from `stop` on.
        lead: a start is at most this far before its place.
        centring: and at most this far after it.
        reach: a frame that follows another may start this far to either side of where it is due.
    """

    def __init__(
        self,
        layout: Layout,
        antennas: int,
        false_alarm_rate: float = FALSE_ALARM_RATE,
        second: bool = False,
    ) -> None:
        self._antennas = antennas
        self._second = second
        if not second:
            self._antennas, _ = checks.array_size(antennas, layout.users)
            checks.frame_size("frame_length", layout.frame_samples, self._antennas)
        self._arguments = layout, antennas, false_alarm_rate, second
        self._marks = marks = marks_of(layout)
        self._rate = check_rate(false_alarm_rate)
        pilot_length = layout.settings().get("pilot_length")
        if not second and pilot_length and marks.chance_when_clean(self._antennas) > self._rate:
            warnings.warn(
                f"with {pilot_length} pilots, even a clean frame hardly stands out from chance, "
                "and many will be missed: use more pilots, or raise false_alarm_rate",
                stacklevel=3,
            )
        self._claimed = layout.frame_samples - layout.slack
        self._in_kernel = _kernel_search(layout, self._antennas, self._rate)
        # A last frame may be found late, and its marks then reach beyond the stream's end.
        overhang = max(marks.span - self._claimed, 0), packed_width(self._antennas)
        self._filling = generator(0, "search").integers(0, 256, overhang, np.uint8)
        self.lead, self.centring, self.reach = marks.lead, marks.centring, _reach(layout, marks)
        self.before = max(marks.guard, marks.lead)
        self.after = marks.guard + marks.span - 1

    @property
    def rate(self) -> float:
        """Of false alarms."""
        return self._rate

    def __reduce__(self) -> tuple[Any, ...]:
        return Search, self._arguments

    def peaks(
        self,
        signs: np.ndarray,
        first: int,
        stop: int,
        claimed_until: int = 0,
        run: int | None = None,
    ) -> list[Peak]:
        """The peaks at the places `first` to `stop - 1` of signs (items, bytes), in order.

        Each depends only on the signs within `before` and `after` of it. Where there are fewer,
        the stream begins or ends. Within a clear peak's frame, only clear peaks are returned.

        Args:
            claimed_until, run: what is known from earlier calls, which spares work: the end of the
                last clear peak's frame; and that peak's place, if it is in a run.
        """
        origin, found = max(first - self.before, 0), list[Peak]()
        claimed_until, run = claimed_until - origin, None if run is None else run - origin
        signs = signs[origin : stop + self.after]
        if len(self._filling):
            signs = np.concatenate([signs, self._filling])
        peaks = self._in_kernel.peaks(
            signs, max(first - origin, 0), stop - origin, claimed_until, run
        )
        for place, start, share, clear in peaks:
            grade = CLEAR
            if not clear and place < claimed_until:
                continue
            if start < 0:
                start, grade = self._look_closer(signs, place, clear)
            if clear:
                claimed_until = start + self._claimed
            if grade in (CLEAR, IMPAIRED) or not self._marks.twin_shifts:
                height = share - self._marks.white_share
                found.append(Peak(origin + place, origin + start, height, grade))
        return found

    def _look_closer(self, signs: np.ndarray, place: int, clear: bool) -> tuple[int, int]:
        """The start and the grade of a peak that is not clear, or that has rivals."""
        marks, low, grade = self._marks, max(place - self.before, 0), CLEAR
        samples = unpack_unchecked(signs[low : place + self.after + 1], self._antennas)
        shares = marks.shares(samples, roughly=True)  # of the same items for any cut
        peak = marks.main_peak(place - low, samples, shares, self._second)
        if not clear:
            chance = marks.chance_when_impaired(samples[peak:])
            unsure = DOUBTFUL if self._second and chance <= _WORTH_A_TRY else WEAK
            grade = IMPAIRED if chance <= self._rate else unsure
        return low + marks.start_near(peak, samples, shares), grade


def _reach(layout: Layout, marks: Marks) -> int:
    return layout.slack + marks.centring + 2


@functools.lru_cache(maxsize=4)
def _kernel_search(layout: Layout, antennas: int, rate: float) -> _kernel.FrameSearch:
    marks = marks_of(layout)
    settings, each_mark = marks.plan()
    size, pulse = 1, np.zeros(0)
    if isinstance(layout, PulsedLayout):
        size, pulse = layout.pulse.samples_per_symbol, layout.pulse.matched_taps()
    settings |= {
        "antennas": antennas,
        "subcarriers": layout.subcarriers,
        "claimed": max(layout.frame_samples - layout.slack, 0),
        "period": layout.frame_samples,
        "reach": _reach(layout, marks),
        "floor": marks.noise_threshold(antennas, rate),
        "rate": rate,
        "weak_rate": _WORTH_A_SECOND_TEST,
        "samples_per_symbol": size,
        "pulse": pulse,
    }
    return _kernel.FrameSearch(settings, each_mark)
