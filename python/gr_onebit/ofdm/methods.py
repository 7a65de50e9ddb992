"""The table of OFDM methods. A line here offers one to the library, the blocks and the commands."""

from typing import Any

from .. import checks
from . import svm
from .problems import Detector, Estimator

ESTIMATORS: dict[str, Estimator] = {
    "svm": svm.estimate,
}

DETECTORS: dict[str, Detector] = {
    "svm": svm.detect,
}


def find_estimator(method: Any) -> Estimator:
    return ESTIMATORS[checks.choice("method", method, ESTIMATORS)]


def find_detector(method: Any) -> Detector:
    return DETECTORS[checks.choice("method", method, DETECTORS)]


def find_receiver(method: Any) -> tuple[Estimator, Detector]:
    estimator, detector = checks.method_pair(method, ESTIMATORS, DETECTORS)
    return find_estimator(estimator), find_detector(detector)
