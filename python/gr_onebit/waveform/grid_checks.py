"""Making a `Grid` from a user's arguments, with a clear error for one that cannot be received."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import checks
from .carriers import check_subcarriers, occupied_bins
from .comb import resolve_pilot_symbol
from .grid import Grid
from .pilots import check_pilots


def regular_grid(
    users: int,
    subcarriers: int,
    cp_length: int | None,
    taps: int,
    data_symbols: int,
    occupied_carriers: Any,
    pilots: Any,
) -> Grid:
    """One pilot symbol, then data. cp_length=None is for a stream whose prefixes are removed."""
    bins = occupied_bins(occupied_carriers, subcarriers)
    taps, prefix = check_taps_and_prefix(taps, cp_length, subcarriers)
    symbol = resolve_pilot_symbol(pilots, users, subcarriers, bins)[None]
    check_enough_pilots(symbol, taps)
    data_symbols = checks.whole_number("data_symbols", data_symbols, 0)
    return Grid.regular(symbol, bins, data_symbols, prefix, taps)


def data_grid(
    users: int,
    subcarriers: int,
    cp_length: int | None,
    taps: int,
    data_symbols: int,
    occupied_carriers: Any,
) -> Grid:
    """Data symbols alone, for a detector that is given the channel."""
    bins = occupied_bins(occupied_carriers, subcarriers)
    taps, prefix = check_taps_and_prefix(taps, cp_length, subcarriers)
    no_pilots = np.zeros((0, subcarriers, checks.users(users)), np.complex64)
    return Grid.regular(no_pilots, bins, data_symbols, prefix, taps)


def check_taps_and_prefix(taps: Any, cp_length: Any, subcarriers: int) -> tuple[int, int]:
    taps = checks.whole_number("taps", taps, 1, subcarriers)
    if cp_length is None:
        return taps, 0
    if checks.whole_number("cp_length", cp_length, 0, subcarriers) < taps - 1:
        raise ValueError(
            f"cp_length: got {cp_length}, expected taps - 1 = {taps - 1} to subcarriers = "
            f"{subcarriers}"
        )
    return taps, int(cp_length)


def check_pilot_grid(pilots: Any) -> np.ndarray:
    """A complex64 copy of pilots (S, Nc, K) that can tell the users apart."""
    array = checks.numeric_array("pilots", pilots, ("symbols", "subcarriers", "users"))
    symbols, subcarriers, users = array.shape
    checks.whole_number("users (the last axis of pilots)", users, 1, checks.MAX_USERS)
    checks.frame_size("pilots", symbols * check_subcarriers(subcarriers), users)
    array = checks.finite_array("pilots", array)
    if len(without := np.flatnonzero(~array.any(axis=(0, 1)))):
        raise ValueError(
            f"pilots: user {without[0]} has no pilots, so its channel cannot be estimated; "
            "expected some for every user"
        )
    check_pilots(np.pad(array[array.any(axis=2)], ((0, users), (0, 0))))
    return array


def data_bins_of_mask(data: Any, shape: tuple[int, ...]) -> list[np.ndarray]:
    """Each symbol's data bins, from a boolean array (S, Nc)."""
    try:
        mask = np.asarray(data)
    except ValueError:
        raise ValueError(f"data: got rows of unequal length, expected the shape {shape}") from None
    if mask.shape != shape:
        raise ValueError(
            f"data: got shape {mask.shape}, expected (symbols, subcarriers) = {shape} as in pilots"
        )
    if mask.dtype.kind not in "biuf" or not np.isin(mask, (0, 1)).all():
        raise TypeError(f"data: got other values of {mask.dtype}, expected only True and False")
    return [np.flatnonzero(row) for row in mask]


def any_grid(
    pilots: np.ndarray, data_bins: Sequence[np.ndarray], cp_length: Any, taps: Any
) -> Grid:
    """From checked pilots (S, Nc, K), and each symbol's data bins in the order of the data."""
    symbols, subcarriers, users = pilots.shape
    cells = np.concatenate([symbol * subcarriers + bins for symbol, bins in enumerate(data_bins)])
    if not len(cells):
        raise ValueError("data: got no data cells, expected at least one")
    if len(both := cells[pilots.any(axis=2).ravel()[cells]]):
        raise ValueError(
            f"pilots: got pilots on {len(both)} data cells, the first in symbol "
            f"{both[0] // subcarriers}, bin {both[0] % subcarriers}; expected zero on data cells"
        )
    taps = checks.whole_number("taps", taps, 1, subcarriers)
    check_enough_pilots(pilots, taps)
    prefixes = _prefixes(cp_length, symbols, subcarriers)
    checks.frame_size("the frame", int(prefixes.sum()) + symbols * subcarriers, users)
    regular = (
        not len(data_bins[0])
        and all(np.array_equal(bins, data_bins[1]) for bins in data_bins[2:])
        and not pilots[1:].any()
        and np.ptp(prefixes) == 0
    )
    grid = Grid(pilots, cells, prefixes, taps, data_bins[1] if regular else None)
    _check_prefixes_cover_taps(grid)
    return grid


def check_enough_pilots(pilots: np.ndarray, taps: int, which: str = "these pilots") -> None:
    if taps > (most := most_taps(pilots)):
        raise ValueError(
            f"taps: got {taps}, expected at most {most}: {which} are too few to fix more unknown "
            f"taps for each of {pilots.shape[2]} users"
        )


def check_pilot_only_symbols(grid: Grid) -> Grid:
    """For methods that learn the channel from the symbols that hold pilots and no data."""
    pilots = grid.pilots[grid.pilot_symbols]
    if grid.carriers is None:  # else its one pilot symbol has been checked
        check_enough_pilots(pilots, grid.taps, "the pilots in symbols without data")
        check_pilot_grid(pilots)
    return grid


def most_taps(pilots: np.ndarray) -> int:
    """Each tap takes one more carrier with a pilot for each user, and K more pilot cells in all."""
    sounded = np.abs(pilots) > 1e-6 * np.abs(pilots).max(initial=0)
    carriers = sounded.any(axis=0).sum(axis=0).min()
    return int(min(carriers, sounded.any(axis=2).sum() // pilots.shape[2]))


def _prefixes(cp_length: Any, symbols: int, subcarriers: int) -> np.ndarray:
    lengths = checks.numeric_array("cp_length", cp_length)
    if lengths.shape not in ((), (1,), (symbols,)):
        raise ValueError(
            f"cp_length: got shape {lengths.shape}, expected one number, or one for each of the "
            f"{symbols} symbols"
        )
    for extreme in (lengths.min(), lengths.max()):
        checks.whole_number("cp_length", extreme.item(), 0, subcarriers)
    return np.resize(lengths, symbols).astype(int)


def _check_prefixes_cover_taps(grid: Grid) -> None:
    """A symbol that repeats the one before needs no prefix, as in 802.11's long training."""
    for symbol in np.flatnonzero((grid.prefixes < grid.taps - 1) & grid.occupied().any(axis=1)):
        repeats = (
            grid.prefixes[symbol] == 0
            and {symbol - 1, symbol} <= set(grid.pilot_symbols)
            and np.array_equal(grid.pilots[symbol], grid.pilots[symbol - 1])
        )
        if not repeats:
            raise ValueError(
                f"cp_length: got {grid.prefixes[symbol]} for symbol {symbol}, expected at least "
                f"taps - 1 = {grid.taps - 1}"
            )
