"""Channels of plane waves at a half-wavelength linear array: Rician, and sparse.

Both give (L, N, K) with a mean power of 1 for each antenna and user, summed over the taps. `draw`
places the users anew. `fade` leaves them in place, and draws only the part that fades again.
"""

import math
from typing import Any

import numpy as np

from .. import checks
from .noise import complex_normal

SECTOR_DEG = 60  # random angles lie within this of broadside
DEFAULT_K_DB, DEFAULT_RAYS, _MOST_RAYS = 10.0, 3, 256


class Rician:
    """A line of sight on the first tap, with a random phase, and Rayleigh taps of equal power.

    Args:
        k_db: the power of the line of sight over that of all the rest.
        angles_deg: each user's direction (K,); None draws them for each channel.

    Attributes:
        line_of_sight: that of the last draw, (N, K).
    """

    def __init__(self, shape: tuple[int, int, int], k_db: Any, angles_deg: Any) -> None:
        k_db = DEFAULT_K_DB if k_db is None else k_db
        k_db = checks.real_number("rician_k_db", k_db, -math.inf)
        share = (1 + math.tanh(k_db * math.log(10) / 20)) / 2  # K / (K + 1), for infinite K too
        self._direct, self._scattered = math.sqrt(share), math.sqrt((1 - share) / shape[0])
        self._shape, self._angles = shape, angles_deg

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        _, antennas, users = self._shape
        angles = random_angles(rng, users) if self._angles is None else self._angles
        phases = np.exp(2j * np.pi * rng.random(users))
        self.line_of_sight = self._direct * phases * _steering(antennas, angles)
        channel = self.fade(rng)
        channel[0] += self.line_of_sight
        return channel

    def fade(self, rng: np.random.Generator) -> np.ndarray:
        return self._scattered * complex_normal(rng, self._shape)


class Sparse:
    """For each user a few rays, each with a random angle, a random tap and a Gaussian gain."""

    def __init__(self, shape: tuple[int, int, int], rays: Any) -> None:
        rays = DEFAULT_RAYS if rays is None else rays
        self._shape, self._rays = shape, checks.whole_number("rays", rays, 1, _MOST_RAYS)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        taps, antennas, users = self._shape
        self._paths = [
            (rng.integers(taps, size=users), _steering(antennas, random_angles(rng, users)))
            for _ in range(self._rays)
        ]
        return self.fade(rng)

    def fade(self, rng: np.random.Generator) -> np.ndarray:
        channel, users = np.zeros(self._shape, np.complex64), np.arange(self._shape[2])
        for taps, steering in self._paths:
            channel[taps, :, users] += (steering * complex_normal(rng, users.shape)).T
        return channel / math.sqrt(self._rays)


def random_angles(rng: np.random.Generator, users: int) -> np.ndarray:
    return rng.uniform(-SECTOR_DEG, SECTOR_DEG, users)


def _steering(antennas: int, angles_deg: np.ndarray) -> np.ndarray:
    """(N, K): exp(−jπ n sin θ), with the sign of `laplacian_covariance`."""
    phases = np.pi * np.outer(np.arange(antennas), np.sin(np.radians(angles_deg)))
    return np.exp(-1j * phases).astype(np.complex64)
