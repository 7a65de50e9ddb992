"""The table of methods. A line here offers one to the library, the blocks and the commands."""

from collections.abc import Callable
from functools import partial
from typing import Any

from .. import checks
from ..link.constellation import Constellation
from ..link.covariance import Covariance
from ..link.detection import Detection
from . import joint, svm
from .problems import Detector, Estimator, Observation, Training

ESTIMATORS: dict[str, Estimator] = {
    "svm": svm.estimate,
}

DETECTORS: dict[str, Detector] = {
    "svm": svm.detect,
}


def find_estimator(method: Any, covariance: Covariance | None) -> Estimator:
    return ESTIMATORS[checks.choice("method", method, ESTIMATORS)]


def find_detector(method: Any, antennas: int, users: int, constellation: Constellation) -> Detector:
    return DETECTORS[checks.choice("method", method, DETECTORS)]


def find_receiver(
    method: Any,
    antennas: int,
    users: int,
    constellation: Constellation,
    covariance: Covariance | None,
) -> Callable[[Training, Observation, int], Detection]:
    estimator, detector = checks.method_pair(method, ESTIMATORS, DETECTORS)
    return partial(
        joint.receive,
        find_estimator(estimator, covariance),
        find_detector(detector, antennas, users, constellation),
    )
