"""Methods with their settings checked once, to be called for frame after frame of signs."""

from typing import Any

import numpy as np

from ... import checks
from ...air.covariance import as_covariance
from ...solvers.options import check_options
from ...waveform.constellation import as_constellation
from ..detection import Detection
from .methods import find_detector, find_estimator, find_receiver
from .offsets import Rotation
from .problems import Frame, Observation, Training


class PreparedEstimator:
    def __init__(
        self, antennas: int, pilots: np.ndarray, method: Any, covariance: Any, svm: Any
    ) -> None:
        self._pilots, self._svm = pilots, check_options(svm)
        self._covariance = as_covariance(covariance, *checks.array_size(antennas, pilots.shape[1]))
        self._estimate = find_estimator(method, self._covariance)

    def __call__(self, signs: np.ndarray, snr_db: float | None) -> np.ndarray:
        return self._estimate(Training(signs, self._pilots, self._covariance, snr_db, self._svm))


class PreparedDetector:
    def __init__(
        self, antennas: int, users: int, constellation: Any, method: Any, svm: Any
    ) -> None:
        self._constellation, self._svm = as_constellation(constellation), check_options(svm)
        self._detect = find_detector(
            method, *checks.array_size(antennas, users), self._constellation
        )

    def __call__(
        self, signs: np.ndarray, channel: np.ndarray, snr_db: float | None, gamma: float | None
    ) -> Detection:
        return self._detect(
            Observation(signs, channel, self._constellation, snr_db, gamma, self._svm)
        )


class PreparedReceiver:
    def __init__(
        self,
        antennas: int,
        pilots: np.ndarray,
        constellation: Any,
        method: Any,
        covariance: Any,
        gamma: Any,
        svm: Any,
        estimate_offsets: Any,
    ) -> None:
        size = checks.array_size(antennas, pilots.shape[1])
        self._pilots, self._svm = pilots, check_options(svm)
        self._constellation, self._gamma = as_constellation(constellation), checks.gamma(gamma)
        self._covariance = as_covariance(covariance, *size)
        self._receive = find_receiver(method, *size, self._constellation, self._covariance)
        self._with_offsets = checks.flag("estimate_offsets", estimate_offsets)
        self._unknown = np.zeros(size, np.complex64)

    def __call__(self, signs: np.ndarray, snr_db: float | None, refinements: int) -> Detection:
        start, data = signs[: len(self._pilots)], signs[len(self._pilots) :]
        training = Training(start, self._pilots, self._covariance, snr_db, self._svm)
        observed = Observation(
            data, self._unknown, self._constellation, snr_db, self._gamma, self._svm
        )
        rotation = Rotation(training, observed) if self._with_offsets and len(data) else None
        return self._receive(Frame(signs, training, observed), refinements, rotation)
