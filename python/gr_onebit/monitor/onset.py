"""Where a signal begins: from there on, the antennas hear something in common."""

import math

import numpy as np

from .. import _kernel
from ..air.packing import unpack_unchecked
from ..air.quantizer import bipolar

BLOCK_ITEMS, _BLOCK_ANTENNAS = 256, 16


def first_signal(samples: np.ndarray) -> int | None:
    """The first item of the first block of samples (items, N) that has one."""
    if not (count := len(samples) // BLOCK_ITEMS):
        return None
    blocks = samples[: count * BLOCK_ITEMS, :_BLOCK_ANTENNAS].copy().reshape(count, BLOCK_ITEMS, -1)
    signs, has_nan = _kernel.quantize(bipolar(blocks))
    heard = are_correlated(np.nan_to_num(signs) if has_nan else signs)
    return BLOCK_ITEMS * int(heard.argmax()) if heard.any() else None


def first_packed_signal(packed: np.ndarray, antennas: int, first: int) -> int | None:
    """As `first_signal`, for whole blocks of packed signs that begin at a stream's item `first`."""
    onset = first_signal(unpack_unchecked(packed, antennas))
    return None if onset is None else first + onset


def are_correlated(blocks: np.ndarray) -> np.ndarray:
    """For signs (blocks, items, N). One antenna has none to compare with, so it always counts."""
    count, items, antennas = blocks.shape
    if antennas < 2:
        return np.ones(count, bool)
    blocks = blocks - blocks.mean(axis=1, keepdims=True)
    products = np.abs(blocks.conj().swapaxes(1, 2) @ blocks) ** 2 / (4 * items)
    pairs = antennas * (antennas - 1) / 2
    mean = np.triu(products, 1).sum(axis=(1, 2)) / pairs  # 1 for noise
    return mean > 1.2 + 6 / math.sqrt(pairs) + 12 / pairs
