"""What we are measured against."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import LinearSVC

from .signals import flat_frame


def real_form(matrix: np.ndarray) -> np.ndarray:
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]).astype(float)


def linear_svc(features: np.ndarray, signs: np.ndarray, max_iter: int = 30) -> np.ndarray:
    """One fit for each row of `signs`, as the paper's authors run it. Features are in real form."""
    solutions = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for labels in np.hstack([signs.real, signs.imag]):
            model = LinearSVC(fit_intercept=False, dual=True, max_iter=max_iter)
            solutions.append(model.fit(features, labels).coef_[0])
    re, im = np.hsplit(np.array(solutions), 2)
    return re + 1j * im


def numpy_newton(features: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Our Newton steps, batched in NumPy in single precision, dropping problems that are done."""
    rows = features.astype(np.float32)
    labels = np.hstack([signs.real, signs.imag])
    size = rows.shape[1]
    products = (rows[:, :, None] * rows[:, None, :]).reshape(len(rows), -1)
    ridge = np.eye(size, dtype=np.float32) / 2
    w = 2 * np.linalg.solve(ridge + rows.T @ rows, rows.T @ labels.T).T
    live, active = np.arange(len(labels)), labels * (w @ rows.T) < 1
    for _ in range(20):
        hessians = ridge + (active.astype(np.float32) @ products).reshape(-1, size, size)
        w[live] = np.linalg.solve(hessians, ((active * labels[live]) @ rows)[..., None])[..., 0]
        now = labels[live] * (w[live] @ rows.T) < 1
        changed = (now != active).any(axis=1)
        live, active = live[changed], now[changed]
        if not len(live):
            break
    re, im = np.hsplit(w, 2)
    return re + 1j * im


def joint_linear_svc(frame: np.ndarray, pilots: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The paper's joint CE-DD, without stage 2, which would only add to its time."""
    known = pilots
    for _ in range(2):
        channel = linear_svc(real_form(known), frame[: len(known)].T)
        channel *= np.sqrt(pilots.shape[1]) / np.linalg.norm(channel, axis=1, keepdims=True)
        soft = linear_svc(real_form(channel), frame[len(pilots) :])
        known = np.vstack([pilots, points[np.abs(soft[..., None] - points).argmin(axis=2)]])
    return known[len(pilots) :]


def one_fit() -> tuple[Callable[[], Any], int]:
    """The baseline of the speed page, and how many LinearSVC fits it makes."""
    frame, pilots, channel = flat_frame()
    return partial(linear_svc, real_form(channel), frame[len(pilots) :]), len(frame) - len(pilots)
