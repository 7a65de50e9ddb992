"""Detectors that maximise the likelihood Σ log Φ(√(2ρ) y hᵀx), after Choi et al. (2016)."""

import math

import numpy as np

from ... import _kernel, checks
from ...solvers.svm import with_row_norm
from ...waveform.constellation import Constellation
from ..detection import Detection
from .candidates import decided, stage_two
from .linear import noise_of, with_snr, zf
from .problems import Observation

_BLOCK = 1 << 21  # entries in a temporary table
_ASCENT_ROUNDS = 100


def count_hypotheses(method: str, users: int, constellation: Constellation, most: int) -> int:
    count = len(constellation.points) ** users
    if count > most:
        raise ValueError(
            f"method: {method} would search {len(constellation.points)}^{users} hypotheses, "
            f"expected at most {most:,}; use fewer users, a smaller constellation, or nml"
        )
    return count


def check_ml_size(antennas: int, users: int, constellation: Constellation) -> int:
    return count_hypotheses("ml", users, constellation, checks.MAX_HYPOTHESES)


def hypotheses(observed: Observation, numbers: np.ndarray) -> np.ndarray:
    """The indices (..., K) that are the digits of each hypothesis's number."""
    bits, users = observed.constellation.bits_per_symbol, observed.channel.shape[1]
    return (numbers[..., None] >> bits * np.arange(users) & 2**bits - 1).astype(np.uint8)


def scaled_outputs(observed: Observation, numbers: np.ndarray) -> np.ndarray:
    """√(2ρ) H x for each hypothesis, as (count, 2N) with real and imaginary parts interleaved."""
    clean = observed.constellation.points[hypotheses(observed, numbers)] @ observed.channel.T
    return math.sqrt(2 / noise_of(observed)) * clean.view(np.float32)


def ml(observed: Observation) -> Detection:
    """Exhaustive search."""
    from scipy.special import log_ndtr  # log(ndtr) is -inf for a sign that is very unlikely

    observed = with_snr(observed)
    total = check_ml_size(len(observed.channel), observed.channel.shape[1], observed.constellation)
    y = observed.signs.view(np.float32)
    best, winners = np.full(len(y), -np.inf), np.zeros(len(y), int)
    count = max(1, _BLOCK // max(2 * y.shape[1], 1024))
    for first in range(0, total, count):
        t = scaled_outputs(observed, np.arange(first, min(first + count, total))).astype(float)
        table = log_ndtr(np.hstack([t, -t])).T
        for start in range(0, len(y), 1024):
            rows = slice(start, start + 1024)
            likelihoods = np.hstack([y[rows] > 0, y[rows] < 0]).astype(float) @ table
            top = likelihoods.max(axis=1)
            winners[rows] = np.where(
                top > best[rows], first + likelihoods.argmax(axis=1), winners[rows]
            )
            best[rows] = np.maximum(top, best[rows])
    return decided(observed, hypotheses(observed, winners))


def near_ml(observed: Observation) -> Detection:
    """Accelerated projected gradient ascent over ‖x‖² ≤ K; then ML among stage 2's candidates."""
    observed = with_snr(observed)
    features = math.sqrt(2 / noise_of(observed)) * observed.channel
    step = features.conj() / np.float32(max(np.linalg.norm(features, 2) ** 2, 1e-30))
    y, radius = observed.signs.view(np.float32), math.sqrt(features.shape[1])
    x = ahead = zf(observed).soft
    for count in range(_ASCENT_ROUNDS):
        slopes = y * _kernel.log_ndtr_slope(y * (ahead @ features.T).view(np.float32))
        before, x = x, ahead + slopes.view(np.complex64) @ step
        x /= np.maximum(np.linalg.norm(x, axis=1, keepdims=True) / radius, 1)
        ahead = x + count / (count + 3) * (x - before)
    return stage_two(observed, with_row_norm(x, radius), _kernel.Cost.probit)
