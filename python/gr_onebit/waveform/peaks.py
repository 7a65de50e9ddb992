"""The peaks that unwhitened data make in OFDM: repeating carriers add up in a few samples."""

import math
import warnings

import numpy as np

from .grid import Grid
from .layout import Layout

_RARITY = 25  # random data pass `chance_limit` in fewer than e⁻²⁵ of their samples
_HARMFUL_SHARE = 0.04  # of a symbol's energy, in one sample


def sample_powers(grid: Grid, symbols: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The power (data symbols, Nc, K) that data (data_length, K) give each time sample.

    Pilots are left out, and the scale is such that random data have a mean of 1 at most.
    """
    spectra = np.zeros(grid.pilots.shape, np.complex64)
    spectra.reshape(-1, grid.users)[grid.data_cells] = symbols - points.mean()
    samples = np.fft.ifft(spectra[grid.data_symbols], axis=1, norm="forward")
    return (samples.real**2 + samples.imag**2) / grid.data_counts[grid.data_symbols, None, None]


def chance_limit(count: int) -> float:
    """What the mean of `count` of those powers stays below, for random data.

    It is Laurent and Massart's bound for χ², with one degree of freedom each, as BPSK can have.
    """
    return 1 + 2 * math.sqrt(_RARITY / count) + 2 * _RARITY / count


class PeakWarner:
    """Warns of the first frame whose data make peaks that a one-bit ADC would cut off."""

    def __init__(self) -> None:
        self._warned = False

    def check(self, layout: Layout, symbols: np.ndarray, points: np.ndarray) -> None:
        if self._warned or not isinstance(layout, Grid) or not layout.data_length:
            return
        powers = sample_powers(layout, symbols, points)
        harmful = _HARMFUL_SHARE * layout.data_counts.max()
        # Zeros make one high peak. Text makes lower ones, at the same places in every symbol.
        peaked = (powers.max(axis=(0, 1)) > max(chance_limit(1), harmful)) | (
            powers.mean(axis=0).max(axis=0) > max(chance_limit(len(powers)), harmful)
        )
        if peaked.any():
            self._warned = True
            warnings.warn(
                f"indices: the data of user {peaked.argmax()} repeat, as zeros and text do. In "
                "OFDM that makes peaks which a one-bit ADC cuts off, so expect more errors. Whiten "
                "the data (XOR each user's bits with a pseudo-random sequence of its own), or send "
                "bytes with Terminal or the terminal block, which do that",
                stacklevel=3,
            )
