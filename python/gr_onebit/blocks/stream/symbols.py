"""Frames as OFDM symbols."""

import numpy as np

from ...waveform.carriers import Grid
from .frames import DropFrame, Frame


def symbols_of(frame: Frame, grid: Grid, least: int = 1) -> np.ndarray:
    """The frame's time samples (S, Nc, N), without prefixes."""
    count, rest = divmod(len(frame.samples), grid.period)
    if rest:
        raise DropFrame(
            f"its {len(frame.samples)} items are no whole number of symbols of {grid.period}"
        )
    if count < least:
        raise DropFrame("it has no data after the pilot symbol")
    return grid.remove_prefix(frame.samples)


def place_tag(offset: int, grid: Grid, width: int, pilot_symbols: int = 0) -> int:
    """Where a tag goes when each symbol becomes `width` items and the pilots are taken out."""
    symbol, sample = divmod(offset, grid.period)
    if symbol < pilot_symbols:
        return 0
    return (symbol - pilot_symbols) * width + min(max(sample - grid.prefix, 0), width - 1)
