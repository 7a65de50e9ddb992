"""A user's own function as the channel model: calling it, and checking what it returns."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from .noise import generator


class OwnModel:
    """Draws (L, N, K) from `function(rng, antennas, users)`, which returns that or (N, K).

    Attributes:
        taps: L, which trial calls find out. They leave the caller's random numbers alone.
    """

    def __init__(self, function: Callable[..., Any], antennas: int, users: int) -> None:
        try:
            inspect.signature(function).bind(None, antennas, users)
        except (TypeError, ValueError) as error:
            raise TypeError(
                f"model: got a function with other parameters ({error}), expected "
                "(rng, antennas, users)"
            ) from None
        self._function, self._matrix = function, (antennas, users)
        first, again = (self._checked(generator(0, "own model")) for _ in range(2))
        if first.shape != again.shape or np.abs(first - again).max() > 1e-4 * np.abs(first).max():
            raise ValueError(
                "model: got two different channels from the same random numbers, expected a "
                "function that draws only from its argument rng, so that a seed repeats a run"
            )
        self.taps = len(first)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        channel = self._checked(rng)
        checks.same_size("the model's result", len(channel), "taps", "its first", self.taps)
        return channel

    def _checked(self, rng: np.random.Generator) -> np.ndarray:
        channel = checks.finite_array("the model's result", self._call(rng))
        if channel.shape[-2:] != self._matrix or channel.ndim > 3:
            raise ValueError(
                f"the model's result: got shape {channel.shape}, expected (antennas, users) = "
                f"{self._matrix}, or (taps, antennas, users)"
            )
        return channel.reshape(-1, *self._matrix)

    def _call(self, rng: np.random.Generator) -> Any:
        """Alone in a function, by which a traceback shows where the user's code begins."""
        return self._function(rng, *self._matrix)
