"""Which detected data may serve as pilots, if the users have not whitened them.

Zeros and text repeat symbols. A repeated vector sounds only one direction of the channel, yet it
outweighs the pilots in all; and its wrong decisions repeat too, so that they do not average out. In
OFDM it also puts a symbol's energy into a peak, of which one bit keeps nothing but the sign.
"""

import functools
import math

import numpy as np

from .. import _kernel
from ..waveform.grid import Grid
from ..waveform.layout import Layout
from ..waveform.peaks import chance_limit, sample_powers
from .detection import Detection

# Runs show at lag 1. Eight symbols hold whole bytes in any constellation, so text shows at lag 8.
_LAGS = (1, 8)
_SIGNIFICANT = 6  # standard deviations: random data get there about once in 10⁹ tries
_WEAKEST_PATTERN = 0.1  # correlation; offsets in the ADCs give even random data a little
_STRETCH = 32  # vectors that are judged together, on a single carrier
_MOST_ALIKE = 0.6  # correlation; two different texts have about 0.35
_PEAK_MARGIN = 3  # the powers of n random samples stay below ln n + 3 in 19 of 20 symbols


def training_rows(found: Detection, pilots: int) -> np.ndarray | slice:
    """The rows of a single-carrier frame to train on: its `pilots`, and the usable data."""
    symbols = found.symbols
    if _looks_random(symbols, found.constellation.points):
        return slice(None)
    stretches = np.array_split(symbols, max(1, len(symbols) // _STRETCH))
    # Whole stretches are judged: to keep each distinct vector of a run would be to keep its errors.
    usable = [np.full(len(stretch), _is_varied(stretch)) for stretch in stretches]
    return np.concatenate([np.ones(pilots, bool), *usable])


def training_symbols(found: Detection, grid: Grid) -> np.ndarray:
    """The numbers of the OFDM data symbols to train on."""
    symbols, points, numbers = found.symbols, found.constellation.points, grid.data_symbols
    if not len(numbers):
        return numbers
    peaks = sample_powers(grid, symbols, points).max(axis=(1, 2))
    if peaks.max() < chance_limit(1) and _looks_random(symbols, points):
        return numbers
    # The decisions on a peak are so poor that they look varied. But a trace of the peak remains.
    level = peaks < math.log(grid.subcarriers * grid.users) + _PEAK_MARGIN
    stretches = np.split(symbols, np.cumsum(grid.data_counts[numbers])[:-1])
    return numbers[level & [_is_varied(stretch) for stretch in stretches]]


def usable_symbols(found: Detection | None, layout: Layout) -> np.ndarray:
    """Which symbols of any frame to train on; with no decisions yet, those without data."""
    pilots, cells = layout.cells()
    usable = np.ones(len(pilots), bool)
    usable[cells // layout.subcarriers] = False
    if found is not None and isinstance(layout, Grid):
        usable[training_symbols(found, layout)] = True
    elif found is not None:
        usable[training_rows(found, len(pilots) - len(cells))] = True
    return usable


def _looks_random(symbols: np.ndarray, points: np.ndarray) -> bool:
    """False if detected symbols (T, K) resemble earlier ones, for one user or for all together.

    A poor channel makes the decisions on random data uneven, and alike between users. But it leaves
    each vector as likely as its negative, whatever came before. So the products of vectors have
    random signs, and Hoeffding's inequality bounds their sum.
    """
    if len(symbols) <= _SIGNIFICANT**2:  # too few to pass the bound
        return True
    if not _holds_each_negative(points.tobytes()):
        symbols = symbols - symbols.mean(axis=0)
    least = _WEAKEST_PATTERN * len(symbols)
    return all(_kernel.repetition(symbols, lag, least) <= _SIGNIFICANT for lag in _LAGS)


@functools.lru_cache(maxsize=4)
def _holds_each_negative(packed_points: bytes) -> bool:
    points = np.frombuffer(packed_points, np.complex64)
    return bool(np.abs(points + points[:, None]).min(axis=1).max() <= 1e-3)


def _is_varied(stretch: np.ndarray) -> bool:
    """Whether symbols (T, K) differ from user to user, and from one to the next."""
    unit = stretch / np.maximum(np.linalg.norm(stretch, axis=0), 1e-9)
    between_users = np.abs(np.triu(unit.conj().T @ unit, 1))
    in_time = np.abs(np.sum(unit[1:] * unit[:-1].conj(), axis=0))
    return bool(max(between_users.max(), in_time.max()) < _MOST_ALIKE)
