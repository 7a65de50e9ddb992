"""Channel models: each draws one block-fading channel at a time."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np

from .. import checks
from ..files.channel_sets import user_powers, with_power
from .covariance import Covariance, laplacian_covariance
from .noise import complex_normal
from .own_model import OwnModel
from .rays import Rician, Sparse, random_angles

RAY_MODELS = ("rician", "sparse")  # flat or with taps, as the waveform is
MODELS = ("rayleigh", "laplacian", "multipath", *RAY_MODELS)


class ChannelModel:
    """Draws channels (L, N, K), where L is 1 for flat fading. See `blocks.uplink_channel`.

    Attributes:
        covariance: (K, N, N) for the Laplacian model, else None.
        is_given: whether the channels are the user's own.
        is_rayleigh: whether they are flat and Gaussian, so that several can serve as one's paths.
    """

    def __init__(
        self,
        users: int,
        antennas: int,
        model: Any,
        rng: np.random.Generator,
        *,
        powers_db: Any = None,
        normalize: bool = True,
        taps: int = 8,
        angles_deg: Any = None,
        spread_deg: float = 10.0,
        rician_k_db: float | None = None,
        rays: int | None = None,
    ) -> None:
        self.antennas, self.users = checks.array_size(antennas, users)
        self._rng, self._gains = rng, _gains(powers_db, self.users)
        self.is_given = not isinstance(model, str)
        name = None if self.is_given else checks.choice("model", model, MODELS)
        self._own = None if name or callable(model) else self._own_channels(model, normalize)
        _check_is_used("rician_k_db", rician_k_db, name, "rician")
        _check_is_used("rays", rays, name, "sparse")
        taps = checks.whole_number("taps", taps, 1, checks.MAX_SUBCARRIERS + 1)
        self.taps = taps if name in ("multipath", *RAY_MODELS) else 1
        if self._own is not None and self._own.ndim == 4:
            self.taps = self._own.shape[1]
        self._source: OwnModel | Rician | Sparse | None = None
        shape = self.taps, self.antennas, self.users
        if callable(model):
            self._source = OwnModel(model, self.antennas, self.users)
            self.taps = self._source.taps
        elif name == "rician":
            angles = None if angles_deg is None else _angles(angles_deg, self.users)
            self._source = Rician(shape, rician_k_db, angles)
        elif name == "sparse":
            self._source = Sparse(shape, rays)
        self.is_rayleigh = self.taps == 1 and not self.is_given and self._source is None
        self.covariance: np.ndarray | None = None
        if name == "laplacian":
            angles = random_angles(rng, self.users) if angles_deg is None else angles_deg
            self.covariance = self._unit_power = laplacian_covariance(
                self.antennas, _angles(angles, self.users), spread_deg
            )
            if powers_db is not None:
                self.covariance = self._unit_power * self._gains[:, None, None] ** 2

    @cached_property
    def _factors(self) -> Covariance:
        """Left until the first draw: at the largest sizes it takes 1 GiB, and long."""
        return Covariance(self._unit_power)

    def draw(self, frame: int) -> np.ndarray:
        """The channel of frame number `frame`."""
        if self._source is not None:
            return self._with_gains(self._source.draw(self._rng))
        if self._own is None:
            return self._with_gains(self._random(self._rng))
        if self._own.ndim == 2:
            rows = self._rng.choice(len(self._own), self.users, replace=False)
            return self._with_gains(self._own[rows].T)
        return self._with_gains(self._own[frame % len(self._own)])

    def draw_like(self, channel: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """An independent draw of what fades in `channel`, the last one drawn.

        Rays keep their angles. Of the user's own `channel`, it keeps each entry's power.
        """
        if isinstance(self._source, Rician | Sparse):
            return self._with_gains(self._source.fade(rng))
        if self.is_given:
            return np.abs(channel) * complex_normal(rng, channel.shape)
        return self._with_gains(self._random(rng))

    def line_of_sight(self) -> np.ndarray | None:
        """What does not fade in the first tap of the last draw, (N, K)."""
        if isinstance(self._source, Rician):
            return self._source.line_of_sight * self._gains
        return None

    def _random(self, rng: np.random.Generator) -> np.ndarray:
        if self.covariance is None:
            return complex_normal(rng, (self.taps, self.antennas, self.users)) / self.taps**0.5
        white = complex_normal(rng, (self.users, self.antennas))
        return self._factors.colour(white[:, -self._factors.powers.shape[1] :])

    def _with_gains(self, channel: np.ndarray) -> np.ndarray:
        shape = (self.taps, self.antennas, self.users)
        return np.ascontiguousarray(channel * self._gains, np.complex64).reshape(shape)

    def _own_channels(self, source: Any, normalize: bool) -> np.ndarray:
        channels = checks.finite_array("channels", source)
        antennas, users = matrix = (self.antennas, self.users)
        if channels.shape == matrix:
            channels = channels[None]
        rows = channels.shape[1:] == (antennas,) and len(channels) >= users
        if not rows and (channels.shape[-2:] != matrix or channels.ndim > 4):
            raise ValueError(
                f"channels: got shape {channels.shape}, expected for {antennas} antennas and "
                f"{users} users (count, {antennas}, {users}), (count, taps, {antennas}, {users}), "
                f"or at least {users} single-user rows (count, {antennas})"
            )
        if rows:
            channels = with_power(channels[:, None, :, None], 1, "channels")[:, 0, :, 0]
            if len(channels) < users:
                raise ValueError(
                    f"channels: got {len(channels)} rows with power, expected at least {users}"
                )
        powers = user_powers(channels.reshape(len(channels), -1, antennas, 1 if rows else users))
        if not powers.any():
            raise ValueError("channels: got only zeros, expected some power")
        if not powers.all():
            warnings.warn(
                f"channels: {np.sum(powers == 0)} of {powers.size} users have no power (zero), "
                "so their data are lost",
                stacklevel=1,
            )
        if normalize:
            channels /= np.float32(np.sqrt(powers.mean() / antennas))
        return channels


def _check_is_used(setting: str, value: Any, model: str | None, its_model: str) -> None:
    if value is not None and model != its_model:
        raise ValueError(
            f"{setting}: got {value}, which only the model {its_model} uses; choose that model too"
        )


def _angles(angles_deg: Any, users: int) -> np.ndarray:
    angles = checks.numeric_array("angles_deg", angles_deg, ("users",))
    checks.same_size("angles_deg", len(angles), "values", "users", users)
    return np.array([checks.real_number("angles_deg", angle, -90, 90) for angle in angles.tolist()])


def _gains(powers_db: Any, users: int) -> np.ndarray:
    if powers_db is None:
        return np.ones(users, np.float32)
    powers = checks.numeric_array("powers_db", powers_db, ("users",))
    checks.same_size("powers_db", len(powers), "values", "users", users)
    levels = [checks.real_number("powers_db", power, -np.inf, 100) for power in powers.tolist()]
    return (10 ** (np.array(levels) / 20)).astype(np.float32)
