"""The waveform file. It is a stored format: every later release has to read version 1."""

import json
from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks, files
from . import grid_checks
from .carriers import bins_of, check_subcarriers
from .constellation import Constellation, named_if_known
from .flat import FlatLayout
from .grid import Grid
from .layout import Layout
from .pilots import check_pilots
from .pulsed import ROLLOFF, with_pulses
from .unaligned import as_unaligned

FORMAT, VERSION = "gr-onebit waveform", 1
_UNALIGNED_VERSION, _UNALIGNED_KIND = 2, "unaligned ofdm"  # all that version 2 adds
_COMMON_KEYS = ("format", "version", "kind", "constellation")
_PULSE_DEFAULTS = {"samples_per_symbol": 1, "rolloff": ROLLOFF}  # left out at these values
_SYMBOL_KEYS = ("cp_length", "data_carriers", "pilot_carriers", "pilots")


def write(path: Path, layout: Layout, constellation: Constellation) -> None:
    """One line for each key, and for each OFDM symbol, so that an editor can show it."""
    lines = []
    for key, value in to_json(layout, constellation).items():
        text = json.dumps(value)
        if key == "symbols":
            text = "[\n" + ",\n".join(f"  {json.dumps(symbol)}" for symbol in value) + "\n ]"
        lines.append(f' "{key}": {text}')
    with files.written_whole(path) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def read(path: Path) -> tuple[Layout, Constellation]:
    content = files.parse_json(files.read_text(path), path)
    try:
        return from_json(content)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{path}: {error}") from None


def to_json(layout: Layout, constellation: Constellation) -> dict[str, Any]:
    content: dict[str, Any] = {"format": FORMAT, "version": VERSION, "kind": layout.kind.lower()}
    if not layout.aligned:
        content |= {"version": _UNALIGNED_VERSION, "kind": _UNALIGNED_KIND}
    content["constellation"] = to_pairs(constellation.points)
    if not isinstance(layout, Grid):
        facts = _PULSE_DEFAULTS | layout.settings()
        content["frame_length"] = facts["frame_length"]
        content |= {
            key: facts[key] for key, usual in _PULSE_DEFAULTS.items() if facts[key] != usual
        }
        return content | {"pilots": to_pairs(layout.pilots)}
    data_bins = np.split(layout.data_cells % layout.subcarriers, np.cumsum(layout.data_counts)[:-1])
    symbols = [
        {
            "cp_length": int(prefix),
            "data_carriers": bins.tolist(),
            "pilot_carriers": np.flatnonzero(pilots.any(axis=1)).tolist(),
            "pilots": to_pairs(pilots[pilots.any(axis=1)]),
        }
        for prefix, bins, pilots in zip(layout.prefixes, data_bins, layout.pilots, strict=True)
    ]
    sizes = {"users": layout.users, "subcarriers": layout.subcarriers, "taps": layout.taps}
    return content | sizes | {"symbols": symbols}


def from_json(content: Any) -> tuple[Layout, Constellation]:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise ValueError(f'not a waveform: it lacks "format": "{FORMAT}"')
    if content.get("version") not in (VERSION, _UNALIGNED_VERSION):
        raise ValueError(
            f"got version {content.get('version')!r} of the waveform format, expected {VERSION} or "
            f"{_UNALIGNED_VERSION}; a later release may have written it"
        )
    read_layout: dict[str, Callable[[dict[str, Any]], Layout]] = {"flat": _flat, "ofdm": _grid}
    if content["version"] == _UNALIGNED_VERSION:
        read_layout = {_UNALIGNED_KIND: lambda content: as_unaligned(_grid(content))}
    layout = read_layout[checks.choice("kind", content.get("kind"), read_layout)](content)
    return layout, named_if_known(from_pairs("constellation", content["constellation"]))


def to_pairs(values: np.ndarray) -> list[Any]:
    return np.stack([values.real, values.imag], axis=-1).tolist()


def from_pairs(name: str, pairs: Any) -> np.ndarray:
    array = checks.numeric_array(name, pairs)
    if array.shape[-1:] != (2,):
        raise ValueError(f"{name}: got shape {array.shape}, expected [re, im] pairs")
    return array[..., 0] + 1j * array[..., 1]


def _flat(content: dict[str, Any]) -> Layout:
    content = _PULSE_DEFAULTS | content
    _check_keys(
        "the waveform", content, (*_COMMON_KEYS, "frame_length", "pilots", *_PULSE_DEFAULTS)
    )
    pilots = check_pilots(from_pairs("pilots", content["pilots"]))
    length = checks.whole_number("frame_length", content["frame_length"], len(pilots) + 1)
    symbols = FlatLayout(pilots, length - len(pilots))
    return with_pulses(symbols, content["samples_per_symbol"], content["rolloff"])


def _grid(content: dict[str, Any]) -> Grid:
    _check_keys("the waveform", content, (*_COMMON_KEYS, "users", "subcarriers", "taps", "symbols"))
    users, size = checks.users(content["users"]), check_subcarriers(content["subcarriers"])
    symbols = content["symbols"]
    if not isinstance(symbols, list) or not symbols:
        raise ValueError(f"symbols: got {str(symbols)[:40]}, expected a list of objects")
    checks.frame_size("symbols", len(symbols) * size, users)
    pilots, data_bins = np.zeros((len(symbols), size, users), complex), []
    for number, symbol in enumerate(symbols):
        where = f"symbol {number}"
        _check_keys(where, symbol, _SYMBOL_KEYS)
        data_bins.append(bins_of(f"data_carriers of {where}", symbol["data_carriers"], size))
        bins = bins_of(f"pilot_carriers of {where}", symbol["pilot_carriers"], size)
        if len(bins) or symbol["pilots"] != []:
            values = from_pairs(f"pilots of {where}", symbol["pilots"])
            if values.shape != (len(bins), users):
                raise ValueError(
                    f"pilots of {where}: got shape {values.shape}, expected (pilot_carriers, "
                    f"users) = {(len(bins), users)}"
                )
            pilots[number, bins] = values
    prefixes = [symbol["cp_length"] for symbol in symbols]
    checked = grid_checks.check_pilot_grid(pilots)
    return grid_checks.any_grid(checked, data_bins, prefixes, content["taps"])


def _check_keys(name: str, content: Any, keys: Collection[str]) -> None:
    if not isinstance(content, dict):
        raise ValueError(f"{name}: got {str(content)[:40]}, expected an object")
    if missing := [key for key in keys if key not in content]:
        raise ValueError(f'{name} is damaged: it lacks the key "{missing[0]}"')
    if unknown := [key for key in content if key not in keys]:
        raise ValueError(f"{name} has the unknown key {unknown[0]!r}, expected {', '.join(keys)}")
