"""The paper's channel estimator and two-stage detector."""

import math

import numpy as np

from .._kernel import Cost
from ..link.detection import Detection
from ..solvers.svm import solve_svms, with_row_norm
from . import correlated
from .candidates import stage_two
from .problems import Observation, Training


def estimate(training: Training) -> np.ndarray:
    """One SVM for each antenna, with the pilots as features. Rows (N, K) have norm √K."""
    if training.covariance is not None:
        return correlated.estimate(training, training.covariance)
    rows = solve_svms(
        training.pilots, training.signs, training.svm, by_column=True, initial=training.initial
    )
    return with_row_norm(rows, math.sqrt(rows.shape[1]))


def detect(seen: Observation) -> Detection:
    """One SVM for each vector, with the channel as features; then a search near its solution."""
    vectors = solve_svms(seen.channel, seen.signs, seen.svm, initial=seen.initial)
    soft = with_row_norm(vectors, math.sqrt(vectors.shape[1]))
    return stage_two(seen, soft, Cost.weighted_hamming)
