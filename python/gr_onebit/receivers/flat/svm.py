"""The paper's channel estimator and two-stage detector."""

import math

import numpy as np

from ... import _kernel
from ...solvers.options import report_unconverged
from ...solvers.svm import kernel_settings, solve_svms, with_row_norm
from ..detection import Detection
from . import correlated
from .candidates import search_settings, searched, stage_two
from .problems import Observation, Training


def estimate(training: Training) -> np.ndarray:
    """One SVM for each antenna, with the pilots as features. Rows (N, K) have norm √K."""
    if training.covariance is not None:
        return correlated.estimate(training, training.covariance)
    rows = solve_svms(training.pilots, training.signs, training.svm, by_column=True)
    return with_row_norm(rows, math.sqrt(rows.shape[1]))


def detect(observed: Observation) -> Detection:
    """One SVM for each vector, with the channel as features; then a search near its solution."""
    if observed.svm.backend == "native" and observed.gamma != 1:  # the steps below, in one call
        soft, indices, snr_db, unconverged = _kernel.both_stages(
            observed.channel,
            observed.signs,
            *kernel_settings(observed.svm),
            None,
            observed.constellation.points,
            *search_settings(observed),
        )
        report_unconverged(unconverged)
        return searched(observed, soft, indices, snr_db)
    vectors = solve_svms(observed.channel, observed.signs, observed.svm)
    soft = with_row_norm(vectors, math.sqrt(vectors.shape[1]))
    return stage_two(observed, soft, _kernel.Cost.weighted_hamming)
