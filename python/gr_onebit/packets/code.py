"""GNU Radio's convolutional code of rate 1/2 and constraint length 7. lib/codes decodes it."""

import numpy as np

CODES = ("1/2", "2/3", "3/4", "none")  # of format 1, whose header gives a place here
_POLYNOMIALS, _TAIL_BITS = (109, 79), 6
# Which of the coded bits are sent, over and over. These are the patterns of IEEE 802.11.
_PUNCTURING = {"1/2": (1, 1), "2/3": (1, 1, 1, 0), "3/4": (1, 1, 1, 0, 0, 1), "none": (1,)}
_TAPS = np.array([[poly >> age & 1 for age in range(7)] for poly in _POLYNOMIALS], np.uint8)


def encode(data: bytes, code: str) -> np.ndarray:
    """The bits before puncturing: two for each bit of `data` and of the tail, unless uncoded."""
    bits = np.unpackbits(np.frombuffer(data, np.uint8))
    if code == "none":
        return bits
    coded = np.empty((len(bits) + _TAIL_BITS, 2), np.uint8)
    coded[:, 0], coded[:, 1] = np.convolve(bits, _TAPS[0]), np.convolve(bits, _TAPS[1])
    return coded.ravel() & 1


def sent_bits(byte_count: int, code: str) -> np.ndarray:
    """Which of the bits from `encode` are left after puncturing, as a mask."""
    length = 8 * byte_count if code == "none" else 2 * (8 * byte_count + _TAIL_BITS)
    pattern = np.array(_PUNCTURING[code], bool)
    return np.tile(pattern, length // len(pattern) + 1)[:length]


def bytes_that_fit(room: int, code: str) -> int:
    """The most bytes that take no more than `room` bits on the air."""
    if code == "none":
        return max(room // 8, 0)
    pattern = _PUNCTURING[code]
    steps = room * (len(pattern) // 2) // sum(pattern)
    return max((steps - _TAIL_BITS) // 8, 0)
