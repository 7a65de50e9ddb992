"""The ADCs: uniform quantizers of 1 to 4 bits, whose levels are the odd numbers."""

import math
import warnings
from typing import Any

import numpy as np

from .. import _kernel, checks
from ..checks import Bits
from .comparators import bipolar
from .gain_control import GainControl

# The step that gives a Gaussian input of unit variance the least squared error (Max, 1960).
BEST_STEPS = {1: 1.596, 2: 0.9957, 3: 0.5860, 4: 0.3352}


def quantize(samples: Any, bits: Any = 1, step: Any = None) -> np.ndarray:
    """Simulate ADCs: round I and Q to the levels ±1, ±3, … ±(2^bits − 1), as complex64.

    One bit gives the signs. Zero counts as positive. bits=None leaves the values as they are.

    Args:
        bits: one value, or a list with one for each antenna (the last axis).
        step: the distance between the quantizer's thresholds: one number, or one for each
            antenna. None is a gain control, which sets each antenna's step from its power.
    """
    array = checks.numeric_array("samples", samples)
    antennas = array.shape[-1] if array.ndim else 1
    bits = checks.antenna_bits(bits, antennas)
    steps = None if step is None else np.broadcast_to(check_step(step, antennas), antennas)
    if not isinstance(bits, tuple):
        return _quantized("samples", array, bits, steps)
    levels, rows = _signs("samples", array), np.atleast_2d(array)
    for own, some in resolutions(bits, antennas):
        own_steps = None if steps is None else steps[some]
        levels[..., some] = _quantized("samples", rows.take(some, -1), own, own_steps)
    return levels


def resolutions(bits: Bits, antennas: int) -> list[tuple[int | None, np.ndarray]]:
    """Each resolution that occurs, and the numbers of its antennas."""
    if not isinstance(bits, tuple):
        return [(bits, np.arange(antennas))]
    return [(own, np.flatnonzero([b == own for b in bits])) for own in dict.fromkeys(bits)]


def levels_of(name: str, array: np.ndarray, bits: Bits) -> np.ndarray:
    """A frame (items, N) as `bits` bits show it. Levels of that many bits stay as they are."""
    warn_if_real(name, array)
    array = bipolar(array)
    if not isinstance(bits, tuple):
        return _as_levels(name, array, bits)
    levels = _signs(name, array)
    for own, some in resolutions(bits, len(bits)):
        levels[..., some] = _as_levels(name, array.take(some, -1), own)
    return levels


def _as_levels(name: str, array: np.ndarray, bits: int | None) -> np.ndarray:
    if bits is None or bits == 1:
        return _quantized(name, array, bits)
    values = _quantized(name, array, None)
    if not are_levels(values, bits):
        return _quantized(name, array, bits)
    parts = values.view(np.float32)
    parts[parts == 0] = 1
    return values


def are_levels(samples: np.ndarray, bits: int) -> bool:
    """Of complex64 samples. Zero counts, since drivers fill gaps and dead channels with it."""
    parts = samples.view(np.float32)
    if not np.abs(parts).max(initial=0) < 1 << bits:
        return False
    return bool(((parts.astype(np.int8) | 1 == parts) | (parts == 0)).all())


class StreamQuantizer:
    """`quantize` for a stream that comes in pieces. The result does not depend on the pieces."""

    def __init__(self, antennas: int, bits: Any = 1, step: Any = None) -> None:
        self._bits, self._gain_control = checks.antenna_bits(bits, antennas), GainControl(antennas)
        self._steps = None if step is None else check_step(step, antennas)

    def quantize_into(self, samples: np.ndarray, levels: np.ndarray) -> None:
        """Both are complex64 (T, N). A NaN stays a NaN."""
        if self._bits is None:
            levels[:] = samples
        elif self._bits == 1:
            quantize_into(samples, levels)
        else:
            self._quantize_each(samples, levels)

    def _quantize_each(self, samples: np.ndarray, levels: np.ndarray) -> None:
        antennas, fixed = samples.shape[1], self._steps
        powers: Any = self._gain_control.powers(samples) if fixed is None else None
        for own, numbers in resolutions(self._bits, antennas):
            some = numbers if len(numbers) < antennas else slice(None)  # a slice copies nothing
            if own is None:
                levels[:, some] = samples[:, some]
            elif fixed is None:
                levels[:, some] = _levels(samples[:, some], _best_steps(powers[:, some], own), own)
            else:
                levels[:, some] = _levels(samples[:, some], np.resize(fixed, antennas)[some], own)


def check_step(step: Any, antennas: int) -> np.ndarray:
    values = checks.numeric_array("step", step).ravel().tolist()
    if len(values) != 1:
        checks.same_size("step", len(values), "values", "the antennas", antennas)
    return np.array([checks.real_number("step", value, 1e-30, 1e30) for value in values])


def _quantized(name: str, array: np.ndarray, bits: int | None, steps: Any = None) -> np.ndarray:
    signs = _signs(name, array)
    if bits == 1 or not array.size:
        return signs
    values = checks.finite_array(name, array)
    if bits is None:
        return values
    if steps is None:
        over_time = tuple(range(max(values.ndim - 1, min(values.ndim, 1))))
        power = np.mean(np.abs(values.astype(complex)) ** 2, axis=over_time)
        steps = _best_steps(power, bits)
    return _levels(np.atleast_1d(array), steps, bits).reshape(array.shape)


def _best_steps(power: np.ndarray, bits: int) -> np.ndarray:
    return BEST_STEPS[bits] * np.sqrt(power / 2) + 1e-200  # a dead antenna's zeros give +1


def _levels(samples: np.ndarray, steps: np.ndarray, bits: int) -> np.ndarray:
    top, levels = (1 << bits) - 1, np.empty(samples.shape, np.complex64)
    levels.real, levels.imag = (
        (2 * np.floor(np.divide(part, steps, dtype=float)) + 1).clip(-top, top)
        for part in (samples.real, samples.imag)
    )
    return levels


def frame_levels(name: str, samples: Any, axes: tuple[str, ...], bits: Any) -> np.ndarray:
    """Check and quantize an argument whose last axis is the antennas."""
    array = checks.numeric_array(name, samples, axes)
    antennas = checks.whole_number(f"antennas of {name}", array.shape[-1], 1, checks.MAX_ANTENNAS)
    checks.frame_size(name, array.size // antennas, antennas)
    return levels_of(name, array, checks.antenna_bits(bits, antennas))


def warn_if_real(name: str, array: np.ndarray) -> None:
    if array.dtype.kind != "c" and array.size:
        warnings.warn(
            f"{name}: got real numbers, so every Q sign is +1; expected complex samples",
            stacklevel=5,
        )


def quantize_into(samples: np.ndarray, signs: np.ndarray) -> None:
    """For streams: a NaN stays a NaN, so that the receiver can drop its frame."""
    _kernel.quantize(samples, signs)


def holds_nan(samples: np.ndarray) -> bool:
    if samples.dtype == np.complex64:
        return math.isnan(_kernel.largest(samples))
    return samples.dtype.kind in "fc" and bool(np.isnan(samples).any())


def _signs(name: str, array: np.ndarray) -> np.ndarray:
    if array.dtype != np.complex64:
        # Casting first would round tiny negative values to -0.0, which counts as positive.
        array = np.sign(array.real) + 1j * np.sign(array.imag)
    signs, has_nan = _kernel.quantize(array)
    if has_nan:
        where = tuple(np.argwhere(np.isnan(signs))[0].tolist())
        raise ValueError(f"{name}: got NaN at index {where}, expected numbers")
    return signs
