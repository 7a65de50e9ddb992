"""Linear detectors. Each is one matrix (K, N), applied to the signs."""

import math

import numpy as np

from ...air.noise import noise_power
from ...solvers.svm import with_row_norm
from .. import bussgang
from ..detection import Detection
from .candidates import stage_one
from .problems import Observation


def mrc(observed: Observation) -> Detection:
    return _apply(observed, observed.channel.conj().T, observed.channel)


def zf(observed: Observation) -> Detection:
    return _apply(observed, np.linalg.pinv(observed.channel), observed.channel)


def bzf(observed: Observation) -> Detection:
    """Zero forcing on the Bussgang channel."""
    observed = with_snr(observed)
    effective = _bussgang_channel(observed)
    return _apply(observed, np.linalg.pinv(effective), effective)


def bmmse(observed: Observation) -> Detection:
    observed = with_snr(observed)
    matrix = bussgang.bmmse(observed.channel, 1, noise_of(observed), np.eye(len(observed.channel)))
    return _apply(observed, matrix, _bussgang_channel(observed))


def aqnm(observed: Observation) -> Detection:
    observed = with_snr(observed)
    matrix = bussgang.aqnm(observed.channel, 1, noise_of(observed), np.eye(len(observed.channel)))
    return _apply(observed, matrix, observed.channel)


def with_snr(observed: Observation) -> Observation:
    """If the SNR is not given, estimate it from the decisions of zero forcing."""
    return observed._replace(snr_db=zf(observed).snr_db) if observed.snr_db is None else observed


def noise_of(observed: Observation) -> float:
    return noise_power(observed.snr_db or 0)


def _bussgang_channel(observed: Observation) -> np.ndarray:
    powers = np.sum(np.abs(observed.channel) ** 2, axis=1) + noise_of(observed)
    return bussgang.gains(powers)[:, None] * observed.channel


def _apply(observed: Observation, matrix: np.ndarray, effective: np.ndarray) -> Detection:
    """Give each user the same gain, then scale each vector to √K as the SVM does."""
    gains = np.maximum(np.einsum("kn,nk->k", matrix, effective).real, 1e-30)
    soft = observed.signs @ (matrix / gains[:, None]).T.astype(np.complex64)
    return stage_one(observed, with_row_norm(soft, math.sqrt(len(matrix))))
