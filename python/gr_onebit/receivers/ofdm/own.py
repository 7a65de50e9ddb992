"""A user's own functions as an estimator and a detector for OFDM."""

import numpy as np

from ..detection import Detection
from ..own_methods import Call
from ..own_results import Data, read_channel, read_data
from ..signs import with_signs
from .decisions import decide
from .problems import Observation, Training


def estimate(call: Call, training: Training) -> np.ndarray:
    signs, spectra, taps = training.signs, training.spectra, training.taps
    if len(signs) > 1:
        raise ValueError(
            "refinements: your own OFDM estimator takes one symbol, so give 0, and use a waveform "
            "with one pilot symbol"
        )
    shape = (taps, signs.shape[2], spectra.shape[2])
    return read_channel(call(training.snr_db, signs[0], spectra[0], taps), shape)


def detect(call: Call, observed: Observation) -> Detection:
    """It returns (symbols, data carriers, K). Symbols that differ go to it one at a time."""
    grid, factors = observed.grid, observed.factors
    counts, points, found = grid.data_counts, observed.constellation, []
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
        result = call(observed.snr_db, signs, channel, points)
        found.append(read_data("detector", result, [shape], points))
    indices, soft, llrs = zip(*found, strict=True)
    llr = None if any(each is None for each in llrs) else np.concatenate(llrs)
    data = Data(np.concatenate(indices), np.concatenate(soft), llr)
    return data.into(decide(with_signs(observed), data.soft))
