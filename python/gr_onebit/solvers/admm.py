"""One large SVM whose features are known only as a linear operator."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from . import liblinear
from .options import TOLERANCE, SvmOptions, report_unconverged

RELAXATION = 1.8
_ROUNDS_BETWEEN_CHECKS = 5
_MAX_ITERATIONS = 100_000


class Operator(NamedTuple):
    """A complex matrix G. `curvature`, shaped as x, is a diagonal that is at least GᴴG."""

    forward: Callable[[np.ndarray], np.ndarray]
    adjoint: Callable[[np.ndarray], np.ndarray]
    curvature: np.ndarray


def solve_operator_svm(operator: Operator, signs: np.ndarray, options: SvmOptions) -> np.ndarray:
    """Minimise ½‖x‖² + C Σ loss(signs · Gx), by ADMM on z = Gx.

    The step in x is exact where GᴴG is diagonal, and linearised elsewhere. A duality gap g puts x
    within √(2g) of the solution.
    """
    forward, adjoint, curvature = operator
    if options.backend == "sklearn":
        return liblinear.solve_dense(forward, curvature.shape, signs, options)
    c, squared = options.c, options.loss == "squared_hinge"
    penalty = (0.5 if squared else 0.7) * math.sqrt(c)  # about the fastest, by trial
    share, cap = (2 * c / (2 * c + penalty), math.inf) if squared else (1.0, c / penalty)
    gain = penalty / (1 + penalty * curvature)
    y = np.ascontiguousarray(signs, complex).view(float)
    x = np.zeros(curvature.shape, complex)
    margins, state, push = np.zeros((3, *y.shape))  # y Gx; y (z + u); what the loss adds to that
    if np.linalg.norm(adjoint(y.view(complex))) ** 2 <= 1e-11 * curvature.sum():
        return x
    for step in range(1, (options.max_iterations or _MAX_ITERATIONS) + 1):
        state += RELAXATION * (margins - state - push)
        push = np.minimum(np.maximum(share - share * state, 0), cap)
        x = gain * (curvature * x + adjoint((y * (state + 2 * push - margins)).view(complex)))
        margins = y * np.ascontiguousarray(forward(x)).view(float)
        if step % _ROUNDS_BETWEEN_CHECKS == 0:
            alpha, slack = penalty * push, np.maximum(1 - margins, 0)
            loss = c * slack**2 + alpha**2 / (4 * c) if squared else c * slack
            mismatch = np.linalg.norm(x - adjoint((y * alpha).view(complex)))
            gap = mismatch**2 / 2 + np.sum(loss - alpha * (1 - margins))
            if 2 * gap <= (TOLERANCE * np.linalg.norm(x)) ** 2:
                return x
    report_unconverged(1)
    return x
