"""Bit errors and channel error."""

import math

import numpy as np

_ONES = np.array([value.bit_count() for value in range(256)], np.uint8)


def bit_errors(detected: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """Wrong bits for each user, from indices whose last axis is the users."""
    wrong = (detected ^ sent).reshape(-1, sent.shape[-1])
    return _ONES[wrong].sum(axis=0, dtype=np.int64)


def channel_error(estimate: np.ndarray, channel: np.ndarray) -> float:
    """The paper's NMSE of one estimate: squared error for each pair of antenna and user.

    Both are (N, K) or (taps, N, K); taps that one of them lacks count as zero.
    """
    first, second = (array.reshape(-1, *array.shape[-2:]) for array in (estimate, channel))
    error = np.zeros((max(len(first), len(second)), *first.shape[1:]), complex)
    error[: len(first)] += first
    error[: len(second)] -= second
    return float(np.sum(error.real**2 + error.imag**2)) / error[0].size


def decibels(ratio: float) -> float:
    return -math.inf if ratio == 0 else 10 * math.log10(ratio)
