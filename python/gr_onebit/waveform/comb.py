"""The pilot symbol. It is an over-the-air format: its values must never change."""

import math
from typing import Any

import numpy as np

from .. import checks
from ..files.arrays import is_path, read_array
from .carriers import Grid
from .pilots import check_pilots, random_phases


def make_pilots(users: int, subcarriers: int, occupied_carriers: Any = None) -> np.ndarray:
    """Comb pilots, complex64 (Nc, K) in FFT bin order.

    User k has every K-th occupied bin from the k-th on, with amplitude √K and scrambled phases.
    """
    users, grid = checks.users(users), Grid(subcarriers, occupied_carriers)
    bins = np.flatnonzero(grid.used)
    checks.whole_number("occupied subcarriers", len(bins), users)
    pilots = np.zeros((grid.size, users), np.complex64)
    phases = random_phases(f"ofdm pilots {users} {grid.size}", grid.size)
    pilots[bins, np.arange(len(bins)) % users] = math.sqrt(users) * phases[bins]
    return pilots


def check_pilot_symbol(pilots: Any, grid: Grid, taps: int) -> np.ndarray:
    """A complex64 copy of pilots (Nc, K) that can fix `taps` taps for each user."""
    array = check_pilots(pilots)
    checks.same_size("pilots", len(array), "subcarriers", "the samples", grid.size)
    sounded = np.abs(array) > 1e-6 * np.abs(array).max()
    most = min(sounded.sum(axis=0).min(), sounded.any(axis=1).sum() // array.shape[1])
    if grid.check_taps(taps) > most:
        raise ValueError(
            f"taps: got {taps}, expected at most {most}: these pilots cannot fix more unknown taps "
            f"for each of {array.shape[1]} users"
        )
    return array


def resolve_pilots(pilots: Any, users: int, grid: Grid, taps: int = 1) -> np.ndarray:
    """Pilots given as None (the default ones), an array (Nc, K), or a file."""
    if is_path(pilots):
        pilots = read_array(pilots, "pilots", users=users, length=grid.size)
    array = make_pilots(users, grid.size, grid.bins) if pilots is None else pilots
    array = check_pilot_symbol(array, grid, taps)
    checks.same_size("pilots", array.shape[1], "users", "users", checks.users(users))
    return array
