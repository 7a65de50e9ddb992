"""The OFDM frame of users with no common timing or carrier: a chirp, random pilots, then data.

A carrier offset only moves a chirp's correlation peak, so one correlation finds it at any offset.
The random symbol then tells the offset from the delay, and one user from another. Both are an
over-the-air format: their values must never change.
"""

from functools import cached_property
from typing import Any

import numpy as np

from .. import checks
from .carriers import occupied_bins
from .grid import Grid
from .grid_checks import check_taps_and_prefix
from .pilots import random_phases, rounded_phases

PILOT_SYMBOLS = 2
# In samples of delay for each subcarrier. A steeper chirp would slide out of its own symbol.
CHIRP_SLOPES = (1, -1, 2, -2)
_SHIFTS = 16  # users who share a slope have it at one of so many cyclic shifts
_LEAST_CARRIERS = 48  # with fewer, one symbol cannot stand out from chance
_CARRIERS_FOR_A_TAP = 4  # the search knows a chirp by its few delays among many


class UnalignedLayout(Grid):
    """All users' frames side by side. On the air, each column is a frame of its own."""

    aligned = False

    def of_user(self, user: int) -> Grid:
        """That user's frame, as a grid of one user."""
        return self._of_users[user]

    @cached_property
    def _of_users(self) -> list[Grid]:
        return [
            Grid(self.pilots[..., [user]].copy(), self.data_cells, self.prefixes, self.taps)
            for user in range(self.users)
        ]


def chirp_slope(user: int) -> int:
    return CHIRP_SLOPES[user % len(CHIRP_SLOPES)]


def chirp(user: int, subcarriers: int) -> np.ndarray:
    """The user's first pilot symbol on all bins, complex (Nc,)."""
    turn = int(f"{user // len(CHIRP_SLOPES):04b}"[::-1], 2)  # 0, 8, 4, 12, ...: far apart first
    delay, bins = subcarriers // 2 + turn * subcarriers // _SHIFTS, np.arange(subcarriers)
    steps = chirp_slope(user) * bins * (bins + subcarriers % 2) + 2 * delay * bins
    return rounded_phases(-steps % (2 * subcarriers) / (2 * subcarriers))


def unaligned_grid(
    users: int,
    subcarriers: int,
    cp_length: int,
    taps: int,
    data_symbols: int,
    occupied_carriers: Any,
) -> UnalignedLayout:
    """See `Waveform.ofdm`."""
    users, bins = checks.users(users), occupied_bins(occupied_carriers, subcarriers)
    subcarriers = int(subcarriers)
    taps, prefix = check_taps_and_prefix(taps, cp_length, subcarriers)
    if len(bins) < (least := max(_LEAST_CARRIERS, _CARRIERS_FOR_A_TAP * taps)):
        raise ValueError(
            f"{'subcarriers' if occupied_carriers is None else 'occupied_carriers'}: got "
            f"{len(bins)} carriers, expected at least {least} to find unaligned users with {taps} "
            "taps"
        )
    symbols = PILOT_SYMBOLS + checks.whole_number("data_symbols", data_symbols, 1)
    checks.frame_size("data_symbols", symbols * (subcarriers + prefix), users)
    pilots = np.zeros((symbols, subcarriers, users), np.complex64)
    for user in range(users):
        phases = random_phases(f"unaligned pilots {user} {subcarriers}", subcarriers)
        pilots[0, bins, user], pilots[1, bins, user] = chirp(user, subcarriers)[bins], phases[bins]
    cells = np.add.outer(np.arange(PILOT_SYMBOLS, symbols) * subcarriers, bins).ravel()
    return UnalignedLayout(pilots, cells, np.full(symbols, prefix), taps)


def as_unaligned(grid: Grid) -> UnalignedLayout:
    """A stored grid. The search relies on the frame's design, so no other grid will do."""
    bins = grid.data_cells[: grid.data_counts[-1]] % grid.subcarriers
    sizes = grid.users, grid.subcarriers, int(grid.prefixes[0]), grid.taps, len(grid.data_symbols)
    layout = unaligned_grid(*sizes, bins)
    for name in ("prefixes", "data_cells", "pilots"):
        if not np.array_equal(getattr(grid, name), getattr(layout, name)):
            raise ValueError(
                f"symbols: got other {name.replace('_', ' ')} than those of "
                "Waveform.ofdm(aligned=False), which is the only frame for unaligned users"
            )
    return layout
