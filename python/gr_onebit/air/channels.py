"""Channel models: each draws one block-fading channel at a time."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np

from .. import checks
from ..files.channel_sets import user_powers, with_power
from .covariance import Covariance, laplacian_covariance
from .noise import complex_normal

MODELS = ("rayleigh", "laplacian", "multipath")


class ChannelModel:
    """Draws channels (L, N, K), where L is 1 for flat fading. See `blocks.uplink_channel`.

    Attributes:
        covariance: (K, N, N) for the Laplacian model, else None.
        is_given: whether the channels are the user's own.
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
    ) -> None:
        self.antennas, self.users = checks.array_size(antennas, users)
        self._rng, self._gains = rng, _gains(powers_db, self.users)
        self._own = None if isinstance(model, str) else self._own_channels(model, normalize)
        self.is_given = self._own is not None
        name = checks.choice("model", model, MODELS) if self._own is None else None
        taps = checks.whole_number("taps", taps, 1, checks.MAX_SUBCARRIERS + 1)
        self.taps = taps if name == "multipath" else 1
        if self._own is not None and self._own.ndim == 4:
            self.taps = self._own.shape[1]
        self.covariance: np.ndarray | None = None
        if name == "laplacian":
            angles = rng.uniform(-60, 60, self.users) if angles_deg is None else angles_deg
            angles = checks.numeric_array("angles_deg", angles, ("users",))
            checks.same_size("angles_deg", len(angles), "values", "users", self.users)
            self.covariance = self._unit_power = laplacian_covariance(
                self.antennas, angles, spread_deg
            )
            if powers_db is not None:
                self.covariance = self._unit_power * self._gains[:, None, None] ** 2

    @cached_property
    def _factors(self) -> Covariance:
        """Left until the first draw: at the largest sizes it takes 1 GiB, and long."""
        return Covariance(self._unit_power)

    def draw(self, frame: int) -> np.ndarray:
        """The channel of frame number `frame`."""
        if self._own is None:
            return self._with_gains(self._random(self._rng))
        if self._own.ndim == 2:
            rows = self._rng.choice(len(self._own), self.users, replace=False)
            return self._with_gains(self._own[rows].T)
        return self._with_gains(self._own[frame % len(self._own)])

    def draw_like(self, channel: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """An independent draw. Of the user's own `channel`, it keeps each entry's power."""
        if self.is_given:
            return np.abs(channel) * complex_normal(rng, channel.shape)
        return self._with_gains(self._random(rng))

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


def _gains(powers_db: Any, users: int) -> np.ndarray:
    if powers_db is None:
        return np.ones(users, np.float32)
    powers = checks.numeric_array("powers_db", powers_db, ("users",))
    checks.same_size("powers_db", len(powers), "values", "users", users)
    levels = [checks.real_number("powers_db", power, -np.inf, 100) for power in powers.tolist()]
    return (10 ** (np.array(levels) / 20)).astype(np.float32)
