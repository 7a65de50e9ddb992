"""Transmitters that keep their own time: any start, their own sample rate, and phase noise."""

import functools
import math
from typing import Any

import numpy as np

from .. import checks
from ..waveform.layout import Layout
from . import delays
from .noise import generator

_MOST_PPM = 1000
_FRACTIONS = 2048  # of a sample, to which a time is rounded: an error below 0.1 %


def own_timing(layout: Layout | None, lateness: np.ndarray) -> bool:
    """Whether lateness delays each user's whole stream, and is no part of a frame's channel."""
    return bool(lateness.max() > delays.MOST_FILTERED or (layout and not layout.aligned))


class Clocks:
    """Puts a stream (T, K) on the receiver's clock: item n comes at start + n / (1 + ppm / 1e6).

    Attributes:
        starts, ppm: (K,).
        lateness: what is left of it for `Propagation`.
        in_use: False if the stream would stay as it is.
    """

    def __init__(
        self,
        users: int,
        rng: np.random.Generator,
        layout: Layout | None = None,
        lateness: Any = None,
        clock_ppm: Any = None,
    ) -> None:
        late, ppm = delays.check_lateness(lateness, users), _check_ppm(clock_ppm, users)
        self.ppm = ppm if ppm.ndim else ppm * rng.uniform(-1, 1, users)
        self.starts, self.lateness = np.zeros(users), lateness
        if own_timing(layout, late):
            self.starts, self.lateness = late if late.ndim else late * rng.random(users), None
            if layout is not None and layout.aligned:
                delays.check_channel_fits(layout, 0, float(late.max()))
        self.in_use = bool(self.starts.any() or self.ppm.any())
        # The items from `_first` to `_end`, between two zeros that stand for all others.
        self._held = np.zeros((users, 2), np.complex64)
        self._first = self._end = self._time = 0

    def __call__(self, symbols: np.ndarray) -> np.ndarray:
        """Takes the next items, and gives those that no later one can change."""
        if not self.in_use:
            return symbols
        self._hold(symbols)
        known = self._arrivals(self._end - delays.LOOKAHEAD - 2).min()
        return self._until(min(math.floor(known), self._end))

    def finish(self) -> np.ndarray:
        """The rest, up to the last user's last item."""
        return self._until(max(math.ceil(self._arrivals(self._end).max()), self._end))

    def alone(self, frame: np.ndarray) -> np.ndarray:
        """In place of the other two: as many items as `frame` has, with silence around it."""
        if not self.in_use:
            return frame
        self._hold(frame)
        return self._until(len(frame))

    def _arrivals(self, item: int) -> np.ndarray:
        return self.starts + item / (1 + self.ppm / 1e6)

    def _places(self, times: Any, user: Any) -> np.ndarray:
        return (times - self.starts[user]) * (1 + self.ppm[user] / 1e6)

    def _hold(self, symbols: np.ndarray) -> None:
        if self._end + len(symbols) - self._first + 2 > self._held.shape[1]:
            oldest = math.floor(self._places(self._time, slice(None)).min()) - delays.LOOKAHEAD
            first = min(max(oldest, self._first), self._end)
            kept = self._held[:, 1 + first - self._first : 1 + self._end - self._first]
            self._held = np.pad(kept, ((0, 0), (1, kept.shape[1] + 2 * len(symbols) + 1)))
            self._first = first
        self._held[:, 1 + self._end - self._first :][:, : len(symbols)] = symbols.T
        self._end += len(symbols)

    def _until(self, end: int) -> np.ndarray:
        times = np.arange(self._time, end)
        self._time += len(times)
        heard = np.zeros((len(self._held), len(times)), np.complex64)
        for user, held in enumerate(self._held):
            steps = np.rint(self._places(times, user) * _FRACTIONS).astype(np.int64)
            items, fractions = np.divmod(steps, _FRACTIONS)
            for lag, weights in enumerate(_interpolators(), 1 - self._first - delays.LOOKAHEAD):
                heard[user] += held.take(items + lag, mode="clip") * weights.take(fractions)
        return heard.T.copy()


class PhaseNoise:
    """Each user's phase as a random walk, which gives a carrier a Lorentzian line.

    Args:
        linewidth: its full width at half power, in cycles a sample.
    """

    def __init__(self, linewidth: float, users: int, rng: np.random.Generator) -> None:
        self._step = math.sqrt(2 * math.pi * linewidth)
        self._rng = generator(int(rng.integers(1 << 62)), "phase noise")
        self._phases = np.zeros((1, users))

    def ahead(self, count: int) -> np.ndarray:
        """The factors (count, K) for the next items."""
        if (missing := count + 1 - len(self._phases)) > 0:
            steps = self._rng.normal(0, self._step, (missing, self._phases.shape[1]))
            walk = np.cumsum(np.concatenate([self._phases[-1:], steps]), axis=0)
            self._phases = np.concatenate([self._phases[:-1], walk])
        return np.exp(1j * self._phases[:count]).astype(np.complex64)

    def advance(self, count: int) -> None:
        """Past items that `ahead` has given."""
        self._phases = self._phases[count:]


@functools.cache
def _interpolators() -> np.ndarray:
    """(taps, fractions): the weights of the items around a time that lies between two."""
    return delays.delay_filters(np.arange(_FRACTIONS) / _FRACTIONS, 1).T.copy()


def _check_ppm(clock_ppm: Any, users: int) -> np.ndarray:
    """One number (no axes), which is the most to draw, or each user's own (K,)."""
    array = checks.numeric_array("clock_ppm", 0 if clock_ppm is None else clock_ppm)
    if array.ndim:
        checks.same_size("clock_ppm", array.size, "values", "users", users)
    for value in array.ravel().tolist():
        checks.real_number("clock_ppm", value, -_MOST_PPM if array.ndim else 0, _MOST_PPM)
    return array.astype(float).reshape(-1 if array.ndim else ())
