"""A user's own functions as an estimator and a detector for OFDM."""

from typing import Any

import numpy as np

from ..detection import Detection
from ..own_methods import own_channel, own_symbols
from .decisions import decide
from .problems import Observation, Training


def estimate(function: Any, training: Training) -> np.ndarray:
    signs, spectra, taps = training.signs, training.spectra, training.taps
    if len(signs) > 1:
        raise ValueError(
            "refinements: your own OFDM estimator takes one symbol, so give 0, and use a waveform "
            "with one pilot symbol"
        )
    shape = (taps, signs.shape[2], spectra.shape[2])
    return own_channel(function, shape, training.snr_db, signs[0], spectra[0], taps)


def detect(function: Any, observed: Observation) -> Detection:
    """It returns (symbols, data carriers, K). Symbols that differ go to it one at a time."""
    grid, factors = observed.grid, observed.factors
    counts, soft = grid.data_counts, []
    if grid.carriers is not None and factors is None:
        parts = [(observed.signs, observed.channel, len(grid.carriers))]
    else:
        middles = (
            np.ones(len(counts), "f4") if factors is None else factors[:, grid.subcarriers // 2]
        )
        channels = (observed.channel * middle for middle in middles)
        parts = list(zip(observed.signs[:, None], channels, counts, strict=True))
    for signs, channel, count in parts:
        shape = (len(signs), int(count), grid.users)
        symbols = own_symbols(
            function, shape, observed.snr_db, signs, channel, observed.constellation
        )
        soft.append(symbols.reshape(-1, grid.users))
    return decide(observed, np.concatenate(soft))
