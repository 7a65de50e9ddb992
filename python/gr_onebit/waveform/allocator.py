"""A grid from the arguments of GNU Radio's OFDM Carrier Allocator, one allocator for each user."""

from typing import Any

import numpy as np

from .. import checks
from .carriers import bins_of, check_subcarriers
from .grid import Grid
from .grid_checks import any_grid, check_pilot_grid


def allocator_grid(
    fft_len: int,
    occupied_carriers: Any,
    pilot_carriers: Any,
    pilot_symbols: Any,
    sync_words: Any,
    data_symbols: int,
    cp_length: Any,
    taps: int,
    output_is_shifted: bool,
) -> Grid:
    """See `Waveform.from_allocator`."""
    size = check_subcarriers(fft_len)
    words = _sync_words(sync_words, size, checks.flag("output_is_shifted", output_is_shifted))
    first, _, users = words.shape
    count = checks.whole_number("data_symbols", data_symbols, 1)
    checks.frame_size("data_symbols", (first + count) * size, users)
    data_sets = _carrier_sets("occupied_carriers", occupied_carriers, size)
    pilot_sets = _carrier_sets("pilot_carriers", pilot_carriers, size)
    pilots = np.pad(words, ((0, count), (0, 0), (0, 0)))
    if any(map(len, pilot_sets)):
        for user, value_sets in enumerate(_for_each_user(pilot_symbols, users)):
            for symbol in range(count):
                bins = pilot_sets[symbol % len(pilot_sets)]
                values = value_sets[symbol % len(value_sets)]
                checks.same_size(
                    "pilot_symbols", len(values), "values", "pilot_carriers", len(bins)
                )
                pilots[first + symbol, bins, user] = values
    data_bins = [np.zeros(0, int)] * first + [data_sets[s % len(data_sets)] for s in range(count)]
    return any_grid(check_pilot_grid(pilots), data_bins, _in_turn(cp_length, len(pilots)), taps)


def _in_turn(cp_length: Any, symbols: int) -> Any:
    """The Cyclic Prefixer goes round its list, and does not start again with each packet."""
    lengths = checks.numeric_array("cp_length", cp_length)
    if lengths.ndim != 1 or not lengths.size:
        return cp_length
    if not np.array_equal(lengths, np.roll(lengths, symbols), equal_nan=True):
        raise ValueError(
            f"cp_length: got {len(lengths)} lengths, expected a list that fits a whole number of "
            f"times into the {symbols} symbols, sync words included; else each frame has other "
            "prefixes"
        )
    return np.resize(lengths, symbols)


def _sync_words(sync_words: Any, size: int, shifted: bool) -> np.ndarray:
    """(users, words, Nc), or (words, Nc) for one user, to (words, Nc, K) in FFT bin order."""
    words = checks.numeric_array("sync_words", sync_words)
    if words.ndim not in (2, 3) or words.shape[-1] != size or not words.size:
        raise ValueError(
            f"sync_words: got shape {words.shape}, expected for each user the same number of "
            f"words of fft_len values: (users, words, {size})"
        )
    words = words.reshape(-1, *words.shape[-2:]).transpose(1, 2, 0).astype(np.complex64)
    return np.fft.ifftshift(words, axes=1) if shifted else words


def _lists(name: str, value: Any) -> list[Any]:
    if not isinstance(value, list | tuple | np.ndarray) or np.isscalar(next(iter(value), ())):
        raise TypeError(
            f"{name}: got {str(value)[:40]}, expected a tuple of lists that the symbols use in "
            "turn, such as ([-2, -1, 1, 2],)"
        )
    return list(value) or [()]


def _carrier_sets(name: str, value: Any, size: int) -> list[np.ndarray]:
    return [bins_of(name, carriers, size) for carriers in _lists(name, value)]


def _for_each_user(pilot_symbols: Any, users: int) -> list[list[np.ndarray]]:
    """One allocator's pilot symbols serve all users; or there is a list with each user's."""
    sets = _lists("pilot_symbols", pilot_symbols)
    shared = all(np.isscalar(value) for each in sets for value in each)
    if not shared:
        checks.same_size("pilot_symbols", len(sets), "users", "sync_words", users)
    return [
        [
            checks.numeric_array("pilot_symbols", values, ("pilots",))
            for values in _lists("pilot_symbols", own)
        ]
        for own in ([sets] * users if shared else sets)
    ]
