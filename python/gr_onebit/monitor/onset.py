"""Where a signal begins: from there on, the antennas hear something in common."""

import math

import numpy as np

from .. import _kernel
from ..air.comparators import bipolar

BLOCK_ITEMS, _BLOCK_ANTENNAS = 256, 16
STEP_ITEMS = 2 * BLOCK_ITEMS  # a stream is screened in every other block
_SCREENED_ANTENNAS = 32  # whose signs fill one word
_RAISED_VARIANCE = 1.4  # over that of noise, by 4.5 standard deviations
_FIRST_BLOCKS, _FIRST_OF_A_RECORDING = 16, 512
_THEN_ONE_IN = 2039  # a prime, so that frames with a round period do not hide between them


def first_signal(samples: np.ndarray) -> int | None:
    """The first item of the first block of samples (items, N) that has one."""
    if not (count := len(samples) // BLOCK_ITEMS):
        return None
    blocks = samples[: count * BLOCK_ITEMS, :_BLOCK_ANTENNAS].copy().reshape(count, BLOCK_ITEMS, -1)
    signs, has_nan = _kernel.quantize(bipolar(blocks))
    heard = are_correlated(np.nan_to_num(signs) if has_nan else signs)
    return BLOCK_ITEMS * int(heard.argmax()) if heard.any() else None


def likely_blocks(
    pieces: list[np.ndarray], antennas: int, first: int, recorded: bool = False
) -> list[int]:
    """The first items of those blocks of packed signs that are worth `first_signal`'s time.

    Correlated antennas change their signs together, which raises the variance of the number of
    signs that change. That is cheap to see, but misses a weak or an oversampled signal; so the
    stream's first blocks count too, more of them if it is `recorded`, and then one now and then.

    Args:
        first: the number of the pieces' first item in the stream; a multiple of `STEP_ITEMS`.
    """
    variances = _kernel.distance_variances(pieces, BLOCK_ITEMS, STEP_ITEMS)
    likely = variances > _RAISED_VARIANCE * min(antennas, _SCREENED_ANTENNAS) / 2
    number = first // STEP_ITEMS
    likely[: max((_FIRST_OF_A_RECORDING if recorded else _FIRST_BLOCKS) - number, 0)] = True
    likely[-number % _THEN_ONE_IN :: _THEN_ONE_IN] = True
    return (first + STEP_ITEMS * np.flatnonzero(likely)).tolist()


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
