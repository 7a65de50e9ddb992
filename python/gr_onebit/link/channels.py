"""Channel models: each draws one block-fading channel at a time."""

from typing import Any

import numpy as np

from .. import _kernel, checks
from .noise import complex_normal

MODELS = ("rayleigh",)


class ChannelModel:
    """Draws channels (N, K) for `users` and `antennas`.

    Args:
        model: "rayleigh"; or the caller's own channels, as a stack (count, N, K) or one matrix
            (N, K), used in turn, or as single-user rows (count, N), from which K are drawn.
        powers_db: each user's power.
        normalize: scale the caller's channels, all by one factor, to unit mean power, which is
            what the SNR refers to.
    """

    def __init__(
        self,
        users: int,
        antennas: int,
        model: Any = "rayleigh",
        powers_db: Any = None,
        normalize: bool = True,
    ) -> None:
        self.antennas, self.users = checks.array_size(antennas, users)
        self._gains = _gains(powers_db, self.users)
        self._own: np.ndarray | None = None
        if isinstance(model, str):
            checks.choice("model", model, MODELS)
        else:
            self._own = self._own_channels(model, normalize)

    def draw(self, rng: np.random.Generator, frame: int) -> np.ndarray:
        """The channel of frame number `frame`."""
        if self._own is None:
            channel = complex_normal(rng, (self.antennas, self.users))
        elif self._own.ndim == 2:
            channel = self._own[rng.choice(len(self._own), self.users, replace=False)].T
        else:
            channel = self._own[frame % len(self._own)]
        return np.ascontiguousarray(channel * self._gains)

    def _own_channels(self, source: Any, normalize: bool) -> np.ndarray:
        channels = checks.finite_array("channels", source)
        matrix = (self.antennas, self.users)
        if channels.shape == matrix:
            channels = channels[None]
        rows = channels.shape[1:] == (self.antennas,) and len(channels) >= self.users
        if not rows and channels.shape[1:] != matrix:
            raise ValueError(
                f"channels: got shape {channels.shape}, expected matrices (count, {self.antennas}, "
                f"{self.users}) or at least {self.users} single-user rows (count, {self.antennas}) "
                f"for {self.antennas} antennas and {self.users} users"
            )
        power = np.mean(np.abs(channels.astype(complex)) ** 2)
        if power == 0:
            raise ValueError("channels: got only zeros, expected some power")
        return channels / np.float32(np.sqrt(power)) if normalize else channels


def _gains(powers_db: Any, users: int) -> np.ndarray:
    if powers_db is None:
        return np.ones(users, np.float32)
    powers = checks.numeric_array("powers_db", powers_db, ("users",))
    checks.same_size("powers_db", len(powers), "values", "users", users)
    levels = [checks.real_number("powers_db", power, -np.inf, 100) for power in powers.tolist()]
    return (10 ** (np.array(levels) / 20)).astype(np.float32)


def apply_channel(symbols: np.ndarray, channel: np.ndarray) -> np.ndarray:
    """Symbols (T, K) through a channel (N, K), giving samples (T, N)."""
    return _kernel.convolve(symbols, channel[None])
