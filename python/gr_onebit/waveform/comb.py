"""The OFDM pilot symbol. It is an over-the-air format: its values must never change."""

import math
from typing import Any

import numpy as np

from .. import checks
from ..files.arrays import is_path, read_array
from .carriers import occupied_bins
from .pilots import check_pilots, random_phases


def make_pilots(users: int, subcarriers: int, occupied_carriers: Any = None) -> np.ndarray:
    """Comb pilots, complex64 (Nc, K) in FFT bin order.

    User k has every K-th occupied bin from the k-th on, with amplitude √K and scrambled phases.
    """
    users, bins = checks.users(users), np.sort(occupied_bins(occupied_carriers, subcarriers))
    checks.whole_number("occupied subcarriers", len(bins), users)
    pilots = np.zeros((subcarriers, users), np.complex64)
    phases = random_phases(f"ofdm pilots {users} {subcarriers}", subcarriers)
    pilots[bins, np.arange(len(bins)) % users] = math.sqrt(users) * phases[bins]
    return pilots


def resolve_pilot_symbol(pilots: Any, users: int, subcarriers: int, bins: np.ndarray) -> np.ndarray:
    """Pilots given as None (the default ones), an array (Nc, K), or a file."""
    users = checks.users(users)
    if is_path(pilots):
        pilots = read_array(pilots, "pilots", users=users, length=subcarriers)
    array = check_pilots(make_pilots(users, subcarriers, bins) if pilots is None else pilots)
    checks.same_size("pilots", len(array), "subcarriers", "the samples", subcarriers)
    checks.same_size("pilots", array.shape[1], "users", "users", users)
    return array
