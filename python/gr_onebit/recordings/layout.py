"""What a receiver must know of the frames, and how our SigMF extension stores it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..waveform.carriers import Grid
from ..waveform.comb import check_pilot_symbol
from ..waveform.constellation import Constellation
from ..waveform.pilots import check_pilots

EXTENSION, VERSION = "onebit", "1.0.0"


@dataclass(frozen=True, eq=False)
class Layout:
    """`pilots` is (Tt, K); or with a `grid`, for OFDM, (Nc, K). `frame_length` is in items."""

    pilots: np.ndarray
    frame_length: int
    constellation: Constellation
    grid: Grid | None = None
    taps: int = 1

    def to_fields(self) -> dict[str, Any]:
        """Values, not names or seeds, so that a recording depends on no generator."""
        fields = {
            "frame_length": self.frame_length,
            "constellation": _pairs(self.constellation.points),
            "pilots": _pairs(self.pilots),
        }
        if self.grid:
            carriers = self.grid.bins.tolist()
            fields |= {"cp_length": self.grid.prefix, "taps": self.taps, "carriers": carriers}
        return {f"{EXTENSION}:{key}": value for key, value in fields.items()}


def own_fields(header: Mapping[str, Any]) -> dict[str, Any]:
    """Our fields in a SigMF global object, without their prefix."""
    prefix = f"{EXTENSION}:"
    fields = {key.removeprefix(prefix): v for key, v in header.items() if key.startswith(prefix)}
    for extension in header.get("core:extensions", []) if fields else []:
        if isinstance(extension, dict) and extension.get("name") == EXTENSION:
            version = str(extension.get("version"))
            if version.split(".")[0] != VERSION.split(".")[0]:
                raise ValueError(
                    f"got version {version} of the {EXTENSION} extension, expected {VERSION}; "
                    "a later release may have written it"
                )
    return fields


def layout_from(fields: Mapping[str, Any]) -> Layout | None:
    if "pilots" not in fields:
        return None
    pilots = check_pilots(_numbers("pilots", fields["pilots"]))
    length = checks.whole_number(f"{EXTENSION}:frame_length", fields.get("frame_length"), 2)
    constellation = Constellation(_numbers("constellation", fields.get("constellation")))
    if "cp_length" not in fields:
        return Layout(pilots, length, constellation)
    grid = Grid(len(pilots), fields.get("carriers"), fields["cp_length"])
    taps = grid.check_taps(fields.get("taps"))
    return Layout(check_pilot_symbol(pilots, grid, taps), length, constellation, grid, taps)


def _pairs(values: np.ndarray) -> list[Any]:
    return np.stack([values.real, values.imag], axis=-1).tolist()


def _numbers(key: str, pairs: Any) -> np.ndarray:
    array = checks.numeric_array(f"{EXTENSION}:{key}", pairs)
    if array.shape[-1:] != (2,):
        raise ValueError(f"{EXTENSION}:{key}: got shape {array.shape}, expected [re, im] pairs")
    return array[..., 0] + 1j * array[..., 1]
