"""Linear detectors. Each is one matrix (K, N), applied to the signs."""

import math

import numpy as np

from ...air.noise import noise_power
from ...solvers.svm import with_row_norm
from .. import bussgang
from ..detection import Detection
from .candidates import stage_one
from .problems import Observation


def mrc(seen: Observation) -> Detection:
    return _apply(seen, seen.channel.conj().T, seen.channel)


def zf(seen: Observation) -> Detection:
    return _apply(seen, np.linalg.pinv(seen.channel), seen.channel)


def bzf(seen: Observation) -> Detection:
    """Zero forcing on the Bussgang channel."""
    seen = with_snr(seen)
    effective = _bussgang_channel(seen)
    return _apply(seen, np.linalg.pinv(effective), effective)


def bmmse(seen: Observation) -> Detection:
    seen = with_snr(seen)
    matrix = bussgang.bmmse(seen.channel, 1, noise_of(seen), np.eye(len(seen.channel)))
    return _apply(seen, matrix, _bussgang_channel(seen))


def aqnm(seen: Observation) -> Detection:
    seen = with_snr(seen)
    matrix = bussgang.aqnm(seen.channel, 1, noise_of(seen), np.eye(len(seen.channel)))
    return _apply(seen, matrix, seen.channel)


def with_snr(seen: Observation) -> Observation:
    """If the SNR is not given, estimate it from the decisions of zero forcing."""
    return seen._replace(snr_db=zf(seen).snr_db) if seen.snr_db is None else seen


def noise_of(seen: Observation) -> float:
    return noise_power(seen.snr_db or 0)


def _bussgang_channel(seen: Observation) -> np.ndarray:
    powers = np.sum(np.abs(seen.channel) ** 2, axis=1) + noise_of(seen)
    return bussgang.gains(powers)[:, None] * seen.channel


def _apply(seen: Observation, matrix: np.ndarray, effective: np.ndarray) -> Detection:
    """Give each user the same gain, then scale each vector to √K as the SVM does."""
    gains = np.maximum(np.einsum("kn,nk->k", matrix, effective).real, 1e-30)
    soft = seen.signs @ (matrix / gains[:, None]).T.astype(np.complex64)
    return stage_one(seen, with_row_norm(soft, math.sqrt(len(matrix))))
