"""Many SVMs that share one complex feature matrix."""

import numpy as np

from .. import _kernel
from . import liblinear
from .admm import Operator, solve_operator_svm
from .options import TOLERANCE, SvmOptions, report_unconverged

_WIDEST = 64  # for the kernel: a Newton step costs the cube of the width
_MAX_ITERATIONS = {"squared_hinge": 200, "hinge": 100_000}
_ROWS_FOR_A_COLUMN = 16  # with fewer, the active rows are no fair sample of them all
_LARGEST_TALL_C = 100  # beyond it, rounding in the updated Hessians can swamp the ridge
_TALL_ROUNDS = 40  # ordinary problems need under 25


def solve_svms(
    features: np.ndarray,
    signs: np.ndarray,
    options: SvmOptions,
    *,
    by_column: bool = False,
    initial: np.ndarray | None = None,
) -> np.ndarray:
    """For each problem, the w whose sign(features @ w) matches its signs by the widest margin.

    Real and imaginary parts are separate rows of the SVM.

    Args:
        features: (rows, width).
        signs: (problems, rows), or (rows, problems) if `by_column`.
        initial: (problems, width), directions to start from.

    Returns:
        complex64 (problems, width).
    """
    if options.backend == "sklearn":
        return liblinear.solve_each(features, signs.T if by_column else signs, options)
    if features.shape[1] > _WIDEST:
        return _solve_wide(features, signs if by_column else signs.T, options)
    weights, unconverged = _kernel.solve_svm(
        features, signs, by_column, *kernel_settings(options), initial
    )
    report_unconverged(unconverged)
    return weights


def refine_svms(
    features: np.ndarray, columns: np.ndarray, options: SvmOptions, initial: np.ndarray
) -> np.ndarray:
    """As `solve_svms` by column, but faster where the rows far outnumber the columns.

    That takes the default loss, back end and iteration limit.
    """
    rows, width = features.shape
    is_tall = width <= _WIDEST and rows >= _ROWS_FOR_A_COLUMN * width
    if not is_tall or options != SvmOptions(min(options.c, _LARGEST_TALL_C)):
        return solve_svms(features, columns, options, by_column=True, initial=initial)
    weights, converged = _kernel.solve_tall_svm(
        features, columns, options.c, TOLERANCE, _TALL_ROUNDS, initial
    )
    if not converged.all():  # as when the solution is zero
        left = ~converged
        weights[left] = solve_svms(
            features, columns[:, left], options, by_column=True, initial=weights[left]
        )
    return weights


def kernel_settings(options: SvmOptions) -> tuple[float, bool, float, int]:
    limit = options.max_iterations or _MAX_ITERATIONS[options.loss]
    return options.c, options.loss == "squared_hinge", TOLERANCE, limit


def _solve_wide(features: np.ndarray, columns: np.ndarray, options: SvmOptions) -> np.ndarray:
    """All problems as one, in the basis where the Gram matrix is diagonal."""
    features = features.astype(complex)
    values, basis = np.linalg.eigh(features.conj().T @ features)
    rotated = features @ basis
    curvature = np.outer(np.maximum(values, 0), np.ones(columns.shape[1]))
    operator = Operator(rotated.__matmul__, rotated.conj().T.__matmul__, curvature)
    return (basis @ solve_operator_svm(operator, columns, options)).T.astype(np.complex64)


def with_row_norm(rows: np.ndarray, norm: float) -> np.ndarray:
    """Each row scaled to `norm`; a zero row stays zero. Signs say nothing of length."""
    return _kernel.scale_rows(rows, norm)
