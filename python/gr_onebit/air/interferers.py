"""Other signals in the band, each through Rayleigh paths of its own."""

from typing import Any

import numpy as np

from .. import _kernel, checks
from . import delays
from .noise import complex_normal, generator

KINDS = ("noise", "tone", "pulses", "chirp")
_FURTHEST_TONE = 0.25  # cycles a sample, so that it lies among the usual carriers
_PULSE, _PULSE_PERIOD, _CHIRP_PERIOD = 100, 1000, 4000  # samples


class Interferers:
    """Adds them to a stream (T, N). See `blocks.uplink_channel`.

    Args:
        spread: the span of their paths' delays, in samples.
    """

    def __init__(
        self, interferers: Any, antennas: int, spread: float, rng: np.random.Generator
    ) -> None:
        pairs = _checked(interferers)
        self._kinds, count = [kind for kind, _ in pairs], len(pairs)
        if not count:
            return
        if spread:
            checks.frame_size("interferers", count * delays.filter_length(spread), antennas)
            filters = delays.random_paths(rng, np.zeros(count), spread, spread)
        else:
            filters = np.ones((1, count, 1), np.float32)
        gains = complex_normal(rng, (len(filters), antennas, count))
        gains *= np.array([10 ** (power_db / 20) for _, power_db in pairs], np.float32)
        self._taps = np.einsum("pnk,pkl->lnk", gains, filters).copy()
        self._tones = rng.uniform(-_FURTHEST_TONE, _FURTHEST_TONE, count)
        self._times = rng.integers(_CHIRP_PERIOD, size=count)
        self._rng = generator(int(rng.integers(1 << 62)), "interferers")
        self._history = self._sent(len(self._taps) - 1)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        if not self._kinds or not len(samples):
            return samples
        sent = np.concatenate([self._history, self._sent(len(samples))])
        self._history = sent[len(samples) :].copy()
        return samples + _kernel.convolve(sent, self._taps)

    def _sent(self, count: int) -> np.ndarray:
        """The next items (count, interferers), at unit power while they are on."""
        sent = complex_normal(self._rng, (count, len(self._kinds)))
        for column, kind in enumerate(self._kinds):
            times = self._times[column] + np.arange(count)
            if kind == "pulses":
                sent[times % _PULSE_PERIOD >= _PULSE, column] = 0
            elif kind == "tone":
                sent[:, column] = np.exp(2j * np.pi * (self._tones[column] * times % 1))
            elif kind == "chirp":
                sent[:, column] = np.exp(1j * np.pi * (times % _CHIRP_PERIOD) ** 2 / _CHIRP_PERIOD)
        self._times += count
        return sent


def _checked(interferers: Any) -> list[tuple[str, float]]:
    pairs = () if interferers is None else interferers
    sequence = list | tuple
    if not isinstance(pairs, sequence) or any(
        not isinstance(pair, sequence) or len(pair) != 2 for pair in pairs
    ):
        raise TypeError(
            f"interferers: got {str(interferers)[:60]}, expected a list of pairs of a kind and a "
            "power in dB, such as [('tone', 15)]"
        )
    checks.whole_number("the number of interferers", len(pairs), 0, checks.MAX_USERS)
    return [
        (
            checks.choice("interferers", kind, KINDS),
            checks.real_number("interferers (dB)", power_db, -np.inf, 100),
        )
        for kind, power_db in pairs
    ]
