"""OFDM methods with their settings checked once, to be called for frame after frame of signs."""

from typing import Any, cast

import numpy as np

from ... import checks
from ...solvers.options import check_options
from ...waveform.constellation import Constellation
from ...waveform.grid import Grid
from ...waveform.grid_checks import check_pilot_only_symbols, check_taps_and_prefix
from ..detection import Detection
from ..plain_data import training_symbols
from ..refinement import refine
from . import offsets
from .methods import find_detector, find_estimator, find_receiver
from .problems import Observation, Training, rotated

_MOST_FEATURES = 1 << 24  # refinement uses as many data symbols as fit in this many entries of Φ


def _symbols_of(frame: np.ndarray, grid: Grid) -> tuple[np.ndarray, Grid]:
    """The frame's signs (S, Nc, N) without prefixes, and the grid for a frame of its length."""
    grid = cast(Grid, grid.resized(len(frame)))
    return grid.remove_prefixes(frame), grid


class PreparedEstimator:
    def __init__(self, grid: Grid, method: Any, svm: Any) -> None:
        self._estimate, self._svm = find_estimator(method), check_options(svm)
        self._grid = check_pilot_only_symbols(grid)

    def __call__(self, frame: np.ndarray, snr_db: float | None) -> np.ndarray:
        signs, grid = _symbols_of(frame, self._grid)
        known = grid.pilot_symbols
        return self._estimate(
            Training(signs[known], grid.pilots[known], grid.taps, snr_db, self._svm)
        )


class PreparedDetector:
    def __init__(self, grid: Grid, constellation: Constellation, method: Any, svm: Any) -> None:
        self._detect, self._svm = find_detector(method), check_options(svm)
        self._grid, self._constellation = grid, constellation

    def __call__(
        self, frame: np.ndarray, channel: np.ndarray, snr_db: float | None, gamma: float | None
    ) -> Detection:
        """`gamma` is not used: the OFDM detectors have no second stage."""
        signs, grid = _symbols_of(frame, self._grid)
        check_taps_and_prefix(len(channel), None, grid.subcarriers)
        return self._detect(
            Observation(signs, channel, grid, self._constellation, snr_db, self._svm)
        )


class PreparedReceiver:
    """Estimates the taps from the pilot-only symbols, and detects; then refines both."""

    def __init__(
        self, grid: Grid, constellation: Constellation, method: Any, svm: Any, estimate_offsets: Any
    ) -> None:
        self._estimate, self._detect = find_receiver(method)
        self._grid, self._constellation = check_pilot_only_symbols(grid), constellation
        self._svm = check_options(svm)
        self._with_offsets = checks.flag("estimate_offsets", estimate_offsets)

    def __call__(self, frame: np.ndarray, snr_db: float | None, refinements: int) -> Detection:
        signs, grid = _symbols_of(frame, self._grid)
        pilots, data, factors = grid.pilot_symbols, grid.data_symbols, None
        found_offsets = None
        if self._with_offsets and grid.data_length:
            found_offsets = offsets.estimate(signs, grid, self._constellation, self._svm)
            factors = offsets.factors(found_offsets, grid)

        def estimate(symbols: np.ndarray, spectra: np.ndarray, initial: Any) -> np.ndarray:
            known = rotated(spectra[symbols], None if factors is None else factors[symbols])
            return self._estimate(
                Training(signs[symbols], known, grid.taps, snr_db, self._svm, initial)
            )

        observed = Observation(
            signs[data],
            estimate(pilots, grid.pilots, None),
            grid.data_part(),
            self._constellation,
            snr_db,
            self._svm,
            None if factors is None else factors[data],
        )
        count = max(1, _MOST_FEATURES // (grid.subcarriers * grid.users * grid.taps))
        found = self._detect(observed)
        usable = training_symbols(found, grid) if refinements else data
        both = np.concatenate([pilots, usable[:count]])

        def again(last: Detection) -> Detection:
            channel = estimate(both, grid.spectra(last.symbols), last.channel)
            return self._detect(observed._replace(channel=channel))

        found = refine(found, again, refinements if len(usable) else 0)
        found.frequency_offsets = found_offsets
        return found
