"""What an OFDM estimator and detector are given, already checked.

Where `bits` is not 1, `signs` holds the ADCs' levels.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...checks import Bits
from ...solvers.options import SvmOptions
from ...waveform.constellation import Constellation
from ...waveform.grid import Grid
from ..detection import Detection


class Training(NamedTuple):
    """Signs (S, Nc, N) received for known spectra (S, Nc, K); a channel (L, N, K) to start from."""

    signs: np.ndarray
    spectra: np.ndarray
    taps: int
    snr_db: float | None
    svm: SvmOptions
    initial: np.ndarray | None = None
    bits: Bits = 1

    def features(self) -> np.ndarray:
        """The paper's Φ, (S · Nc, L · K): each user's time samples at each circular delay."""
        samples = np.fft.ifft(self.spectra, axis=1, norm="ortho").astype(np.complex64)
        size = samples.shape[1]
        delayed = np.subtract.outer(np.arange(size), np.arange(self.taps)) % size
        return samples.take(delayed, axis=1).reshape(len(samples) * size, -1)

    def samples(self) -> np.ndarray:
        """The signs as (S · Nc, N), a row for each row of `features`."""
        return self.signs.reshape(-1, self.signs.shape[2])

    def channel(self, rows: np.ndarray) -> np.ndarray:
        """Each antenna's weights (N, L · K) as a channel (L, N, K)."""
        return np.ascontiguousarray(
            rows.reshape(len(rows), self.taps, -1).swapaxes(0, 1), np.complex64
        )


class Observation(NamedTuple):
    """Signs (S, Nc, N) received over a channel (L, N, K), for the S symbols of `grid`.

    Frequency offsets have multiplied each user's time samples by `factors` (S, Nc, K), if given.
    """

    signs: np.ndarray
    channel: np.ndarray
    grid: Grid
    constellation: Constellation
    snr_db: float | None
    svm: SvmOptions
    factors: np.ndarray | None = None
    bits: Bits = 1


def rotated(spectra: np.ndarray, factors: np.ndarray | None) -> np.ndarray:
    """The spectra (S, Nc, K) after their time samples are multiplied by `factors`."""
    if factors is None:
        return spectra
    return np.fft.fft(np.fft.ifft(spectra, axis=1) * factors, axis=1).astype(np.complex64)


Estimator = Callable[[Training], np.ndarray]
Detector = Callable[[Observation], Detection]
