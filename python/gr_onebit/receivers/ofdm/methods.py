"""The table of OFDM methods. A line here offers one to the library, the blocks and the commands."""

from functools import partial
from typing import Any

import numpy as np

from ... import checks
from ..detection import Detection
from ..own_methods import own_channel, own_symbols
from . import baselines, svm
from .decisions import decide
from .problems import Detector, Estimator, Observation, Training

ESTIMATORS: dict[str, Estimator] = {
    "svm": svm.estimate,
    "bmmse": baselines.bmmse,
    "aqnm": baselines.aqnm,
    "ls": baselines.least_squares,
}

DETECTORS: dict[str, Detector] = {
    "svm": svm.detect,
    "rzf": baselines.rzf,
}

TAKE_COVARIANCE: tuple[str, ...] = ()


def find_estimator(method: Any) -> Estimator:
    if callable(method):
        return partial(_own_estimator, method)
    return ESTIMATORS[checks.choice("method", method, ESTIMATORS)]


def find_detector(method: Any) -> Detector:
    if callable(method):
        return partial(_own_detector, method)
    return DETECTORS[checks.choice("method", method, DETECTORS)]


def find_receiver(method: Any) -> tuple[Estimator, Detector]:
    estimator, detector = checks.method_pair(method, ESTIMATORS, DETECTORS)
    return find_estimator(estimator), find_detector(detector)


def _own_estimator(function: Any, training: Training) -> np.ndarray:
    signs, spectra, taps = training.signs, training.spectra, training.taps
    if len(signs) > 1:
        raise ValueError(
            "refinements: your own OFDM estimator takes one symbol, so give 0, and use a waveform "
            "with one pilot symbol"
        )
    shape = (taps, signs.shape[2], spectra.shape[2])
    return own_channel(function, shape, training.snr_db, signs[0], spectra[0], taps)


def _own_detector(function: Any, observed: Observation) -> Detection:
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
