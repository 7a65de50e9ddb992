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
        raise ValueError("refinements: your own OFDM estimator takes one symbol, so give 0")
    shape = (taps, signs.shape[2], spectra.shape[2])
    return own_channel(function, shape, training.snr_db, signs[0], spectra[0], taps)


def _own_detector(function: Any, observed: Observation) -> Detection:
    shape = (len(observed.signs), len(observed.grid.bins), observed.channel.shape[2])
    return decide(
        observed,
        own_symbols(
            function,
            shape,
            observed.snr_db,
            observed.signs,
            observed.channel,
            observed.constellation,
        ),
    )
