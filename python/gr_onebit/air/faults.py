"""Faults of the base station, which come after the noise: ADC thresholds and dead antennas."""

from typing import Any

import numpy as np

from .. import checks
from .noise import complex_normal, generator


class Faults:
    """Changes a stream (T, N) so that ideal ADCs give what faulty ones would. See `blocks.awgn`."""

    def __init__(
        self, antennas: int, seed: int | None, thresholds: Any = None, dead_antennas: Any = None
    ) -> None:
        self._thresholds = _thresholds(thresholds, antennas, seed)
        self._dead = _dead_antennas(dead_antennas, antennas)
        self._energy, self._items = 0.0, 0

    def __call__(self, samples: np.ndarray, measure: bool = True) -> np.ndarray:
        """Changes `samples` in place. With measure=False they do not count towards the RMS."""
        if self._thresholds is not None and len(samples):
            rms = self.measure(samples) if measure else np.sqrt([self._energy / self._items])
            samples -= rms.astype(np.float32)[:, None] * self._thresholds
        if self._dead:
            samples[:, self._dead] = 0
        return samples

    def measure(self, samples: np.ndarray) -> np.ndarray:
        """For each item, the RMS of one ADC's input, over all antennas and all items up to it."""
        powers = np.mean(samples.view(np.float32).astype(float) ** 2, axis=1)
        finite = np.isfinite(powers)  # a NaN must cost only its own frame
        energy = np.cumsum(np.append(self._energy, np.where(finite, powers, 0)))[1:]
        items = np.maximum(self._items + np.cumsum(finite), 1)
        self._energy, self._items = energy[-1], self._items + int(finite.sum())
        return np.sqrt(energy / items)


def _thresholds(thresholds: Any, antennas: int, seed: int | None) -> np.ndarray | None:
    if thresholds is None:
        return None
    array = checks.numeric_array("thresholds", thresholds)
    if array.ndim:
        values = checks.finite_array("thresholds", array, ("antennas",))
        checks.same_size("thresholds", len(values), "values", "antennas", antennas)
        return values
    deviation = checks.real_number("thresholds", array.item(), 0, 100)
    draws = complex_normal(generator(seed, "thresholds"), (antennas,))
    return draws * np.float32(deviation * 2**0.5) if deviation else None


def _dead_antennas(dead: Any, antennas: int) -> list[int]:
    if dead is None:
        return []
    array = checks.numeric_array("dead_antennas", dead)
    if array.ndim != 1:
        raise TypeError(f"dead_antennas: got {dead!r}, expected a list of antennas, such as [0, 5]")
    return [checks.whole_number("dead_antennas", at, 0, antennas - 1) for at in array.tolist()]
