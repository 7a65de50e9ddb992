"""Sums over frames, and confidence intervals that take frames as the independent trials."""

import math
from typing import NamedTuple

from ..receivers.metrics import decibels

_TAIL = 0.025  # on each side: 95 % intervals


class Tally(NamedTuple):
    frames: int = 0
    bits: int = 0
    errors: int = 0
    errors_squared: int = 0
    estimates: int = 0
    nmse: float = 0.0
    nmse_squared: float = 0.0

    def plus(self, other: "Tally") -> "Tally":
        return Tally._make(a + b for a, b in zip(self, other, strict=True))

    def ber(self) -> tuple[float | None, float | None, float | None]:
        """The BER and its interval. With no errors the BER is None, and only the bound is known.

        Errors come in bursts, on the frames with a bad channel. So this is the Clopper-Pearson
        interval for as many independent bits as would give the spread seen between frames (Korn
        and Graubard, 1998). With no errors that spread is unknown, and each frame counts once.
        """
        from scipy.special import betaincinv

        if not self.bits:
            return None, None, None
        if not self.errors:
            return None, 0.0, 1 - _TAIL ** (1 / self.frames)
        rate, trials = self.errors / self.bits, float(self.frames)
        if self.frames > 1:
            margin = (
                _margin(self.frames, self.errors, self.errors_squared) * self.frames / self.bits
            )
            equivalent = rate * (1 - rate) * (1.96 / margin) ** 2 if margin else math.inf
            trials = min(max(equivalent, trials), self.bits)
        wrong, right = rate * trials, (1 - rate) * trials
        high = float(betaincinv(wrong + 1, right, 1 - _TAIL)) if right else 1.0
        return rate, float(betaincinv(wrong, right + 1, _TAIL)), high

    def nmse_db(self) -> tuple[float | None, float | None, float | None]:
        """The NMSE and Student's interval; None for what is not known, or would be -inf."""
        if not self.estimates:
            return None, None, None
        mean = self.nmse / self.estimates
        margin = _margin(self.estimates, self.nmse, self.nmse_squared)
        value, low, high = (
            decibels(x) if 0 < x < math.inf else None for x in (mean, mean - margin, mean + margin)
        )
        return value, low, high


def _margin(count: int, total: float, squares: float) -> float:
    from scipy.special import stdtrit

    if count < 2:
        return math.inf
    variance = max(squares - total * total / count, 0) / (count - 1)
    return float(stdtrit(count - 1, 1 - _TAIL)) * math.sqrt(variance / count)
