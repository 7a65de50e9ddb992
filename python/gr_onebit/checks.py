"""The limits, and the checks that every argument passes where it enters."""

import math
import numbers
from collections.abc import Collection
from typing import Any

import numpy as np

from . import _kernel

MAX_ANTENNAS = 1024
MAX_USERS = 64
LARGEST_SAMPLE = 1e12  # its square, summed over a frame, still fits single precision
MAX_SUBCARRIERS = 8192
MAX_FRAME_BYTES = 1 << 30
MAX_HYPOTHESES = 1 << 20

# The resolution of all ADCs, or of each antenna's if they differ. None is full resolution.
Bits = int | tuple[int | None, ...] | None


def whole_number(name: str, value: Any, low: int, high: int | None = None) -> int:
    if type(value) is not int and (
        isinstance(value, bool) or not isinstance(value, numbers.Integral)
    ):
        raise TypeError(f"{name}: got {value!r}, expected a whole number")
    if int(value) < low or (high is not None and int(value) > high):
        expected = f"at least {low}" if high is None else f"{low} to {high}"
        raise ValueError(f"{name}: got {value}, expected {expected}")
    return int(value)


def real_number(name: str, value: Any, low: float, high: float = math.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name}: got {value!r}, expected a real number")
    if not low <= float(value) <= high:
        expected = f"at least {low:g}" if high == math.inf else f"{low:g} to {high:g}"
        raise ValueError(f"{name}: got {value}, expected {expected}")
    return float(value)


def silent_samples(name: str, value: Any) -> int:
    """The length of a transmitter's lead-in or tail."""
    return whole_number(name, value, 0, 10**9)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name}: got {value!r}, expected True or False")
    return bool(value)


def snr(value: Any) -> float | None:
    """An SNR in dB, or None for unknown. Infinity means no noise."""
    return None if value is None else real_number("snr_db", value, -100)


def gamma(value: Any) -> float | None:
    return None if value is None else real_number("gamma", value, 1)


def refinements(value: Any) -> int:
    return whole_number("refinements", value, 0, 1000)


def bits(value: Any) -> int | None:
    """The bits of each ADC, or None for full resolution."""
    if is_list(value):
        raise TypeError(
            "bits: got a list, expected one number: antennas of different resolutions are not "
            "served here"
        )
    return None if value is None else whole_number("bits", value, 1, 4)


def antenna_bits(value: Any, antenna_count: int) -> Bits:
    """As `bits`, or a list with a value for each antenna. Equal values become that one value."""
    if not is_list(value):
        return bits(value)
    each = tuple(None if own is None else whole_number("bits", own, 1, 4) for own in value)
    same_size("bits", len(each), "values", "the antennas", antenna_count)
    return each[0] if len(set(each)) == 1 else each


def are_bits(value: Any, antenna_count: int) -> bool:
    """For Companion's asserts: whether `antenna_bits` takes it."""
    try:
        antenna_bits(value, antenna_count)
    except (TypeError, ValueError):
        return False
    return True


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0


def seed(value: Any) -> int | None:
    return None if value is None else whole_number("seed", value, 0)


def choice(name: str, value: Any, options: Collection[str]) -> str:
    if isinstance(value, str) and value in options:
        return value
    kind = ValueError if isinstance(value, str) else TypeError
    raise kind(f"{name}: got {value!r}, expected one of {', '.join(options)}")


def users(value: Any) -> int:
    return whole_number("users", value, 1, MAX_USERS)


def antennas(value: Any) -> int:
    return whole_number("antennas", value, 1, MAX_ANTENNAS)


def array_size(antenna_count: Any, user_count: Any) -> tuple[int, int]:
    antenna_count, user_count = antennas(antenna_count), users(user_count)
    if user_count > antenna_count:
        raise ValueError(
            f"users: got {user_count}, expected no more than the {antenna_count} antennas"
        )
    return antenna_count, user_count


def max_frame_items(width: int) -> int:
    """The most complex64 vectors of this length that a frame may hold."""
    return MAX_FRAME_BYTES // (8 * max(width, 1))


def frame_size(name: str, items: int, width: int) -> None:
    if items > max_frame_items(width):
        raise ValueError(
            f"{name}: got {items} items of {width} samples, expected at most "
            f"{max_frame_items(width)} (1 GiB in one frame)"
        )


def numeric_array(name: str, value: Any, axes: tuple[str, ...] | None = None) -> np.ndarray:
    """`value` as an array of numbers with the named axes. It may be the caller's own memory."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name}: got rows of unequal length, expected an array") from error
    if array.dtype.kind not in "iufc":
        got = f"an array of {array.dtype}" if array.ndim else repr(value)
        raise TypeError(f"{name}: got {got}, expected an array of numbers")
    if axes is not None and array.ndim != len(axes):
        raise ValueError(f"{name}: got shape {array.shape}, expected ({', '.join(axes)})")
    return array


def finite_array(name: str, value: Any, axes: tuple[str, ...] | None = None) -> np.ndarray:
    """A C-ordered complex64 copy of `value`, which must be finite and not empty."""
    array = numeric_array(name, value, axes)
    if array.size == 0:
        raise ValueError(f"{name}: got the empty shape {array.shape}, expected some values")
    largest = _kernel.largest(array) if array.dtype == np.complex64 else np.abs(array).max()
    if not largest < LARGEST_SAMPLE:  # false for NaN too
        raise ValueError(f"{name}: got NaN, infinity or a value past 1e12, expected finite numbers")
    return array.astype(np.complex64, order="C")


def same_size(name: str, got: int, what: str, other: str, expected: int) -> None:
    if got != expected:
        raise ValueError(f"{name}: got {got} {what}, expected {expected} as in {other}")
