"""The table of methods. A line here offers one to the library, the blocks and the commands."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..link.constellation import Constellation
from ..link.detection import Detection
from . import svm
from .problems import Observation, Training

ESTIMATORS: dict[str, Callable[[Training], np.ndarray]] = {
    "svm": svm.estimate,
}

DETECTORS: dict[str, Callable[[Observation], Detection]] = {
    "svm": svm.detect,
}


def find_estimator(method: Any) -> Callable[[Training], np.ndarray]:
    return ESTIMATORS[checks.choice("method", method, ESTIMATORS)]


def find_detector(
    method: Any, antennas: int, users: int, constellation: Constellation
) -> Callable[[Observation], Detection]:
    return DETECTORS[checks.choice("method", method, DETECTORS)]
