"""Checking what a user's own function returns, and telling indices, soft symbols and LLRs apart.

LLRs have one more axis than the other two, the symbol's bits, even if there is only one. Indices
have an integer type.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..waveform import Waveform
from ..waveform.constellation import Constellation
from ..waveform.grid import Grid
from . import llr
from .detection import Detection
from .own_methods import Call

INDICES, SOFT, LLRS = "indices", "soft symbols", "LLRs"
_HARD_LLR = 3.0  # a bit that is wrong once in 20 times, which is about what a code can mend
_FIRST_VARIANCE = 0.3  # of soft symbols with unit power; the fit goes on from it


class Data(NamedTuple):
    """What a function returned, as indices and soft symbols (T, K), and its LLRs if it gave any."""

    indices: np.ndarray
    soft: np.ndarray
    llr: np.ndarray | None

    def into(self, found: Detection) -> Detection:
        """`found`, which was made from the soft symbols, with the function's own word on them."""
        if self.llr is not None:
            found.indices, found._llr = self.indices, self.llr
        found._returned = self.kind(found.constellation)
        return found

    def kind(self, constellation: Constellation) -> str:
        if self.llr is not None:
            return LLRS
        return INDICES if np.array_equal(constellation.points[self.indices], self.soft) else SOFT


def read_channel(result: Any, shape: tuple[int, ...]) -> np.ndarray:
    name = "the estimator's result"
    if (array := checks.finite_array(name, result)).shape != shape:
        raise ValueError(f"{name}: got shape {array.shape}, expected {shape}")
    return array


def read_data(
    role: str, result: Any, shapes: Sequence[tuple[int, ...]], constellation: Constellation
) -> Data:
    """`shapes` are those that indices may have. Each ends with the users."""
    name, users, bits = f"the {role}'s result", shapes[0][-1], constellation.bits_per_symbol
    array, with_bits = checks.numeric_array(name, result), [(*shape, bits) for shape in shapes]
    if array.shape in with_bits and (array.dtype.kind == "f" or array.shape not in shapes):
        return _from_llrs(name, array.reshape(-1, users, bits), constellation)
    if array.shape not in shapes:
        raise ValueError(
            f"{name}: got shape {array.shape}, expected {' or '.join(map(str, shapes))}; or for "
            f"LLRs {' or '.join(map(str, with_bits))}"
        )
    array = array.reshape(-1, users)
    if array.dtype.kind in "iu":
        soft = constellation.symbols(array)
    else:
        soft = checks.finite_array(name, array) if array.size else array.astype(np.complex64)
    # A detector's real numbers have always counted as soft symbols.
    if role == "receiver" and array.dtype.kind == "f" and _are_no_symbols(array, constellation):
        raise TypeError(
            f"{name}: got real numbers ({array.dtype}) that may be indices, expected an integer "
            f"type for indices, complex numbers for soft symbols, or shape {with_bits[0]} for LLRs"
        )
    return Data(constellation.nearest(soft), soft, None)


def _are_no_symbols(values: np.ndarray, constellation: Constellation) -> bool:
    points = constellation.points
    if np.abs(points.imag).max() > 1e-6:
        return bool(values.size)
    return bool(values.any() and not values.all() and np.isin(values, range(len(points))).all())


def _from_llrs(name: str, values: np.ndarray, constellation: Constellation) -> Data:
    if values.dtype.kind != "f":
        raise TypeError(
            f"{name}: got {values.dtype} in the shape of LLRs, expected real floating-point "
            "numbers, positive for 1; for bits of 0 and 1, return 2.0 * bits - 1"
        )
    if np.isnan(values).any():
        raise ValueError(f"{name}: got NaN among the LLRs, expected numbers; 0 is an unknown bit")
    indices = (values > 0) @ (1 << np.arange(values.shape[2], dtype=np.uint8)[::-1])
    values = values.clip(-llr.LARGEST, llr.LARGEST).astype(np.float32, order="C")
    logs = values @ constellation.bits(np.arange(len(constellation.points))).T.astype(np.float32)
    chances = np.exp(logs - logs.max(axis=2, keepdims=True))
    return Data(indices, chances @ constellation.points / chances.sum(axis=2), values)


def receive(
    call: Call, waveform: Waveform, frame: np.ndarray, snr_db: float | None, refinements: int
) -> Detection:
    """Run a whole receiver. It gives no channel, and the SNR is NaN unless it is known."""
    layout, constellation = waveform.layout.resized(len(frame)), waveform.constellation
    shapes: list[tuple[int, ...]] = [(layout.data_length, layout.users)]
    if isinstance(layout, Grid) and len(counts := set(layout.data_counts.tolist()) - {0}) == 1:
        shapes.append((len(layout.data_symbols), counts.pop(), layout.users))
    if layout is not waveform.layout:
        waveform = Waveform(layout, constellation)
    data = read_data("receiver", call(snr_db, frame, waveform), shapes, constellation)
    llrs = partial(_made_up, data.kind(constellation), data.soft.copy(), constellation)
    snr_db, channel = math.nan if snr_db is None else snr_db, None
    return data.into(Detection(data.indices, data.soft, channel, constellation, snr_db, llrs))


def has_llrs(found: Detection) -> bool:
    """False if a user's function gave none: packets from ours would not be its own work."""
    return found._returned in (None, LLRS)


def _made_up(kind: str | None, soft: np.ndarray, constellation: Constellation) -> np.ndarray:
    """LLRs from hard decisions, or from soft symbols of any scale."""
    if kind == INDICES:
        bits = constellation.bits(constellation.nearest(soft))
        return np.where(bits, _HARD_LLR, -_HARD_LLR).astype(np.float32)
    powers = np.mean(np.abs(soft.astype(complex)) ** 2, axis=0)
    scaled = (soft / np.sqrt(powers + 1e-60)).astype(np.complex64)
    values = llr.from_soft_symbols(scaled, np.full(len(powers), _FIRST_VARIANCE), constellation)
    return values.clip(-llr.LARGEST, llr.LARGEST)
