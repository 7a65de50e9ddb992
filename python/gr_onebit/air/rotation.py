"""A carrier frequency offset rotates one user's signal at a steady rate, in cycles a sample."""

from typing import Any

import numpy as np

from .. import checks


def phase_ramp(offsets: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The factor (T, K) by which each user's offset multiplies its signal at each time."""
    return np.exp(2j * np.pi * (np.outer(times, offsets) % 1)).astype(np.complex64)


def check_offsets(offsets: Any, users: int) -> np.ndarray | None:
    """None, one offset for all users, or one for each."""
    if offsets is None:
        return None
    values = checks.numeric_array("frequency_offsets", offsets).ravel().tolist()
    if len(values) != 1:
        checks.same_size("frequency_offsets", len(values), "values", "users", users)
    name = "frequency_offsets (cycles a symbol)"
    return np.resize([checks.real_number(name, value, -0.5, 0.5) for value in values], users)
