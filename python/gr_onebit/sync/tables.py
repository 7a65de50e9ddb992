"""A mark's pilots in the two forms that the kernel correlates with; lib/sync/plan.h has both."""

import math
from typing import Any

import numpy as np

from .._kernel import MOST_SHORT_BINS, TABLE_RUN, TABLE_USERS

_SIGNS = np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])  # by an antenna's two bits
_MOST_SQUARES = 50_000  # a short mark's energy stays within 16 bits, with room for rounding
_BLOCK_LENGTHS = 2.5  # an FFT spans at least so many marks: more overlap less, but miss the cache
# The screen drops a third of the band if the statistic is a mean over enough taps to be smooth, and
# if that third holds less of the pilots' energy than this leak over the root of the taps.
_LEAST_TAPS, _MOST_LEAK = 6, 0.047
_FULL_SCALE = 32767


def lookup_tables(basis: np.ndarray) -> dict[str, Any]:
    """What each pair of items adds to the correlation with an orthonormal basis (rank, items)."""
    rank, items = basis.shape
    padded = np.pad(basis.conj(), ((0, -rank % TABLE_USERS), (0, items % 2)))
    pairs = padded.reshape(-1, TABLE_USERS, padded.shape[1] // 2, 2).swapaxes(1, 2)
    sums = pairs @ np.array([np.tile(_SIGNS, 4), np.repeat(_SIGNS, 4)], np.complex64)
    exact = np.stack([sums.real, sums.imag], axis=3)  # (groups, pairs, users, 2, 16)
    runs = np.arange(0, exact.shape[1], TABLE_RUN)
    largest = np.add.reduceat(exact.max(axis=4), runs, axis=1).max()
    scale = (127 - TABLE_RUN / 2) / largest  # each entry may be rounded up by a half
    if len(runs) == 1:
        scale = min(scale, math.sqrt(_MOST_SQUARES / (2 * items)))
    tables = np.rint(scale * exact)
    on_white_noise = np.sum(tables**2, dtype=float) / 16
    return {"tables": tables.astype(np.int8), "unit": 2 * rank / on_white_noise}


def screen_filters(basis: np.ndarray, taps: int) -> dict[str, Any]:
    """The spectra of an orthonormal basis (rank, items), for correlation by overlap-save."""
    rank, items = basis.shape
    kept = max(1 << math.ceil(math.log2(_BLOCK_LENGTHS * items / 1.5)), 64)
    size = 3 * kept // 2
    spectra = np.fft.fft(basis, size).conj()
    power = np.cumsum(np.tile(np.sum(np.abs(spectra) ** 2, axis=0), 2)) / (rank * size)
    within = power[kept : kept + size] - power[:size]
    first = int(within.argmax()) + 1
    if taps < _LEAST_TAPS or within.max() < 1 - _MOST_LEAK / math.sqrt(taps):
        first = 0
        kept = size = max(1 << math.ceil(math.log2(_BLOCK_LENGTHS * items)), 64)
        spectra = np.fft.fft(basis, size).conj()
    bins = (first + _bit_reversed(kept)) % size
    thirds = 1 if size == kept else 3
    filters, short = spectra[:, bins], size <= MOST_SHORT_BINS
    # No sum can overflow: a bin is at most √2 size, and a correlation at most √(2 items).
    amplitude = int(_FULL_SCALE / (1.5 * size)) if short else 1
    gain = _FULL_SCALE / (1.05 * math.sqrt(2 * items) * amplitude * size)
    filters = filters * min(gain, 1 / np.abs(filters).max())
    return {
        "size": size,
        "sources": bins % thirds * (size // thirds) + _bit_reversed(size // thirds)[bins // thirds],
        "roots": _factors(np.exp(-2j * np.pi * np.arange(size) / size), short),
        "kept_roots": _factors(np.exp(-2j * np.pi * np.arange(kept) / kept), short),
        "filters": _factors(filters, short),
        "amplitude": amplitude,
        "unit": rank / (amplitude**2 * size * np.sum(np.abs(filters) ** 2)),
    }


def _bit_reversed(size: int) -> np.ndarray:
    return np.arange(size).reshape([2] * (size.bit_length() - 1)).T.ravel()


def _factors(values: np.ndarray, short: bool) -> np.ndarray:
    parts = np.ascontiguousarray(values, np.complex64).view(np.float32)
    if short:
        fractions = np.rint(parts * (_FULL_SCALE + 1)).clip(-_FULL_SCALE, _FULL_SCALE)
        return np.repeat(fractions.astype(np.int16), 2).view(np.int32)
    return parts.view(np.int32)
