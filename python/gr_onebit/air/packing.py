"""The ADCs' levels at 2 · bits a complex sample. These are stored formats: they must never change.

Version 1 holds signs. Version 2 holds levels of 2 to 4 bits, and with one bit would be version 1.
"""

from typing import Any

import numpy as np

from .. import _kernel, checks
from ..wording import counted
from .quantizer import levels_of, quantize

_SIGNS_OF_BYTE = 1 - 2 * np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], 1).astype("f4")


def packed_width(antennas: int, bits: int | None = 1) -> int:
    """The bytes in one item."""
    return -(-checks.antennas(antennas) * check_packed_bits(bits) // 4)


def check_packed_bits(bits: Any) -> int:
    if bits is None:
        raise ValueError("bits: got full resolution, which has no packed form; expected 1 to 4")
    if checks.is_list(bits):
        raise ValueError(
            "bits: got a list, expected one number: the packed form has the same bits for all "
            "antennas"
        )
    return checks.whole_number("bits", bits, 1, 4)


def pack(samples: Any, bits: int = 1) -> np.ndarray:
    """Store only the ADCs' bits: samples (T, N) become uint8 (T, ⌈N · bits / 4⌉).

    From the most significant bit down: Re and Im of antenna 0, then of antenna 1, and so on. Each
    is the number (2^bits − 1 − level) / 2, so its first bit is set if it is negative. Spare bits in
    an item's last byte are zero. Samples that are not yet such levels are quantized first.
    """
    array = checks.numeric_array("samples", samples, ("time", "antennas"))
    bits = check_packed_bits(bits)
    return pack_unchecked(quantize(array) if bits == 1 else levels_of("samples", array, bits), bits)


def pack_unchecked(levels: np.ndarray, bits: int = 1) -> np.ndarray:
    if bits == 1:
        return _kernel.pack_signs(levels)[0]
    parts = levels.view(np.float32)
    codes = (((1 << bits) - 1 - np.nan_to_num(parts)) / 2).astype(np.uint8)
    digits = np.stack([codes >> shift & 1 for shift in reversed(range(bits))], axis=2)
    return np.packbits(digits.reshape(len(parts), parts.shape[1] * bits), axis=1)


def unpack(packed: Any, antennas: int, bits: int = 1) -> np.ndarray:
    """The levels (T, N) that `pack` stored."""
    array = checks.numeric_array("packed", packed, ("time", "bytes"))
    if array.dtype != np.uint8:
        raise TypeError(f"packed: got an array of {array.dtype}, expected uint8")
    width, adcs = packed_width(antennas, bits), f"{antennas} antennas of {counted(bits, 'bit')}"
    checks.same_size("packed", array.shape[1], "bytes an item", adcs, width)
    return unpack_unchecked(array, antennas, bits)


def unpack_unchecked(packed: np.ndarray, antennas: int, bits: int = 1) -> np.ndarray:
    signs = _SIGNS_OF_BYTE.take(packed, axis=0).reshape(len(packed), 8 * packed.shape[1])
    signs = signs[:, : 2 * antennas * bits]
    # A level is the sum of its bits' signs, weighted by the powers of two.
    levels = signs[:, ::bits]
    for place in range(1, bits):
        levels = 2 * levels + signs[:, place::bits]
    return np.ascontiguousarray(levels).view(np.complex64)
