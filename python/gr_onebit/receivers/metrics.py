"""Bit errors and channel error."""

import math

import numpy as np

from .. import _kernel


def bit_errors(detected: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """Wrong bits for each user, from indices whose last axis is the users."""
    return _kernel.bit_errors(detected, sent)


def channel_error(estimate: np.ndarray, channel: np.ndarray) -> float:
    """The paper's NMSE of one estimate: squared error for each pair of antenna and user.

    Both are (N, K) or (taps, N, K); taps that one of them lacks count as zero.
    """
    pairs = estimate.shape[-2] * estimate.shape[-1]
    first, second = estimate.reshape(-1, pairs), channel.reshape(-1, pairs)
    if len(first) != len(second):
        taps = max(len(first), len(second))
        first, second = (np.pad(each, ((0, taps - len(each)), (0, 0))) for each in (first, second))
    error = np.subtract(first, second, dtype=complex)
    return float((error.real**2 + error.imag**2).sum()) / pairs


def decibels(ratio: float) -> float:
    return -math.inf if ratio == 0 else 10 * math.log10(ratio)
