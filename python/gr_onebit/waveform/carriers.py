"""Carrier numbers, negative below DC as GNU Radio has them, to FFT bins."""

from typing import Any

import numpy as np

from .. import checks


def check_subcarriers(subcarriers: Any) -> int:
    return checks.whole_number("subcarriers", subcarriers, 1, checks.MAX_SUBCARRIERS)


def bins_of(name: str, carriers: Any, subcarriers: int) -> np.ndarray:
    """The FFT bin of each carrier in one list, which may be empty."""
    array = checks.numeric_array(name, carriers, ("carriers",))
    for extreme in (array.min(), array.max()) if array.size else ():
        checks.whole_number(name, extreme.item(), -subcarriers, subcarriers - 1)
    bins = array.astype(int) % subcarriers
    if len(np.unique(bins)) < len(bins):
        raise ValueError(f"{name}: got the same carrier twice, expected each once")
    return bins


def occupied_bins(occupied_carriers: Any, subcarriers: int) -> np.ndarray:
    """From None for all carriers, a list, or as in GNU Radio a tuple of one list."""
    subcarriers = check_subcarriers(subcarriers)
    if occupied_carriers is None:
        return np.arange(subcarriers)
    carriers = checks.numeric_array("occupied_carriers", occupied_carriers)
    if carriers.ndim == 2 and len(carriers) and (carriers == carriers[0]).all():
        carriers = carriers[0]
    if carriers.ndim != 1 or carriers.size == 0:
        raise ValueError(
            f"occupied_carriers: got shape {carriers.shape}, expected one list of carriers, the "
            "same for every symbol; Waveform.from_allocator takes lists that differ"
        )
    return bins_of("occupied_carriers", carriers, subcarriers)


def around_dc(count: int) -> list[int]:
    """`count` carriers, half below an empty DC and half above."""
    return [carrier for carrier in range(-((count + 1) // 2), count // 2 + 1) if carrier]
