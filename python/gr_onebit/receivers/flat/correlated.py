"""The paper's estimator for correlated channels: an SVM with a Mahalanobis margin."""

import numpy as np

from ...air.covariance import Covariance
from ...solvers.admm import Operator, solve_operator_svm
from ...solvers.svm import with_row_norm
from .problems import Training


def estimate(training: Training, covariance: Covariance) -> np.ndarray:
    """Minimise ½ Σₖ hₖᴴ Cₖ⁻¹ hₖ + C Σ loss, and scale to the channel's expected norm.

    With hₖ = Rₖ uₖ it is a plain SVM in u, whether or not Cₖ has an inverse.
    """
    pilots = training.pilots.astype(complex)
    conjugate = pilots.conj()
    gram = conjugate.T @ pilots
    energies = gram.diagonal().real
    overlap = np.linalg.eigvalsh(gram / np.sqrt(np.outer(energies, energies)))[-1]  # 1: orthogonal
    operator = Operator(
        forward=lambda white: pilots @ covariance.colour(white).T,
        adjoint=lambda samples: covariance.project(samples.T @ conjugate),
        curvature=overlap * energies[:, None] * covariance.powers,
    )
    channel = covariance.colour(solve_operator_svm(operator, training.signs, training.svm))
    norm = np.sqrt(covariance.powers.sum(axis=1).mean() * len(energies))
    return with_row_norm(channel.reshape(1, -1), norm).reshape(channel.shape)
