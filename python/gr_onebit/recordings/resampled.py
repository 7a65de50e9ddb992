"""A capture at another sample rate or centre frequency than the senders', as if it had theirs."""

import bisect
import itertools
import math
import warnings
from collections.abc import Iterator

import numpy as np

from .. import checks
from .reader import Recording, signs_of
from .resampler import Resampler, nearest_ratio

_MOST_DECIMATION, _MOST_INTERPOLATION = 1000, 8  # beyond these, a rate is surely mistyped


class Resampled(Recording):
    """Its `items`, `breaks` and `sample_rate` are those after resampling.

    Attributes:
        change: what is done to the capture, in words.
    """

    def __init__(self, capture: Recording, rate: float, signal_rate: float, tune: float) -> None:
        vars(self).update(vars(capture))
        self._capture, self._rate, self._tune = capture, rate, tune / rate
        self._ratio = nearest_ratio(signal_rate / rate)
        self.sample_rate, self.most_bits = signal_rate, None
        self.items = math.ceil(capture.items * self._ratio)
        causes = {math.ceil(at * self._ratio): why for at, why in capture.break_causes.items()}
        self.break_causes = {at: why for at, why in causes.items() if at < self.items}
        self.breaks = set(self.break_causes)
        changes = [f"tuned to {tune:+,.10g} Hz"] if tune else []
        if self._ratio != 1:
            changes.append(f"resampled from {rate:,.10g} to {signal_rate:,.10g} Hz")
        self.change = " and ".join(changes)
        self.label = f"{capture.label} ({self.change})"

    def as_captured(self) -> tuple[Recording, float, float, float]:
        """The capture, its rate, its items for each of these, and the tuning in cycles an item."""
        return self._capture, self._rate, float(1 / self._ratio), self._tune

    def file_item(self, item: int) -> int:
        return round(item / self._ratio)

    def _pieces(self, signs: bool) -> Iterator[np.ndarray]:
        resampler = Resampler(self.antennas, self._ratio, self._tune)
        starts, position = [0, *sorted(self._capture.breaks)], 0

        def stretch_start(piece: np.ndarray) -> int:
            nonlocal position
            position += len(piece)
            return starts[bisect.bisect(starts, position - len(piece)) - 1]

        for first, pieces in itertools.groupby(self._capture.samples(), stretch_start):
            for piece in resampler.run(pieces, first):
                self.items = math.ceil(self._capture.items * self._ratio)  # a pipe's grow
                yield signs_of(piece) if signs else piece


def as_sent(
    capture: Recording,
    rate: float | None,
    signal_rate: float | None,
    tune: float | None,
    waveform_rate: float | None,
) -> Recording:
    """The capture at the senders' rate and frequency; itself, if nothing says that they differ.

    Args:
        rate, signal_rate, tune: the capture's rate, and the flags of those names, in Hz.
        waveform_rate: the rate that a `--waveform` recording states.
    """
    if signal_rate is not None:
        signal_rate = checks.real_number("--signal-rate", signal_rate, 1, 1e12)
    if rate is None:
        if signal_rate or tune:
            raise ValueError(
                f"{'--signal-rate' if signal_rate else '--tune'}: needs the capture's own rate, "
                f"which {capture.label} does not state; give --sample-rate"
            )
        return capture
    if tune and not abs(tune) <= rate / 2:
        raise ValueError(
            f"--tune: got {tune:,.10g} Hz, expected the signal's distance from the capture's "
            f"centre, at most ±{rate / 2:,.10g}"
        )
    low, high = rate / _MOST_DECIMATION, rate * _MOST_INTERPOLATION
    expected = f"expected {low:,.10g} to {high:,.10g} for a capture at {rate:,.10g} Hz"
    if signal_rate and not low <= signal_rate <= high:
        raise ValueError(f"--signal-rate: got {signal_rate:,.10g} Hz, {expected}")
    if not signal_rate and waveform_rate and not capture.waveform:  # else it is at its own rate
        if low <= waveform_rate <= high:
            signal_rate = waveform_rate
        else:
            message = f"--waveform: its rate is {waveform_rate:,.10g} Hz, {expected}"
            warnings.warn(f"{message}; not resampling", stacklevel=1)
    signal_rate = signal_rate or rate
    if not tune and nearest_ratio(signal_rate / rate) == 1:
        return capture
    return Resampled(capture, rate, signal_rate, tune or 0.0)
