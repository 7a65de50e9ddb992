"""The receiver for a whole OFDM frame."""

from typing import Any, cast

import numpy as np

from ...air.quantizer import quantize
from ...checks import Bits
from ...solvers.options import SvmOptions
from ...waveform import Waveform
from ...waveform.grid import Grid
from ...waveform.layout import Layout
from ..detection import Detection
from ..plain_data import training_symbols
from ..refinement import refine
from . import offsets
from .problems import Detector, Estimator, Observation, Training, rotated

_MOST_FEATURES = 1 << 24  # refinement uses as many data symbols as fit in this many entries of Φ


def symbols_of(frame: np.ndarray, layout: Layout) -> tuple[np.ndarray, Grid]:
    """The frame's signs (S, Nc, N) without prefixes, and the grid for a frame of its length."""
    grid = cast(Grid, layout.resized(len(frame)))
    return grid.remove_prefixes(frame), grid


def receive(
    estimator: Estimator,
    detect: Detector,
    waveform: Waveform,
    svm: SvmOptions,
    with_offsets: bool,
    bits: Bits,
    frame: np.ndarray,
    snr_db: float | None,
    refinements: int,
) -> Detection:
    """Estimate the taps from the pilot-only symbols, and detect; then refine both."""
    signs, grid = symbols_of(frame, waveform.layout)
    constellation = waveform.constellation
    pilots, data, factors = grid.pilot_symbols, grid.data_symbols, None
    found_offsets = None
    if with_offsets and grid.data_length:
        found_offsets = offsets.estimate(
            signs if bits == 1 else quantize(signs), grid, constellation, svm
        )
        factors = offsets.factors(found_offsets, grid)

    def estimate(symbols: np.ndarray, spectra: np.ndarray, initial: Any) -> np.ndarray:
        known = rotated(spectra[symbols], None if factors is None else factors[symbols])
        return estimator(Training(signs[symbols], known, grid.taps, snr_db, svm, initial, bits))

    observed = Observation(
        signs[data],
        estimate(pilots, grid.pilots, None),
        grid.data_part(),
        constellation,
        snr_db,
        svm,
        None if factors is None else factors[data],
        bits,
    )
    count = max(1, _MOST_FEATURES // (grid.subcarriers * grid.users * grid.taps))
    found = detect(observed)
    usable = training_symbols(found, grid) if refinements else data
    both = np.concatenate([pilots, usable[:count]])

    def again(last: Detection) -> Detection:
        channel = estimate(both, grid.spectra(last.symbols), last.channel)
        return detect(observed._replace(channel=channel))

    found = refine(found, again, refinements if len(usable) else 0)
    found.frequency_offsets = found_offsets
    return found
