"""The second back end: scikit-learn's LinearSVC, one fit for each problem."""

import math
import threading
import warnings
from collections.abc import Callable

import numpy as np

from .options import SvmOptions, report_unconverged

_one_at_a_time = threading.Lock()  # liblinear's random state and the warning filters are global


def solve_each(features: np.ndarray, signs: np.ndarray, options: SvmOptions) -> np.ndarray:
    """Features (rows, width) and signs (problems, rows) to weights (problems, width)."""
    from sklearn.exceptions import ConvergenceWarning  # slow to import, and seldom needed
    from sklearn.svm import LinearSVC

    real = np.block([[features.real, -features.imag], [features.imag, features.real]]).astype(float)
    # LinearSVC insists on two classes. Negating a row with its label changes nothing else.
    labels = np.resize([1.0, -1.0], len(real))
    limit = options.max_iterations or 1_000_000
    model = LinearSVC(
        C=options.c,
        loss=options.loss,
        fit_intercept=False,
        dual=True,
        tol=1e-5,
        max_iter=limit,
        random_state=0,
    )
    weights = np.zeros((len(signs), features.shape[1]), np.complex64)
    unconverged = 0
    with _one_at_a_time, warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for problem, row in enumerate(signs):
            signed = real * np.concatenate([row.real, row.imag])[:, None]
            if np.linalg.norm(signed.sum(axis=0)) > 3e-6 * np.linalg.norm(signed):  # else w = 0
                re, im = model.fit(signed * labels[:, None], labels).coef_.reshape(2, -1)
                weights[problem] = re + 1j * im
                unconverged += model.n_iter_ >= limit
    report_unconverged(unconverged)
    return weights


def solve_dense(
    forward: Callable[[np.ndarray], np.ndarray],
    shape: tuple[int, ...],
    signs: np.ndarray,
    options: SvmOptions,
) -> np.ndarray:
    """One problem whose features are a linear function of an array of `shape`."""
    width = math.prod(shape)
    if width * signs.size > 1 << 24:
        raise ValueError(
            f"backend: sklearn needs the dense matrix, here {2 * signs.size} x {2 * width}, "
            "expected at most 2^26 entries; use the native back end"
        )
    columns = [forward(np.eye(1, width, i, complex).reshape(shape)).ravel() for i in range(width)]
    return solve_each(np.transpose(columns), signs.reshape(1, -1), options).reshape(shape)
