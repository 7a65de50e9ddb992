"""Delays that need not be whole samples, and whether a waveform allows for them."""

import math
import warnings
from typing import Any

import numpy as np

from .. import checks
from ..waveform.layout import Layout

# A delay is a sinc under a Kaiser window, right to 0.2 % up to ±0.43 of the sample rate.
_HALF_WIDTH, _KAISER_BETA = 16, 6.0
LOOKAHEAD = _HALF_WIDTH - 1  # the taps before delay 0
PATHS, _DECAY_DB = 8, 10.0  # with a delay spread: how many, and how much weaker at its end
# In samples: the lateness that a channel's filter takes in, and that for which items are held.
MOST_FILTERED, _MOST_LATENESS = checks.MAX_SUBCARRIERS, 1 << 24
WEAKEST_COMBINATION = 0.3  # of taps, in amplitude: what the carriers show less of stays zero


def delay_filters(delays: np.ndarray, longest: float) -> np.ndarray:
    """Taps (..., filter_length) for delays (...) from 0 to `longest`. Tap LOOKAHEAD is delay 0."""
    from scipy.special import i0

    lags = np.arange(filter_length(longest)) - LOOKAHEAD - delays[..., None]
    inside = np.maximum(1 - (lags / _HALF_WIDTH) ** 2, 0)
    window = (inside > 0) * i0(_KAISER_BETA * np.sqrt(inside)) / i0(_KAISER_BETA)
    return (np.sinc(lags) * window).astype(np.float32)


def random_paths(
    rng: np.random.Generator, late: np.ndarray, spread: float, longest: float
) -> np.ndarray:
    """Filters (paths, K, taps) for senders who are `late` (K,): each path's delay and amplitude."""
    places = rng.random((PATHS, len(late)))
    powers = 10 ** (-_DECAY_DB / 10 * places)
    amplitudes = np.sqrt(powers / powers.sum(axis=0), dtype=np.float32)
    return amplitudes[..., None] * delay_filters(late + spread * places, longest)


def filter_length(longest: float) -> int:
    return LOOKAHEAD + math.ceil(longest) + _HALF_WIDTH


def fit_to_taps(layout: Layout, length: int) -> np.ndarray:
    """The matrix (taps, length) that takes such a filter to what a receiver estimates.

    That is the waveform's `taps` taps whose response on its carriers is nearest to the filter's.
    """
    pilots, data_cells = layout.cells()
    used = pilots.any(axis=(0, 2))
    used[data_cells % len(used)] = True
    # A frequency offset moves a signal onto the carriers next to its own.
    frequencies = np.fft.fftfreq(len(used))[used | np.roll(used, 1) | np.roll(used, -1)]
    ours, theirs = (
        np.exp(-2j * np.pi * np.outer(frequencies, delays))
        for delays in (np.arange(length) - LOOKAHEAD, np.arange(layout.taps))
    )
    return (np.linalg.pinv(theirs, WEAKEST_COMBINATION) @ ours).astype(np.complex64)


def check_lateness(lateness: Any, users: int) -> np.ndarray:
    """In samples: one number (no axes), which is the most to draw, or each user's own (K,)."""
    array = checks.numeric_array("lateness", 0 if lateness is None else lateness)
    if array.ndim:
        checks.same_size("lateness", array.size, "values", "users", users)
    for value in array.ravel().tolist():
        checks.real_number("lateness (samples)", value, 0, _MOST_LATENESS)
    return array.astype(float).reshape(-1 if array.ndim else ())


def check_channel_fits(layout: Layout, spread: float, latest: float) -> None:
    """For paths that span `spread` samples, of users who are up to `latest` samples late."""
    settings = layout.settings()
    if "taps" in settings:
        if spread + latest >= layout.taps:
            warnings.warn(
                f"the channel's delays reach {spread + latest:g} samples, but the waveform's taps "
                f"allow for less than {layout.taps}; expect errors, or raise taps and the prefix",
                stacklevel=1,
            )
        return
    if spread:
        raise ValueError(
            "model: got a multipath channel, which needs subcarriers (OFDM): its taps span "
            f"{spread + 1:g} samples"
        )
    symbol = settings.get("samples_per_symbol", 1)
    if latest and symbol == 1:
        raise ValueError(
            f"lateness: got {latest:g} samples, which needs subcarriers (OFDM) or more than one "
            "sample a symbol"
        )
    if latest > symbol:
        warnings.warn(
            f"users are up to {latest:g} samples late, more than the waveform's symbol of "
            f"{symbol}; expect errors, or use OFDM",
            stacklevel=1,
        )
