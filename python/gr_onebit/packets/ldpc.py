"""The LDPC code of 3GPP TS 38.212: the code blocks of a packet, and their encoder."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .. import _kernel

# Table 5.3.2-1.
LIFTINGS = sorted(
    base << power
    for base in (2, 3, 5, 7, 9, 11, 13, 15)
    for power in range(8)
    if base << power <= 384
)
LARGEST_BLOCK_BYTES = {1: 8448 // 8, 2: 3840 // 8}


class Block(NamedTuple):
    """One codeword: its base graph, its lifting size, and the bits that go in and come out."""

    graph: int
    lifting: int
    info_bits: int
    sent_bits: int


def blocks_for(byte_count: int, sent_bits: int, rate: Fraction) -> list[Block]:
    """The fewest blocks that carry these bytes in these bits. Earlier ones take what is left over.

    `rate` is the code's nominal rate, which chooses the base graph.
    """
    if not 0 < 8 * byte_count <= sent_bits:
        raise ValueError(f"byte_count: got {byte_count}, but {sent_bits} bits cannot carry that")
    graph = _base_graph(8 * byte_count, rate)
    count = -(-byte_count // LARGEST_BLOCK_BYTES[graph])
    sizes = _shares(byte_count, count)
    # As in 5.2.2, all blocks have one lifting size.
    columns = _filled_columns(graph, 8 * byte_count)
    lifting = next(size for size in LIFTINGS if columns * size >= 8 * sizes[0])
    return [
        Block(graph, lifting, 8 * size, sent)
        for size, sent in zip(sizes, _shares(sent_bits, count), strict=True)
    ]


def encode(data: bytes, blocks: Sequence[Block]) -> np.ndarray:
    """The blocks' sent bits, one after another, as uint8. Bytes go in from their top bit down."""
    expected = sum(block.info_bits for block in blocks) // 8
    if len(data) != expected:
        raise ValueError(f"data: got {len(data)} bytes, but the blocks carry {expected}")
    words = []
    start = 0
    for block in blocks:
        stop = start + block.info_bits // 8
        words.append(_kernel.ldpc_encode(block, bytes(data[start:stop])))
        start = stop
    return np.concatenate(words)


def _base_graph(bits: int, rate: Fraction) -> int:
    """Section 7.2.2."""
    small = bits <= 292 or (bits <= 3824 and rate <= Fraction(67, 100))
    return 2 if small or rate <= Fraction(1, 4) else 1


def _filled_columns(graph: int, bits: int) -> int:
    """K_b of section 5.2.2."""
    if graph == 1:
        return 22
    return 10 if bits > 640 else 9 if bits > 560 else 8 if bits > 192 else 6


def _shares(total: int, count: int) -> list[int]:
    return [total // count + (index < total % count) for index in range(count)]
