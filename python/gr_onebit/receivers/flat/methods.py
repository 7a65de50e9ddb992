"""The table of methods. A line here offers one to the library, the blocks and the commands."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ... import checks
from ...air.covariance import Covariance
from ...waveform.constellation import Constellation
from ..detection import Detection
from ..own_methods import own_channel, own_symbols
from . import baseline_estimators, ep, joint, likelihood, linear, sphere, svm
from .candidates import decided, stage_one
from .offsets import Rotation
from .problems import Detector, Estimator, Frame, Observation, Training

ESTIMATORS: dict[str, Estimator] = {
    "svm": svm.estimate,
    "ep": ep.estimate,
    "bmmse": baseline_estimators.bmmse,
    "aqnm": baseline_estimators.aqnm,
    "ls": baseline_estimators.least_squares,
    "soft_svm": baseline_estimators.soft_svm,
}

DETECTORS: dict[str, Detector] = {
    "svm": svm.detect,
    "ep": ep.detect,
    "ml": likelihood.ml,
    "nml": likelihood.near_ml,
    "osd": sphere.osd,
    "bmmse": linear.bmmse,
    "aqnm": linear.aqnm,
    "bzf": linear.bzf,
    "zf": linear.zf,
    "mrc": linear.mrc,
}

TAKE_COVARIANCE = ("svm", "bmmse")
_SIZE_CHECKS = {"ml": likelihood.check_ml_size, "osd": sphere.check_osd_size}


def find_estimator(method: Any, covariance: Covariance | None) -> Estimator:
    estimator = (
        partial(_own_estimator, method)
        if callable(method)
        else ESTIMATORS[checks.choice("method", method, ESTIMATORS)]
    )
    if covariance is not None and method not in TAKE_COVARIANCE:
        raise ValueError(
            f"covariance: {method} cannot use one; {' and '.join(TAKE_COVARIANCE)} can"
        )
    return estimator


def find_detector(method: Any, antennas: int, users: int, constellation: Constellation) -> Detector:
    if callable(method):
        return partial(_own_detector, method)
    if checks.choice("method", method, DETECTORS) in _SIZE_CHECKS:
        _SIZE_CHECKS[method](antennas, users, constellation)
    return DETECTORS[method]


def find_receiver(
    method: Any,
    antennas: int,
    users: int,
    constellation: Constellation,
    covariance: Covariance | None,
) -> Callable[[Frame, int, Rotation | None], Detection]:
    estimator, detector = checks.method_pair(method, ESTIMATORS, DETECTORS)
    estimate = find_estimator(estimator, covariance)
    detect = find_detector(detector, antennas, users, constellation)
    # Together, EP's two halves also hand each other their uncertainty.
    return ep.receive if estimator == detector == "ep" else partial(joint.receive, estimate, detect)


def _own_estimator(function: Any, training: Training) -> np.ndarray:
    shape = (training.signs.shape[1], training.pilots.shape[1])
    return own_channel(function, shape, training.snr_db, training.signs, training.pilots)


def _own_detector(function: Any, observed: Observation) -> Detection:
    shape = (len(observed.signs), observed.channel.shape[1])
    soft = own_symbols(
        function, shape, observed.snr_db, observed.signs, observed.channel, observed.constellation
    )
    indices = observed.constellation.nearest(soft)
    hard = np.array_equal(observed.constellation.points.take(indices), soft)
    return decided(observed, indices) if hard else stage_one(observed, soft)
