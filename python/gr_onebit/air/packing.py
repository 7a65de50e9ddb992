"""Signs at two bits a complex sample. This is a stored format: it must never change."""

from typing import Any

import numpy as np

from .. import checks
from .quantizer import quantize

_SIGNS_OF_BYTE = 1 - 2 * np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], 1).astype("f4")


def packed_width(antennas: int) -> int:
    """The bytes in one item."""
    return -(-checks.antennas(antennas) // 4)


def pack(samples: Any) -> np.ndarray:
    """The signs of samples (T, N) as uint8 (T, ⌈N / 4⌉).

    From the most significant bit down: Re and Im of antenna 0, then of antenna 1, and so on. A set
    bit is negative. Spare bits in an item's last byte are zero.
    """
    signs = quantize(checks.numeric_array("samples", samples, ("time", "antennas")))
    return pack_unchecked(signs)


def pack_unchecked(samples: np.ndarray) -> np.ndarray:
    return np.packbits(samples.view(np.float32) < 0, axis=1)


def unpack(packed: Any, antennas: int) -> np.ndarray:
    """The signs (T, N) that `pack` was given."""
    array = checks.numeric_array("packed", packed, ("time", "bytes"))
    if array.dtype != np.uint8:
        raise TypeError(f"packed: got an array of {array.dtype}, expected uint8")
    width = packed_width(antennas)
    checks.same_size("packed", array.shape[1], "bytes an item", f"{antennas} antennas", width)
    signs = _SIGNS_OF_BYTE.take(array, axis=0).reshape(len(array), 8 * width).view(np.complex64)
    return np.ascontiguousarray(signs[:, :antennas])
