"""The one-bit ADC."""

import math
import warnings
from typing import Any

import numpy as np

from .. import _kernel, checks


def quantize(samples: Any) -> np.ndarray:
    """The signs of the real and imaginary parts, as complex64 ±1 ± 1j. Zero counts as positive."""
    return _signs("samples", checks.numeric_array("samples", samples))


def signs_of(name: str, samples: Any, axes: tuple[str, ...]) -> np.ndarray:
    """Check and quantize an argument whose last axis is the antennas."""
    array = checks.numeric_array(name, samples, axes)
    antennas = checks.whole_number(f"antennas of {name}", array.shape[-1], 1, checks.MAX_ANTENNAS)
    checks.frame_size(name, array.size // antennas, antennas)
    _warn_if_real(name, array)
    return _signs(name, array)


def stream_samples(name: str, array: np.ndarray) -> np.ndarray:
    """A complex64 copy of a piece of a stream. A NaN stays, so that its frame can be dropped."""
    _warn_if_real(name, array)
    return array.astype(np.complex64, order="C")


def _warn_if_real(name: str, array: np.ndarray) -> None:
    if array.dtype.kind != "c" and array.size:
        warnings.warn(
            f"{name}: got real numbers, so every Q sign is +1; expected complex samples",
            stacklevel=4,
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
