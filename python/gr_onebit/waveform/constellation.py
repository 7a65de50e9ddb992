"""Constellations: unit power, with each point's bits as the binary digits of its index."""

import contextlib
import functools
from typing import Any

import numpy as np

from .. import _kernel, checks
from ..keeping_gil import points_at

NAMES = ("bpsk", "qpsk", "8psk", "16qam", "64qam")
_ALIASES = {"qam16": "16qam", "qam64": "64qam", "psk8": "8psk", "4qam": "qpsk"}


class Constellation:
    """A set of symbols, from a name, an array of points or a `gnuradio.digital` constellation.

    Attributes:
        points: complex64, unit mean power, read-only. The named ones are Gray-mapped.
        bits_per_symbol: log2 of the number of points.
        name: one of `bpsk`, `qpsk`, `8psk`, `16qam`, `64qam`, or None for other points.
    """

    def __init__(self, source: Any = "qpsk") -> None:
        self.name: str | None = None
        if isinstance(source, Constellation):
            self.name, points = source.name, source.points
        elif isinstance(source, str):
            key = source.lower().replace("-", "").replace("_", "").strip()
            key = _ALIASES.get(key, key)
            self.name = checks.choice("constellation", key if key in NAMES else source, NAMES)
            points = _unit_power(_named_points(self.name))
        elif hasattr(source, "pre_diff_code"):
            points = _unit_power(_gnuradio_points(source))
        else:
            points = _unit_power(source)
        points.flags.writeable = False
        self.points: np.ndarray = points
        self.bits_per_symbol = len(points).bit_length() - 1

    def bits(self, indices: np.ndarray) -> np.ndarray:
        """The bits of each index along a new last axis, most significant first."""
        shifts = np.arange(self.bits_per_symbol - 1, -1, -1, dtype=np.uint8)
        return (np.asarray(indices)[..., None] >> shifts) & 1

    def symbols(self, indices: Any) -> np.ndarray:
        """The point for each index."""
        array = checks.numeric_array("indices", indices)
        if array.dtype == np.uint8:
            with contextlib.suppress(IndexError):  # which the checks below explain
                return points_at(self.points, array)
        for extreme in (array.min(), array.max()) if array.size else ():
            checks.whole_number("indices", extreme.item(), 0, len(self.points) - 1)
        return self.points.take(array)

    def nearest(self, symbols: Any) -> np.ndarray:
        """The uint8 index of the point nearest to each symbol."""
        return _kernel.nearest(checks.numeric_array("symbols", symbols), self.points)

    def __repr__(self) -> str:
        return f"Constellation({self.name or self.points.tolist()!r})"


_by_name = functools.lru_cache(maxsize=32)(Constellation)


def as_constellation(source: Any) -> Constellation:
    if isinstance(source, Constellation):
        return source
    return _by_name(source) if isinstance(source, str) else Constellation(source)


def named_if_known(points: np.ndarray) -> Constellation:
    """The constellation of these points, with its name if it is one of ours."""
    found = Constellation(points)
    same = (known for known in map(_by_name, NAMES) if np.array_equal(known.points, found.points))
    return next(same, found)


def has_one_modulus(points: np.ndarray) -> bool:
    return bool(np.ptp(np.abs(points)) <= 0.01)


def _gray_positions(count: int) -> np.ndarray:
    """Where each index stands in the Gray sequence."""
    steps = np.arange(count)
    return np.argsort(steps ^ (steps >> 1))


def _named_points(name: str) -> np.ndarray:
    if name == "bpsk":
        return np.array([-1, 1])
    if name == "8psk":
        return np.exp(2j * np.pi * (_gray_positions(8) + 0.5) / 8)
    side = {"qpsk": 2, "16qam": 4, "64qam": 8}[name]
    levels = 2 * _gray_positions(side) - (side - 1)
    return (levels + 1j * levels[:, None]).ravel()  # the low bits choose I, as in GNU Radio's QPSK


def _gnuradio_points(source: Any) -> np.ndarray:
    checks.whole_number("dimensionality of constellation", source.dimensionality(), 1, 1)
    points = np.array(source.points())
    return points[source.pre_diff_code()] if source.apply_pre_diff_code() else points


def _unit_power(source: Any) -> np.ndarray:
    points = checks.finite_array("constellation", source, ("points",)).astype(complex)
    count = len(points)
    if not 2 <= count <= 256 or count & (count - 1):
        raise ValueError(f"constellation: got {count} points, expected a power of two, 2 to 256")
    if len(np.unique(points)) < count:
        raise ValueError("constellation: got the same point twice, expected distinct points")
    power = np.mean(np.abs(points) ** 2)
    # Points that have been normalised once keep every digit.
    return (points if abs(power - 1) < 1e-6 else points / np.sqrt(power)).astype(np.complex64)
