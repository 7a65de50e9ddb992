"""The way from the users to the antennas: fading, delays, offsets, phase noise and Doppler."""

import copy
from typing import Any

import numpy as np

from .. import _kernel, checks
from ..waveform.layout import Layout
from . import delays
from .channels import ChannelModel
from .clocks import PhaseNoise
from .rotation import check_offsets, phase_ramp

_DOPPLER_SHIFTS = 8  # each costs one convolution


class Propagation:
    """Takes a stream (T, K) through one channel after another. See `blocks.uplink_channel`.

    Args:
        rng: for the delays and for Doppler, so that they leave the model's own draws alone.
        layout: the waveform's, if it is known.

    Attributes:
        model: draws each frame's channel. It may be replaced by one of the same sizes.
        lookahead: how many later items an output item depends on.
        span: from a user's first path to its last, in samples.
    """

    def __init__(
        self,
        model: ChannelModel,
        rng: np.random.Generator,
        layout: Layout | None = None,
        *,
        frequency_offsets: Any = None,
        delay_spread: float = 0.0,
        lateness: Any = None,
        doppler: float = 0.0,
        linewidth: float = 0.0,
    ) -> None:
        self.model, self._rng = model, rng
        self._offsets = check_offsets(frequency_offsets, model.users)
        self._spread = checks.real_number("delay_spread", delay_spread, 0, checks.MAX_SUBCARRIERS)
        self._lateness = delays.check_lateness(lateness, model.users)
        self._doppler = checks.real_number("doppler (cycles a sample)", doppler, 0, 0.5)
        linewidth = checks.real_number("linewidth (cycles a sample)", linewidth, 0, 0.5)
        self._phases = PhaseNoise(linewidth, model.users, copy.deepcopy(rng)) if linewidth else None
        if layout is not None and not layout.aligned:
            layout = layout.of_user(0)  # type: ignore[attr-defined]
        if self._spread and not model.is_rayleigh:
            raise ValueError(
                f"delay_spread: got {delay_spread} for a model that has its own paths, expected "
                "the model rayleigh or laplacian"
            )
        span, latest = self._spread + model.taps - 1, float(self._lateness.max())
        if layout is not None:
            delays.check_channel_fits(layout, span, latest)
        self.span, self._longest = span, span + latest
        self.lookahead, taps, self._to_taps = 0, model.taps, None
        if self._spread or latest:
            self.lookahead, taps = delays.LOOKAHEAD, delays.filter_length(self._longest)
            rows = taps * model.users * (_DOPPLER_SHIFTS if self._doppler else 1)
            checks.frame_size("the channel's delays", rows, max(model.antennas, model.taps))
            self._to_taps = None if layout is None else delays.fit_to_taps(layout, taps)
        self._history = np.zeros((taps - 1 - self.lookahead, model.users), np.complex64)
        self._frame: int | None = None

    def begin_frame(self, frame: int, time: int) -> np.ndarray:
        """Change to the channel of frame number `frame`. Returns it, (L, N, K), as at `time`."""
        if frame != self._frame:
            self._draw(frame)
        self._frame, self._frame_start = frame, time
        channel = self._parts.sum(axis=0) if self._doppler else self._parts[0]
        if self._to_taps is None:
            channel = channel[self.lookahead :]
        else:
            channel = np.tensordot(self._to_taps, channel, 1)
        if self._phases is not None:
            channel = channel * self._phases.ahead(1)
        if self._offsets is None:
            return channel
        return channel * phase_ramp(self._offsets, np.array([time]))

    def __call__(self, symbols: np.ndarray, time: int, count: int) -> np.ndarray:
        """The samples (count, N) for the first `count` symbols, which begin at `time`.

        The symbols after those serve as the lookahead; where they run out, silence follows.
        """
        symbols = symbols[: count + self.lookahead]
        if self._offsets is not None:
            symbols = symbols * phase_ramp(self._offsets, time + np.arange(len(symbols)))
        if self._phases is not None:
            symbols = _product(symbols, self._phases.ahead(len(symbols)))
            self._phases.advance(count)
        if kept := len(self._history):
            silence = np.zeros((count + self.lookahead - len(symbols), self.model.users), "c8")
            symbols = np.concatenate([self._history, symbols, silence])
            self._history = symbols[count : count + kept].copy()
        if not self._doppler:
            return _kernel.convolve(symbols, self._parts[0])
        ramps = phase_ramp(self._shifts, time - self._frame_start + np.arange(count))
        samples = np.zeros((count, self.model.antennas), np.complex64)
        for part, ramp in zip(self._parts, ramps.T[..., None], strict=True):
            samples += _product(_kernel.convolve(symbols, part), ramp)
        return samples

    def _draw(self, frame: int) -> None:
        """The channel as parts (Doppler shifts, taps, N, K) that each rotate at their own rate."""
        model, rng = self.model, self._rng
        paths = model.draw(frame)
        if self._spread:
            others = [model.draw_like(paths, rng) for _ in range(delays.PATHS - 1)]
            paths = np.concatenate([paths, *others])
        filters = self._draw_filters() if self.lookahead else None
        parts = self._split_by_doppler(paths) if self._doppler else paths[None]
        if filters is not None:
            by_user = filters.transpose(1, 2, 0) @ parts.transpose(0, 3, 1, 2)
            parts = by_user.transpose(0, 2, 3, 1)
        self._parts = np.ascontiguousarray(parts, np.complex64)

    def _draw_filters(self) -> np.ndarray:
        """(paths, K, taps): each path's delay, and its share of the amplitude."""
        rng, users = self._rng, self.model.users
        late = self._lateness if self._lateness.ndim else self._lateness * rng.random(users)
        if not self._spread:
            return delays.delay_filters(np.arange(self.model.taps)[:, None] + late, self._longest)
        return delays.random_paths(rng, late, self._spread, self._longest)

    def _split_by_doppler(self, paths: np.ndarray) -> np.ndarray:
        """Clarke's model: independent parts of equal power that arrive from evenly spaced angles.

        They are drawn given that their sum is `paths`, the channel at the frame's first item. A
        line of sight does not fade: each user's joins one of the parts whole.
        """
        count, rng, taps = _DOPPLER_SHIFTS, self._rng, self.model.taps
        self._shifts = self._doppler * np.cos(np.pi * (np.arange(count) + rng.random()) / count)
        draws = [self.model.draw_like(paths, rng) for _ in range(count * len(paths) // taps)]
        free = np.reshape(draws, (count, *paths.shape))
        parts = paths / count + (free - free.mean(axis=0)) / count**0.5
        if (direct := self.model.line_of_sight()) is not None:
            chosen = np.arange(count)[:, None, None] == rng.integers(count, size=self.model.users)
            parts[:, 0] += direct * (chosen - 1 / count)
        return parts


def _product(values: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """As two real products, since NumPy may round a complex one differently at an array's end."""
    return values * turns.real + 1j * values * turns.imag
