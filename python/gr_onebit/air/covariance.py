"""Spatial covariance: the Laplacian model, and checking and factoring a user's matrices."""

import functools
import hashlib
import math
from typing import Any

import numpy as np

from .. import checks
from ..files.arrays import is_path, read_array

_ROUNDING = 1e-5  # relative to the largest eigenvalue: a matrix stored as complex64 passes
_VALUES_AT_ONCE = 1 << 22  # the temporary arrays are several times as large


class Covariance:
    """Each user's covariance as Cₖ = Rₖ Rₖᴴ, where the columns of Rₖ are orthogonal.

    Attributes:
        roots: R, (K or 1, N, rank). Singular matrices have columns of zeros, or fewer columns.
        powers: the squared norms of those columns, (K or 1, rank): the eigenvalues.
    """

    def __init__(self, matrices: np.ndarray) -> None:
        stack = matrices.reshape(-1, *matrices.shape[-2:])
        values, vectors = np.empty(stack.shape[:2]), np.empty(stack.shape, complex)
        step = max(_VALUES_AT_ONCE // stack[0].size, 1)
        for first in range(0, len(stack), step):
            some = slice(first, first + step)
            values[some], vectors[some] = np.linalg.eigh(_hermitian(stack[some]))
        if np.any(values[:, 0] < -_ROUNDING * values[:, -1]) or values.max() <= 0:
            raise ValueError(
                f"covariance: got the eigenvalue {values.min():.3g}, expected Hermitian positive "
                "semidefinite, and not zero"
            )
        values = np.where(values > 1e-7 * values[:, -1:], values, 0)
        rank = np.count_nonzero(values, axis=1).max()
        vectors *= np.sqrt(values)[:, None]
        self.powers, self.roots = values[:, -rank:], vectors[:, :, -rank:]
        if step >= len(stack):  # small enough to copy
            self.roots = np.ascontiguousarray(self.roots)

    @functools.cached_property
    def _adjoints(self) -> np.ndarray:
        return np.conj(self.roots.swapaxes(1, 2), order="C")

    def colour(self, white: np.ndarray) -> np.ndarray:
        """Coordinates (K, rank) to a channel (N, K)."""
        return (self.roots @ white[..., None])[..., 0].T

    def project(self, channel: np.ndarray) -> np.ndarray:
        """The adjoint of `colour`."""
        return (self._adjoints @ np.ascontiguousarray(channel.T)[..., None])[..., 0]

    def matrices(self) -> np.ndarray:
        return self.roots @ self._adjoints


def _hermitian(matrices: np.ndarray) -> np.ndarray:
    stack = matrices.astype(complex)
    asymmetry = np.abs(stack - stack.conj().swapaxes(1, 2)).max(axis=(1, 2))
    if np.any(asymmetry > _ROUNDING * np.abs(stack).max(axis=(1, 2))):
        raise ValueError(
            f"covariance: got a matrix that differs from its conjugate transpose by "
            f"{asymmetry.max():.3g}, expected Hermitian positive semidefinite"
        )
    return stack


_latest: dict[bytes, Covariance] = {}  # the same matrices come with every frame


def as_covariance(source: Any, antennas: int, users: int) -> Covariance | None:
    """Check matrices (K, N, N) or (N, N), and factor them unless that was just done."""
    if source is None or isinstance(source, Covariance):
        return source
    if is_path(source):
        source = read_array(source, "covariance", antennas=antennas, users=users)
    matrices = checks.finite_array("covariance", source)
    if matrices.shape not in ((antennas, antennas), (users, antennas, antennas)):
        raise ValueError(
            f"covariance: got shape {matrices.shape}, expected {(users, antennas, antennas)} or "
            f"{(antennas, antennas)}"
        )
    key = hashlib.blake2b(matrices.data, salt=str(antennas).encode()).digest()
    covariance = _latest.get(key) or Covariance(matrices)
    _latest.clear()
    _latest[key] = covariance
    return covariance


def laplacian_covariance(antennas: int, angles_deg: Any, spread_deg: float = 10.0) -> np.ndarray:
    """The covariance at a half-wavelength linear array, (N, N) for one angle or (K, N, N).

    C[m, n] = ∫ exp(−jπ(m − n) sin θ) p(θ) dθ over ±90°, with p ∝ exp(−√2 |θ − angle| / spread).
    """
    antennas = checks.antennas(antennas)
    angles = checks.numeric_array("angles_deg", angles_deg)
    spread = math.radians(checks.real_number("spread_deg", spread_deg, 1e-3, 180))
    nodes, weights = _quadrature(40 + 2 * antennas)
    columns = []
    for angle in angles.ravel().tolist():
        centre = math.radians(checks.real_number("angles_deg", angle, -90, 90))
        # One rule on each side of the peak, since p has a corner there.
        reach = np.clip(np.array([-1, 1]) * math.pi / 2 - centre, -15 * spread, 15 * spread)
        offsets = np.outer(reach, nodes).ravel()
        mass = np.outer(np.abs(reach), weights).ravel() * np.exp(
            -(2**0.5) * np.abs(offsets) / spread
        )
        steering = np.vander(np.exp(-1j * np.pi * np.sin(centre + offsets)), antennas, True)
        columns.append(mass @ steering / mass.sum())
    lags = np.subtract.outer(np.arange(antennas), np.arange(antennas))
    ahead = np.reshape(columns, (*angles.shape, antennas)).astype(np.complex64)
    by_lag = np.concatenate([ahead, ahead[..., :0:-1].conj()], axis=-1)  # negative lags at the end
    return by_lag.take(lags, axis=-1)


@functools.lru_cache(maxsize=4)
def _quadrature(order: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes and weights on (0, 1)."""
    from scipy.special import roots_legendre

    nodes, weights = roots_legendre(order)
    return (nodes + 1) / 2, weights / 2
