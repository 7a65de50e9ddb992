"""The root raised cosine pulse: shaping symbols with it, and its matched filter."""

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

BLOCK = 16  # the symbols that the matched filter takes at one timing
_PHASES = 32  # the timings in one sample that it has taps for


class Pulse:
    """Symbol n of a frame has its peak in the middle of its own samples.

    Delays are in symbols, and positive means late.
    """

    def __init__(self, samples_per_symbol: int, rolloff: float) -> None:
        self.samples_per_symbol, self.rolloff = samples_per_symbol, rolloff
        # In symbols to either side. The smaller the roll-off, the more slowly the tails decay.
        self._reach = max(math.ceil(2 / rolloff), 4)

    def __call__(self, times: np.ndarray) -> np.ndarray:
        """The pulse, with unit energy, at times in symbols from its peak."""
        # The spectrum's flat part and its two slopes, each as a sinc, so that nothing divides by 0.
        flat, slope = 1 - self.rolloff, self.rolloff * times
        values = flat * np.sinc(flat * times) + self.rolloff * (
            np.sinc(slope + 0.25) * np.cos(np.pi * (times + 0.25))
            + np.sinc(slope - 0.25) * np.cos(np.pi * (times - 0.25))
        )
        return values * (np.abs(times) <= self._reach)

    def shape(self, symbols: np.ndarray, delay: float = 0) -> np.ndarray:
        """Symbols (T, K) to samples (T · samples_per_symbol, K) of the same mean power."""
        size, reach = self.samples_per_symbol, self._reach + 1
        within = (np.arange(size) + 0.5) / size - 0.5 - delay
        taps = self(within[:, None] - np.arange(-reach, reach + 1)).astype(np.float32)
        parts = np.pad(symbols.astype(np.complex64, order="C"), ((reach, reach), (0, 0)))
        windows = sliding_window_view(parts.view(np.float32), 2 * reach + 1, axis=0)
        return (taps @ windows.swapaxes(1, 2)).view(np.complex64).reshape(-1, symbols.shape[1])

    def match(self, samples: np.ndarray, count: int, delays: np.ndarray) -> np.ndarray:
        """The matched filter's output (..., count, N), one a symbol, for samples (items, N).

        White noise keeps its power. Beyond the samples, the input is taken as zero.

        Args:
            delays: (..., blocks) for each `BLOCK` of symbols, or (..., 1) for all of them.
        """
        bank, size, width = self._bank, self.samples_per_symbol, samples.shape[1]
        steps = np.rint((np.arange(0, count, BLOCK) + delays) * (size * _PHASES)).astype(int)
        starts, phases = np.divmod(steps, _PHASES)
        starts -= self._reach * size
        before, length = max(-starts.min(), 0), starts.max() + bank.shape[2]
        padded = np.zeros((before + length, width), np.complex64)
        padded[before : before + len(samples)] = samples[:length]
        windows = padded.view(np.float32).take(
            (before + starts)[..., None] + np.arange(bank.shape[2]), axis=0
        )
        blocks = (bank[phases] @ windows).view(np.complex64)
        return blocks.reshape(*steps.shape[:-1], -1, width)[..., :count, :]

    def matched_taps(self) -> np.ndarray:
        """The filter that `match` applies without delay, centred on one symbol's samples."""
        return self._bank[0, 0, : (2 * self._reach + 1) * self.samples_per_symbol]

    def energy_before(self, times: np.ndarray) -> np.ndarray:
        """The share of a pulse's energy that has come by these times from its peak."""
        return np.interp(times, *self._cumulative_energy)

    @functools.cached_property
    def _bank(self) -> np.ndarray:
        """For each timing, the banded matrix from a block's samples to its symbols."""
        size = self.samples_per_symbol
        items = np.arange((BLOCK + 2 * self._reach) * size) - np.arange(_PHASES)[:, None] / _PHASES
        times = (items[:, None] + 0.5) / size - 0.5 - self._reach - np.arange(BLOCK)[:, None]
        return (self(times) / math.sqrt(size)).astype(np.float32)

    @functools.cached_property
    def _cumulative_energy(self) -> tuple[np.ndarray, np.ndarray]:
        times = np.arange(-self._reach, self._reach, 1 / 64)
        energy = np.cumsum(self(times - 1 / 128) ** 2)
        return times, energy / energy[-1]
