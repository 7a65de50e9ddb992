"""The frame layout for `decode`: from the recording's metadata, or from options."""

import argparse
import warnings
from typing import Any

import numpy as np

from ..recordings import Recording
from ..recordings.layout import Layout
from ..waveform import comb as ofdm_pilots
from ..waveform.carriers import Grid
from ..waveform.constellation import NAMES, Constellation
from ..waveform.pilots import resolve_pilots
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("frames, for a recording without our metadata")
    add = group.add_argument
    add("--users", type=int, metavar="K")
    add("--pilot-length", type=int, metavar="ITEMS")
    add("--frame-length", type=int, metavar="ITEMS", help="with pilots")
    add("--constellation", help=", ".join(NAMES))
    shared.add_array(group, "pilots", "(pilot length, K); default: the scrambled ones")
    add("--subcarriers", type=int, metavar="NC", help="giving this chooses OFDM")
    add("--cp-length", type=int, metavar="ITEMS")
    add("--taps", type=int, metavar="L")
    add("--data-symbols", type=int, metavar="S", help="in an OFDM frame")
    add("--occupied", type=int, metavar="COUNT", help="carriers in use around DC; default: all")


def resolve(options: argparse.Namespace, recording: Recording) -> Layout:
    """Options may repeat the metadata, but not contradict it."""
    stored = recording.layout
    if stored is None:
        return _from_options(options)
    length, users = stored.pilots.shape
    facts: dict[str, Any] = {"users": users, "frame_length": stored.frame_length}
    facts |= {"pilot_length": length, "subcarriers": None}
    if grid := stored.grid:
        facts |= {"subcarriers": length, "cp_length": grid.prefix, "taps": stored.taps}
        facts |= {
            "data_symbols": stored.frame_length // grid.period - 1,
            "occupied": len(grid.bins),
        }
    for name, fact in facts.items():
        if getattr(options, name) not in (None, fact):
            raise ValueError(
                f"{_flag(name)}: got {getattr(options, name)}, but the metadata has {fact}"
            )
    if options.constellation:
        points = Constellation(options.constellation).points
        _check_same(options, "constellation", points, stored.constellation.points)
    if options.pilots:
        pilots = _pilots(shared.pilots(options, users, length), users, length, grid, stored.taps)
        _check_same(options, "pilots", pilots, stored.pilots)
    return stored


def _check_same(
    options: argparse.Namespace, name: str, given: np.ndarray, fact: np.ndarray
) -> None:
    if given.shape != fact.shape or not np.allclose(given, fact):
        raise ValueError(
            f"--{name}: got {getattr(options, name)}, but the metadata has other values "
            f"({fact.size} in all); leave the option out"
        )


def _from_options(options: argparse.Namespace) -> Layout:
    assumed = []

    def setting(name: str) -> Any:
        if getattr(options, name) is not None:
            return getattr(options, name)
        assumed.append(f"{_flag(name)} {shared.DEFAULTS[name]}")
        return shared.DEFAULTS[name]

    length = options.subcarriers or options.pilot_length
    given = shared.pilots(options, options.users, length)
    if isinstance(given, np.ndarray):
        length, users = given.shape
    else:
        users, length = setting("users"), setting("pilot_length") if length is None else length
    carriers, grid, taps = shared.occupied_carriers(options), None, 1
    if options.subcarriers is None:
        frame_length = setting("frame_length")
    else:
        grid, taps = Grid(options.subcarriers, carriers, setting("cp_length")), setting("taps")
        frame_length = options.frame_length or (1 + setting("data_symbols")) * grid.period
    constellation = Constellation(setting("constellation"))
    pilots = _pilots(given, users, length, grid, taps)
    if grid and carriers is None and not pilots.any(axis=1).all():
        assumed.append("data on all carriers, though some have no pilot (see --occupied)")
    if assumed:
        warnings.warn(
            f"the recording has no frame layout; assuming {' '.join(assumed)}", stacklevel=1
        )
    return Layout(pilots, frame_length, constellation, grid, taps)


def _pilots(given: Any, users: int, length: int, grid: Grid | None, taps: int) -> np.ndarray:
    if grid:
        return ofdm_pilots.resolve_pilots(given, users, grid, taps)
    return resolve_pilots(given, users, length)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
