"""Expectation propagation on signs = sign(features @ w + noise), for many w at once.

Where an array is "by part", its real part is about Re w and its imaginary part about Im w.
"""

from typing import NamedTuple

import numpy as np

from .. import _kernel

_DISCRETE_ROUNDS = 8


class GaussianEp:
    """w has a circular Gaussian prior, which may change between rounds. Signs: (rows, problems)."""

    def __init__(self, signs: np.ndarray) -> None:
        self.rounds = 0
        self._signs = signs
        self._sites = np.zeros((2, 2 * len(signs), signs.shape[1]), np.float32)

    def round(
        self, features: np.ndarray, noise: np.ndarray, prior: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The mean and variance of w (problems, width), from its prior variance, shaped alike.

        `noise` holds powers, (rows, problems).
        """
        precision = (2 + 2j) / prior
        mean, by_part = _kernel.gaussian_ep_round(
            features, self._signs, noise, precision, self._sites
        )
        self.rounds += 1
        return mean, by_part.real + by_part.imag

    def weigh(self, variances: np.ndarray) -> np.ndarray:
        """The precision (problems, width) that features with these variances add, on average."""
        precisions = self._sites[0]
        return (precisions[0::2] + precisions[1::2]).T @ variances / 4


class Beliefs(NamedTuple):
    """Each is (problems, width); the last three are by part.

    `precision` and `shift` are the cavity: what the signs say of an entry, without its own prior.
    """

    indices: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    precision: np.ndarray
    shift: np.ndarray


def discrete_ep(
    features: np.ndarray, signs: np.ndarray, noise: np.ndarray, points: np.ndarray
) -> Beliefs:
    """Each entry of w is one of `points`. Signs are (problems, rows), and noise powers (rows,)."""
    indices, results = _kernel.discrete_ep(features, signs, noise, points, _DISCRETE_ROUNDS)
    return Beliefs(indices, *results)
