"""All of a frame's marks together: where a frame could start, and whether it does."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..waveform.layout import Layout, Mark
from ..waveform.pulsed import PulsedLayout
from .preamble import Preamble
from .pulsed_preamble import PulsedPreamble

# Starts that keep this much of the peak's height hold the channel's energy equally well.
_PLATEAU = 0.97
# A twin start whose heard marks fit this well, against the peak's, explains the same pilots.
# One that explains only a part of them reaches about 0.75 with 802.11's long training.
_TIE = 0.85
# A mark whose own chance is below this has been heard.
_HEARD = 1e-3
_ANTENNAS_FITTED = 8  # enough to tell a main peak from a side peak, and the frame waits for it
# Faint pilots need more. So they are fitted only where a side peak is nearly as high as the main.
_FAINT_ANTENNAS_FITTED, _FAINT_ALIAS = 32, 0.85


class Marks:
    """The statistic of a whole frame: the share of its marks' energy that fits their pilots.

    Each mark is matched with a channel of its own, so the phase may drift between them. Marks that
    cannot mark a position are left out.

    Attributes:
        span: the items from a frame's start that the statistic reads.
        guard: a frame's pilots can raise the statistic this far to either side of its start.
        lead: a frame starts at most this many items before the highest peak.
        centring: how far a start may be moved from its peak, to the middle of a flat top.
        alias_shifts, twin_shifts: where repeating pilots, and users with the same pilots, give
            side peaks.
        white_share: the statistic's mean on white noise.
    """

    def __init__(self, layout: Layout) -> None:
        self._taps = layout.taps
        self._preambles = _usable(layout)
        first, last = self._preambles[0], self._preambles[-1]
        self.span = last.start + last.span
        extent = last.start - first.start + last.size
        self.guard = min(extent - 1, layout.frame_samples - self._taps)
        lengths = np.array([one.length for one in self._preambles])
        self._length, self._rank = int(lengths.sum()), sum(one.rank for one in self._preambles)
        self.white_share = self._rank / self._length
        self._weights = (lengths / self._length).tolist()
        by_others, by_same_user = _repeats(layout, self.guard)
        self.twin_shifts = sorted(by_others | {-shift for shift in by_others})
        # A frame that opens with its only mark keeps the peak itself, as stored results have it.
        self.centring = 0 if len(layout.marks()) == 1 and first.start == 0 else self._taps - 1
        self.lead = self.centring + max(by_others, default=0)
        aliases = by_same_user.union(*(one.aliases for one in self._preambles))
        self.alias_shifts = sorted(aliases | {-shift for shift in aliases})
        usual = max(one.alias_height for one in self._preambles)
        self._unusual_alias = usual + (1 - usual) / 3  # so healthy frames are seldom fitted
        self.lead += max(aliases, default=0)

    def plan(self) -> tuple[dict[str, Any], list[dict[str, Any]]]:
        """What the kernel's search needs to know of all marks, and of each."""
        settings = {
            "taps": self._taps,
            "span": self.span,
            "guard": self.guard,
            "lead": self.lead,
            "centring": self.centring,
            "aliases": self.alias_shifts,
            "twins": self.twin_shifts,
            "white_share": self.white_share,
            "unusual_alias": self._unusual_alias,
            "plateau": _PLATEAU,
            "tie": _TIE,
            "heard": _HEARD,
        }
        pairs = zip(self._preambles, self._weights, strict=True)
        return settings, [one.plan() | {"weight": weight} for one, weight in pairs]

    def shares(self, samples: np.ndarray, roughly: bool = False) -> np.ndarray:
        """The statistic (marks, starts) for each start that has `span` items from it on.

        `roughly` is faster, and takes the samples as they are in place of their signs.
        """
        count = len(samples) - self.span + 1
        return np.array(
            [
                one.shares(samples[one.start :][: count + one.span - 1], roughly)
                for one in self._preambles
            ]
        )

    def combined(self, shares: np.ndarray) -> np.ndarray:
        """The frame's statistic from those of its marks."""
        if len(shares) == 1:
            return shares[0]
        return np.sum([weight * row for weight, row in zip(self._weights, shares, strict=True)], 0)

    def noise_threshold(self, antennas: int, false_alarm_rate: float) -> float:
        """The share that white noise passes at this rate. Anything else passes it more often."""
        from scipy.special import betaincinv

        inside, outside = antennas * self._taps * np.array([self._rank, self._length - self._rank])
        return float(1 - betaincinv(outside, inside, false_alarm_rate))

    def chance(self, frame: np.ndarray, shares: np.ndarray) -> float:
        """How likely shares (marks,) as large as these are, if no frame starts at `frame[0]`."""
        return _fisher(self._chances(frame, shares))

    def chance_when_impaired(self, frame: np.ndarray) -> float:
        """For a start from `main_peak`, allowing for silent users and frequency and DC offsets."""
        chances = [one.chance_when_impaired(frame[one.start :]) for one in self._preambles]
        return (1 + len(self.alias_shifts)) * _fisher(chances)

    def chance_when_clean(self, antennas: int) -> float:
        return _fisher([one.chance_when_clean(antennas) for one in self._preambles])

    def main_peak(
        self, peak: int, samples: np.ndarray, shares: np.ndarray, faint: bool = False
    ) -> int:
        """The true peak, of which `peak` may be a side peak. All arguments count from one item.

        Pilots that repeat in time have side peaks, which match a shorter stretch and so suffer
        less from a frequency offset. Where one is unusually high, all are compared with the
        offsets fitted.
        """
        rivals = [at for shift in self.alias_shifts if 0 <= (at := peak + shift) < shares.shape[1]]
        if not rivals:
            return peak
        total = self.combined(shares)
        level = np.sort(total)[len(total) // 2]  # data raise it above that of white noise
        unusual = max(self._unusual_alias, _FAINT_ALIAS if faint else 0)
        if total[rivals].max() - level < unusual * (total[peak] - level):
            return peak
        fitted = _FAINT_ANTENNAS_FITTED if faint else _ANTENNAS_FITTED
        some = np.ascontiguousarray(samples[:, :: max(samples.shape[1] // fitted, 1)])
        starts, fits = [peak, *rivals], 0
        for one in self._preambles:
            windows = np.array([one.signs_without_dc(some[at + one.start :]) for at in starts])
            fits += one.length * one.fitted_shares(windows)[:, -1]
        return starts[np.argmax(fits)]

    def start_near(self, peak: int, samples: np.ndarray, shares: np.ndarray) -> int:
        """Where the frame with this main peak starts. All arguments count from one item."""
        if not (self.centring or self.twin_shifts):
            return peak
        heights = self.combined(shares) - self.white_share
        peak = self._among_twins(peak, heights, samples, shares)
        # A channel shorter than `taps` gives a flat top. Its middle leaves room on both sides.
        low = max(peak - self.centring, 0)
        nearby = heights[low : peak + self.centring + 1]
        top = np.flatnonzero(nearby >= nearby.max() - (1 - _PLATEAU) * abs(nearby.max()))
        return low + int(top[(len(top) - 1) // 2])

    def _chances(self, frame: np.ndarray, shares: np.ndarray) -> list[float]:
        pairs = zip(self._preambles, shares, strict=True)
        return [one.chance(frame[one.start :], share) for one, share in pairs]

    def _among_twins(
        self, peak: int, heights: np.ndarray, samples: np.ndarray, shares: np.ndarray
    ) -> int:
        """If users send the same training in turn and some are silent, several starts fit it.

        One that is too late has data where it expects a silent user's training. So the right one is
        the latest at which the marks that were not heard are silent.
        """
        starts = [peak + shift for shift in self.twin_shifts]
        rivals = [at for at in starts if 0 <= at < len(heights) and heights[at] > heights[peak] / 2]
        if not rivals:
            return peak
        heard, fits = {}, {}
        for start in [peak, *rivals]:
            chances = np.array(self._chances(samples[start:], shares[:, start]))
            heard[start] = chances <= max(_HEARD, chances.min())
            pairs = zip(self._preambles, shares[:, start], strict=True)
            excess = np.array([share * one.length - one.rank for one, share in pairs])
            fits[start] = excess[heard[start]].sum()
        ties = [start for start in fits if fits[start] >= _TIE * fits[peak]]
        for start in sorted(ties, reverse=True):
            if self._unheard_are_silent(samples[start:], heard[start]):
                return start
        return peak

    def _unheard_are_silent(self, frame: np.ndarray, heard: np.ndarray) -> bool:
        """Signs carry no power, but a user's data correlate the antennas as its pilots do."""
        windows = [one.signs_without_dc(frame[one.start :]) for one in self._preambles]
        pilots = np.concatenate(list(itertools.compress(windows, heard)))
        pattern, antennas = _cross_correlations(pilots), frame.shape[1]
        # Less what the estimate's own noise adds to its square.
        full = np.vdot(pattern, pattern).real - antennas * (antennas - 1) / len(pilots)
        return all(
            np.vdot(pattern, _cross_correlations(window)).real < full / 2
            for window in itertools.compress(windows, ~heard)
        )


def _usable(layout: Layout) -> list[Preamble]:
    """Each mark that can mark a position; if none can alone, each run of adjacent ones that can."""
    if isinstance(layout, PulsedLayout):
        return [PulsedPreamble(layout)]
    if not (marks := layout.marks()):
        raise ValueError(
            "pilots: got data in every symbol that has pilots, so they cannot mark a position; "
            "expected at least one symbol of pilots alone"
        )
    preambles, refusals = [], []
    for groups in (([mark] for mark in marks), _adjacent_runs(layout, marks)):
        for parts in groups:
            try:
                preambles.append(Preamble(parts, layout.taps))
            except ValueError as refusal:
                refusals.append(refusal)
        if preambles:
            return preambles
    raise refusals[-1]


def _adjacent_runs(layout: Layout, marks: list[Mark]) -> Iterator[list[Mark]]:
    """The marks that follow each other without a gap, each with a column for every user."""
    frame, run = _without_data(layout), []
    for mark, following in itertools.zip_longest(marks, marks[1:]):
        end = mark.start + len(mark.samples)
        run.append(mark._replace(samples=frame[mark.start : end]))
        if following is None or following.start != end:
            if len(run) > 1:
                yield run
            run = []


def _without_data(layout: Layout) -> np.ndarray:
    return layout.modulate(np.zeros((layout.data_length, layout.users), np.complex64))


def _repeats(layout: Layout, longest: int) -> tuple[set[int], set[int]]:
    """The distances at which a user's pilot symbol is sent again: by others only, and by itself."""
    ends = np.array([mark.start + len(mark.samples) for mark in layout.marks()])
    if len(ends) == 1:
        return set(), set()
    frame = _without_data(layout)
    bodies = np.array([frame[end - layout.subcarriers : end] for end in ends])
    sends = bodies.any(axis=1)  # (marks, users)
    mark, user = np.nonzero(sends)
    sent = bodies[mark, :, user]
    sent /= np.linalg.norm(sent, axis=1, keepdims=True)
    distances = np.abs(ends[mark[:, None]] - ends[mark])
    same = (np.abs(sent @ sent.conj().T) > 0.9) & (distances > 0) & (distances <= longest)
    by_others, by_itself = ~sends[mark[:, None], user], user[:, None] == user
    return set(distances[same & by_others].tolist()), set(distances[same & by_itself].tolist())


def _cross_correlations(window: np.ndarray) -> np.ndarray:
    """Between the antennas, (N, N), with zeros on the diagonal."""
    matrix = window.conj().T @ window / (2 * len(window))
    np.fill_diagonal(matrix, 0)
    return matrix


def _fisher(chances: list[float]) -> float:
    """The chance that so many independent tests give so small a product (Fisher's method)."""
    from scipy.special import gammaincc

    if len(chances) == 1:
        return chances[0]
    return float(gammaincc(len(chances), -sum(math.log(max(one, 1e-300)) for one in chances)))
