"""A frame as version 1 of our SigMF extension describes it: pilots first, then data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..waveform import Waveform, loose
from ..waveform.constellation import Constellation


class Carriers(NamedTuple):
    """OFDM symbols of `size` subcarriers. `bins` are the occupied ones, in the data's order."""

    size: int
    bins: np.ndarray
    cp_length: int

    @property
    def prefix(self) -> int:
        return self.cp_length

    @property
    def period(self) -> int:
        return self.size + self.cp_length

    @property
    def used(self) -> np.ndarray:
        return np.isin(np.arange(self.size), self.bins)


@dataclass(frozen=True, eq=False)
class Layout:
    """`pilots` is (Tt, K); or with a `grid`, for OFDM, (Nc, K). `frame_length` is in items."""

    pilots: np.ndarray
    frame_length: int
    constellation: Constellation
    grid: Carriers | None = None
    taps: int = 1

    def to_waveform(self) -> Waveform:
        subcarriers, bins, cp_length = self.grid or (None, None, None)
        return loose.build(
            users=self.pilots.shape[1],
            constellation=self.constellation,
            pilots=self.pilots,
            pilot_length=len(self.pilots),
            frame_length=self.frame_length,
            subcarriers=subcarriers,
            occupied_carriers=bins,
            cp_length=cp_length,
            taps=self.taps,
        )


def layout_of(waveform: Waveform) -> Layout | None:
    """None for a waveform that a `Layout` cannot describe in full."""
    settings, grid = waveform.layout.settings(), None
    if "occupied_carriers" in settings:
        grid = Carriers(
            settings["subcarriers"], settings["occupied_carriers"], settings["cp_length"]
        )
    if settings["pilots"].ndim != 2:
        return None
    layout = Layout(
        settings["pilots"],
        waveform.frame_samples,
        waveform.constellation,
        grid,
        waveform.layout.taps,
    )
    return layout if layout.to_waveform() == waveform else None
