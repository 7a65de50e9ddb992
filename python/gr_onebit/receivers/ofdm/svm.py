"""The paper's SVM estimator and detector for OFDM."""

import math

import numpy as np

from ...solvers.circulant import solve_circulant_svms
from ...solvers.svm import refine_svms, solve_svms, with_row_norm
from ..detection import Detection
from .decisions import decide_spectra
from .problems import Observation, Training


def estimate(training: Training) -> np.ndarray:
    """One SVM for each antenna, in all its taps from all users, scaled to norm √K."""
    problems, start = (training.features(), training.samples(), training.svm), training.initial
    if start is None:
        rows = solve_svms(*problems, by_column=True)
    else:
        rows = refine_svms(*problems, start.swapaxes(0, 1).reshape(start.shape[1], -1))
    return training.channel(with_row_norm(rows, math.sqrt(training.spectra.shape[2])))


def detect(observed: Observation) -> Detection:
    return decide_spectra(observed, soft_spectra(observed))


def soft_spectra(observed: Observation) -> np.ndarray:
    """One SVM for each OFDM symbol, in all its occupied subcarriers at once: (S, Nc, K).

    Signs say nothing of amplitude, so each symbol is scaled to the energy that was sent.
    """
    soft = np.zeros(observed.grid.pilots.shape, np.complex64)
    for symbols, used, energy in observed.grid.symbol_groups:
        spectra = solve_circulant_svms(
            observed.channel, used, observed.signs[symbols], observed.svm
        )
        rows = with_row_norm(spectra.reshape(len(spectra), -1), math.sqrt(energy))
        soft[symbols] = rows.reshape(spectra.shape)
    return soft
