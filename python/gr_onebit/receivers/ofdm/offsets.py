"""Receiving OFDM users that have carrier frequency offsets.

A phase rotation cannot be undone after one-bit quantization, so the receiver applies it to its
model: an estimator gets rotated pilots, and a detector's soft symbols are rotated back.
"""

import numpy as np

from ... import _kernel
from ...air.rotation import phase_ramp
from ...solvers.options import SvmOptions
from ...sync.grid_offsets import estimate_grid_offsets
from ...waveform.constellation import Constellation
from ...waveform.grid import Grid
from ...waveform.grid_checks import most_taps
from . import svm
from .problems import Observation, Training


def estimate(
    levels: np.ndarray, grid: Grid, constellation: Constellation, options: SvmOptions
) -> np.ndarray:
    """Each user's offset (K,), in cycles a sample, from a frame's levels (S, Nc, N)."""
    signs, anchor = _kernel.quantize(levels)[0], _first_pilots(grid)
    channel = svm.estimate(Training(signs[anchor], grid.pilots[anchor], grid.taps, None, options))
    soft = svm.soft_spectra(Observation(signs, channel, grid, constellation, None, options))
    return estimate_grid_offsets(soft, grid, anchor, constellation)


def factors(offsets: np.ndarray, grid: Grid) -> np.ndarray:
    """What the offsets multiply each user's time samples by, (S, Nc, K); 1 at the frame's start."""
    within = phase_ramp(offsets, np.arange(grid.subcarriers))
    return phase_ramp(offsets, grid.body_starts)[:, None] * within


def _first_pilots(grid: Grid) -> np.ndarray:
    """The first runs of pilot-only symbols that suffice; by later ones the phase has moved on."""
    symbols = grid.pilot_symbols
    for end in np.flatnonzero(np.diff(symbols) > 1) + 1:
        pilots = grid.pilots[symbols[:end]]
        if most_taps(pilots) >= grid.taps:
            return symbols[:end]
    return symbols
