"""Log-likelihood ratios, (..., bits): most significant bit first, and positive for 1."""

import numpy as np

from .. import _kernel
from ..waveform.constellation import Constellation

LARGEST = 60.0
_FIT_SYMBOLS = 4096
_PRIOR_SYMBOLS = 8


def from_gaussians(
    precision: np.ndarray, shift: np.ndarray, constellation: Constellation
) -> np.ndarray:
    """For the likelihood exp(shift x − precision x² / 2) on each part of a symbol x.

    The real parts of `precision` and `shift` are for Re x, and the imaginary parts for Im x.
    """
    return _kernel.gaussian_llrs(precision, shift, constellation.points)


def from_soft_symbols(
    soft: np.ndarray, variances: np.ndarray, constellation: Constellation
) -> np.ndarray:
    """For soft symbols (count, ..., K) that are a gain times the symbol, plus Gaussian noise.

    `variances` (..., K) is a first guess of that noise. Each user's gain, and a factor on its
    variances, are fitted to the soft symbols by expectation maximisation.
    """
    points, users = constellation.points, soft.shape[-1]
    guess = np.broadcast_to(variances, soft.shape)
    some, shape = (array.reshape(-1, users)[:_FIT_SYMBOLS] for array in (soft, guess))
    gain, factor = np.ones(users), np.ones(users)
    for _ in range(8 if len(some) else 0):
        distances = np.abs(some[..., None] - gain[:, None] * points) ** 2 / shape[..., None]
        chances = np.exp((distances.min(axis=2, keepdims=True) - distances) / factor[:, None])
        chances /= chances.sum(axis=2, keepdims=True)
        factor = ((chances * distances).sum(axis=(0, 2)) + _PRIOR_SYMBOLS) / (
            len(some) + _PRIOR_SYMBOLS
        )
        match = ((chances @ points).conj() * some / shape).real.sum(axis=0)
        gain = match / (chances @ np.abs(points) ** 2 / shape).sum(axis=0)
    scale = 2 * gain / (factor * guess)
    return from_gaussians(scale * gain * (1 + 1j), scale * soft, constellation)


def zero_forcing_variances(channel: np.ndarray, noise: float) -> np.ndarray:
    """Each user's noise (..., K) after equalising `channel` (..., N, K): a first guess."""
    gram = channel.conj().swapaxes(-1, -2).astype(complex) @ channel
    power = max(np.mean(np.abs(channel) ** 2) * channel.shape[-1], 1e-30)
    total = 1.5 * noise + 0.3 * power  # the quantizer's distortion too
    share = np.linalg.inv(gram / total + np.eye(gram.shape[-1])).diagonal(0, -2, -1).real
    return share / np.maximum(1 - share, 1e-6)
