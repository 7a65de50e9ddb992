"""Sums over frames, and confidence intervals that take frames as the independent trials."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ..receivers.metrics import decibels

_TAIL = 0.025  # on each side: 95 % intervals

Interval = tuple[float | None, float | None, float | None]  # the value, then its low and high end
UNKNOWN: Interval = None, None, None


class Tally(NamedTuple):
    """What every sweep measures: bit errors, and the error of the channel estimate."""

    frames: int = 0
    bits: int = 0
    errors: int = 0
    errors_squared: int = 0
    estimates: int = 0
    nmse: float = 0.0
    nmse_squared: float = 0.0

    def plus(self, other: "Tally") -> "Tally":
        return Tally._make(a + b for a, b in zip(self, other, strict=True))

    def ber(self) -> Interval:
        return _error_rate(self.frames, self.bits, self.errors, self.errors_squared)

    def nmse_db(self) -> Interval:
        """The NMSE and Student's interval; None for what is not known, or would be -inf."""
        value, low, high = (
            decibels(x) if x and x > 0 else None
            for x in _mean(self.estimates, self.nmse, self.nmse_squared)
        )
        return value, low, high


class Sums(NamedTuple):
    """For any other metric, which takes one or more values from each frame.

    Attributes:
        frames: all that were run.
        measured: those that gave values. None do if the method lacks what the metric needs.
        trials: if the values count errors, the bits or packets among which each was counted.
    """

    frames: int = 0
    measured: int = 0
    trials: int = 0
    totals: Sequence[float] = ()
    squares: Sequence[float] = ()

    @classmethod
    def of_frame(cls, values: Sequence[float] = (), trials: int = 0) -> "Sums":
        return cls(1, int(bool(values)), trials, tuple(values), tuple(x * x for x in values))

    def plus(self, other: "Sums") -> "Sums":
        return Sums(
            self.frames + other.frames,
            self.measured + other.measured,
            self.trials + other.trials,
            _added(self.totals, other.totals),
            _added(self.squares, other.squares),
        )

    def mean(self, place: int = 0) -> Interval:
        if not self.measured:
            return UNKNOWN
        return _mean(self.measured, self.totals[place], self.squares[place])

    def error_rate(self, place: int = 0) -> Interval:
        if not self.measured:
            return UNKNOWN
        return _error_rate(self.measured, self.trials, self.totals[place], self.squares[place])


class Witness(NamedTuple):
    """What a user's own code made of one frame, to tell later whether it still does the same.

    Attributes:
        frame, errors: the frame's number, and its bit errors.
        prints: a few weighted sums of each array, by the array's name.
    """

    frame: int
    errors: int
    prints: Mapping[str, Sequence[float]]


class Record(NamedTuple):
    """All that is known of one method at one point. `sums` are by the metric's name."""

    tally: Tally
    sums: Mapping[str, Sums]
    witness: Witness | None = None

    @property
    def frames(self) -> int:
        """Those that every metric has had. One that is added later starts from the first."""
        return min([self.tally.frames, *(part.frames for part in self.sums.values())])

    def plus(self, other: "Record", first: int) -> "Record":
        """`other` has the frames from number `first` on. No sum takes a frame twice."""
        sums = {
            name: mine.plus(other.sums[name]) if mine.frames == first else mine
            for name, mine in self.sums.items()
        }
        tally = self.tally.plus(other.tally) if self.tally.frames == first else self.tally
        # The frame with the most errors has the most close decisions, so a change shows best there.
        witnesses = filter(None, (self.witness, other.witness))
        return Record(tally, sums, max(witnesses, key=lambda each: each.errors, default=None))


def _added(first: Sequence[float], second: Sequence[float]) -> tuple[float, ...]:
    return tuple(a + b for a, b in itertools.zip_longest(first, second, fillvalue=0))


def _error_rate(frames: int, trials: int, errors: float, squares: float) -> Interval:
    """With no errors the rate is None, and only the bound is known.

    Errors come in bursts, on the frames with a bad channel. So this is the Clopper-Pearson
    interval for as many independent trials as would give the spread seen between frames (Korn
    and Graubard, 1998). With no errors that spread is unknown, and each frame counts once.
    """
    from scipy.special import betaincinv

    if not trials:
        return UNKNOWN
    if not errors:
        return None, 0.0, 1 - _TAIL ** (1 / frames)
    rate, independent = errors / trials, float(frames)
    if frames > 1:
        margin = _margin(frames, errors, squares) * frames / trials
        equivalent = rate * (1 - rate) * (1.96 / margin) ** 2 if margin else math.inf
        independent = min(max(equivalent, independent), trials)
    wrong, right = rate * independent, (1 - rate) * independent
    high = float(betaincinv(wrong + 1, right, 1 - _TAIL)) if right else 1.0
    return rate, float(betaincinv(wrong, right + 1, _TAIL)), high


def _mean(count: int, total: float, squares: float) -> Interval:
    """With Student's interval, which takes two frames or more."""
    if not count:
        return UNKNOWN
    mean, margin = total / count, _margin(count, total, squares)
    value, low, high = (
        x if math.isfinite(x) else None for x in (mean, mean - margin, mean + margin)
    )
    return value, low, high


def _margin(count: int, total: float, squares: float) -> float:
    from scipy.special import stdtrit

    if count < 2:
        return math.inf
    variance = max(squares - total * total / count, 0) / (count - 1)
    return float(stdtrit(count - 1, 1 - _TAIL)) * math.sqrt(variance / count)
