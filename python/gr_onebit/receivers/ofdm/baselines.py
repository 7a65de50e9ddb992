"""The OFDM methods that the paper compares with, written from their descriptions."""

import math
from collections.abc import Callable

import numpy as np

from ...air.noise import noise_power
from ...solvers.svm import with_row_norm
from .. import bussgang
from ..detection import Detection
from .decisions import decide_spectra
from .problems import Observation, Training


def least_squares(training: Training) -> np.ndarray:
    # Guard bands leave combinations of taps all but unsounded; fitting those would fit noise.
    rows = np.linalg.lstsq(training.features(), training.samples(), rcond=0.1)[0].T
    return training.channel(with_row_norm(rows, math.sqrt(training.spectra.shape[2])))


def bmmse(training: Training) -> np.ndarray:
    return _lmmse(bussgang.bmmse, training)


def aqnm(training: Training) -> np.ndarray:
    return _lmmse(bussgang.aqnm, training)


def _lmmse(solve: Callable[..., np.ndarray], training: Training) -> np.ndarray:
    features, signs, variance = training.features(), training.samples(), 1 / training.taps
    noise = bussgang.training_noise(training.snr_db, features, variance, signs)
    return training.channel(solve(features, variance, noise, signs).T)


def rzf(observed: Observation) -> Detection:
    """Zero forcing in each bin, regularised by noise and distortion (Mollén et al., 2017)."""
    snr_db = observed.snr_db
    if snr_db is None:  # the distortion sets the regulariser's floor, so a first guess does
        snr_db = decide_spectra(observed, _equalise(observed, 0.1)).snr_db
    return decide_spectra(observed, _equalise(observed, noise_power(snr_db)))


def _equalise(observed: Observation, noise: float) -> np.ndarray:
    """Unbiased estimates (S, Nc, K), zero on the carriers that are never used."""
    size, bins = observed.grid.subcarriers, np.flatnonzero(observed.grid.occupied().any(axis=0))
    soft = np.zeros(observed.grid.pilots.shape, np.complex64)
    response = np.fft.fft(observed.channel, size, axis=0)[bins]
    power = np.linalg.norm(response) ** 2 / (size * response.shape[1])
    adjoint = response.conj().swapaxes(1, 2)
    ridge = bussgang.white_noise(power, noise) * np.eye(response.shape[2])
    matrices = np.linalg.solve(adjoint @ response + ridge, adjoint)
    gains = np.einsum("ckn,cnk->ck", matrices, response).real * bussgang.gains(power + noise)
    spectra = np.fft.fft(observed.signs, axis=1, norm="ortho")[:, bins]
    soft[:, bins] = (matrices @ spectra[..., None])[..., 0] / np.maximum(gains, 1e-30)
    return soft
