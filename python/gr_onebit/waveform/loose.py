"""Loose settings, such as `users` and `cp_length`, as blocks, flags and `Link` have them.

They make a waveform where they enter. Beside a waveform they may only repeat it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import checks
from .carriers import occupied_bins
from .comb import resolve_pilot_symbol
from .constellation import as_constellation
from .flat import FlatLayout
from .grid_checks import regular_grid
from .pilots import resolve_pilots
from .waveform import Waveform

NAMES = (
    *("users", "subcarriers", "pilot_length", "cp_length", "taps", "data_symbols"),
    *("frame_length", "data_length", "occupied_carriers", "constellation", "pilots"),
)


def build(
    *,
    users: int,
    constellation: Any = "qpsk",
    pilots: Any = None,
    pilot_length: int = 20,
    data_length: int = 1,
    subcarriers: int | None = None,
    cp_length: int | None = None,
    taps: int = 1,
    data_symbols: int = 1,
    occupied_carriers: Any = None,
    frame_length: int | None = None,
) -> Waveform:
    """OFDM if `subcarriers` is given, else flat; the settings of the other kind are not used.

    `frame_length`, in items, takes the place of `data_length` and `data_symbols`. With none of
    them, the frame is the shortest there is, for the caller to resize. cp_length=None is a stream
    whose prefixes have been removed.
    """
    if subcarriers is None:
        values = resolve_pilots(pilots, users, pilot_length)
        if frame_length is not None:
            length = checks.whole_number("frame_length", frame_length, len(values) + 1)
            data_length = length - len(values)
        flat = FlatLayout(values, checks.whole_number("data_length", data_length, 0))
        return Waveform(flat, as_constellation(constellation))
    if frame_length is not None:
        shortest = regular_grid(users, subcarriers, cp_length, taps, 0, occupied_carriers, pilots)
        period = shortest.frame_samples
        if checks.whole_number("frame_length", frame_length, 2 * period) % period:
            raise ValueError(
                f"frame_length: got {frame_length}, expected a whole number of symbols of {period}"
            )
        data_symbols, pilots = frame_length // period - 1, shortest.pilots[0]
    grid = regular_grid(
        users, subcarriers, cp_length, taps, data_symbols, occupied_carriers, pilots
    )
    return Waveform(grid, as_constellation(constellation))


def check_waveform(waveform: Any) -> Waveform:
    if not isinstance(waveform, Waveform):
        raise TypeError(
            f"waveform: got {str(waveform)[:60]!r}, expected a Waveform, such as Waveform.flat() "
            "or Waveform.load(path)"
        )
    return waveform


def check_aligned(waveform: Waveform, part: str) -> None:
    if not waveform.layout.aligned:
        raise ValueError(
            f"waveform: got one with aligned=False, but {part} needs aligned users. Unaligned "
            "ones send packets from a terminal, to the base station or to decode --payloads"
        )


def first_conflict(waveform: Waveform, given: Mapping[str, Any]) -> tuple[str, str] | None:
    """The first setting that contradicts the waveform, and what the waveform has instead.

    Settings that are None, and keys that are not in `NAMES`, are passed over.
    """
    facts = waveform.layout.settings()
    for name in (name for name in NAMES if given.get(name) is not None):
        value = given[name]
        if name == "constellation":
            if not _close(as_constellation(value).points, waveform.constellation.points):
                return name, waveform.constellation.name or "other points"
        elif name not in facts:
            return name, f"no such setting (it is {waveform.layout.kind})"
        elif name == "pilots":
            if not _close(_pilot_values(value, facts), facts[name]):
                return name, "other values"
        elif name == "occupied_carriers":
            if not np.array_equal(occupied_bins(value, facts["subcarriers"]), facts[name]):
                return name, f"{len(facts[name])} other carriers"
        elif not np.array_equal(value, facts[name]):
            return name, str(facts[name])
    return None


def check_no_conflict(waveform: Any, given: Mapping[str, Any]) -> Waveform:
    if conflict := first_conflict(check_waveform(waveform), given):
        name, fact = conflict
        got = " ".join(str(given[name]).split())[:40]
        raise ValueError(f"{name}: got {got}, but the waveform has {fact}; leave {name} out")
    return waveform


def _pilot_values(pilots: Any, facts: Mapping[str, Any]) -> np.ndarray:
    if "pilot_length" in facts:
        return resolve_pilots(pilots, facts["users"], facts["pilot_length"])
    if "occupied_carriers" in facts:
        return resolve_pilot_symbol(
            pilots, facts["users"], facts["subcarriers"], facts["occupied_carriers"]
        )
    return checks.numeric_array("pilots", pilots)


def _close(given: np.ndarray, fact: np.ndarray) -> bool:
    return given.shape == fact.shape and np.allclose(given, fact, atol=1e-6)
