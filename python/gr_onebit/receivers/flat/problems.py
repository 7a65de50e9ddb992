"""What an estimator and a detector are given, already checked."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...air.covariance import Covariance
from ...solvers.options import SvmOptions
from ...waveform.constellation import Constellation
from ..detection import Detection


class Training(NamedTuple):
    """Signs (Tt, N) received for known pilots (Tt, K), and a channel (N, K) to start from."""

    signs: np.ndarray
    pilots: np.ndarray
    covariance: Covariance | None
    snr_db: float | None
    svm: SvmOptions
    initial: np.ndarray | None = None


class Observation(NamedTuple):
    """Signs (T, N) received over a channel (N, K), and soft symbols (T, K) to start from."""

    signs: np.ndarray
    channel: np.ndarray
    constellation: Constellation
    snr_db: float | None
    gamma: float | None
    svm: SvmOptions
    initial: np.ndarray | None = None


class Frame(NamedTuple):
    """A whole frame's signs, and its two parts."""

    signs: np.ndarray
    training: Training
    data: Observation


Estimator = Callable[[Training], np.ndarray]
Detector = Callable[[Observation], Detection]
