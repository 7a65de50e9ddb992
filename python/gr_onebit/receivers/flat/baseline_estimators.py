"""The channel estimators that the paper compares with, written from their descriptions."""

import math

import numpy as np

from ...solvers.svm import with_row_norm
from .. import bussgang
from .problems import Training

_PERCEPTRON_ROUNDS = 200


def least_squares(training: Training) -> np.ndarray:
    rows = np.linalg.lstsq(training.pilots, training.signs, rcond=None)[0].T
    return with_row_norm(rows, math.sqrt(rows.shape[1]))


def soft_svm(training: Training) -> np.ndarray:
    """As many pilot signs right as possible, with no margin.

    That count has no convex form. This is the pocket perceptron, from the least-squares estimate:
    step on the rows that are wrong, and keep the iterate with the fewest.
    """
    pilots, best = training.pilots, least_squares(training)
    y, norm = training.signs.view(np.float32), math.sqrt(pilots.shape[1])
    rows, fewest = best.copy(), np.full(len(best), np.inf)
    for step in range(_PERCEPTRON_ROUNDS):
        wrong = y * (pilots @ rows.T).view(np.float32) < 0
        count = wrong.sum(axis=0).reshape(-1, 2).sum(axis=1)
        best[count < fewest] = rows[count < fewest]
        fewest = np.minimum(fewest, count)
        if not fewest.any():
            break
        pull = (y * wrong).view(np.complex64).T @ pilots.conj()
        rows = with_row_norm(rows + with_row_norm(pull, 0.15 * norm / math.sqrt(1 + step)), norm)
    return best


def bmmse(training: Training) -> np.ndarray:
    """Bussgang LMMSE (Li et al., 2017): each antenna alone, or all together with a covariance."""
    signs, pilots, noise = training.signs, training.pilots, _noise(training)
    if training.covariance is None:
        return _as_channel(bussgang.bmmse(pilots, 1, noise, signs))
    bussgang.check_size(signs.size)
    (length, antennas), users = signs.shape, pilots.shape[1]
    covariances = np.broadcast_to(training.covariance.matrices(), (users, antennas, antennas))
    signal = np.tensordot(pilots[:, None] * pilots.conj(), covariances, 1).swapaxes(1, 2)
    weights = bussgang.bmmse_weights(signal.reshape(signs.size, -1), noise, signs.reshape(-1, 1))
    matched = pilots.conj().T @ weights.reshape(length, antennas)
    return _as_channel((covariances @ matched[..., None])[..., 0])


def aqnm(training: Training) -> np.ndarray:
    """LMMSE that takes the quantization error as white noise."""
    return _as_channel(bussgang.aqnm(training.pilots, 1, _noise(training), training.signs))


def _noise(training: Training) -> float:
    return bussgang.training_noise(training.snr_db, training.pilots, 1, training.signs)


def _as_channel(by_user: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(by_user.T, np.complex64)
