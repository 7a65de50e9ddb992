"""The paper's SVM estimator and detector for OFDM."""

import math

import numpy as np

from ...solvers.circulant import solve_circulant_svms
from ...solvers.svm import solve_svms, with_row_norm
from ..detection import Detection
from .decisions import decide
from .problems import Observation, Training


def estimate(training: Training) -> np.ndarray:
    """One SVM for each antenna, in all its taps from all users, scaled to norm √K."""
    start = training.initial
    initial = None if start is None else start.swapaxes(0, 1).reshape(start.shape[1], -1)
    rows = solve_svms(
        training.features(), training.samples(), training.svm, by_column=True, initial=initial
    )
    return training.channel(with_row_norm(rows, math.sqrt(training.spectra.shape[2])))


def detect(observed: Observation) -> Detection:
    """One SVM for each OFDM symbol, in all subcarriers at once, scaled to unit mean power."""
    spectra = solve_circulant_svms(
        observed.channel, observed.grid.used, observed.signs, observed.svm
    )
    soft = spectra.take(observed.grid.bins, axis=1)
    size = soft.shape[1] * soft.shape[2]
    return decide(
        observed, with_row_norm(soft.reshape(-1, size), math.sqrt(size)).reshape(soft.shape)
    )
