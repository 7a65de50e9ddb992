"""What an estimator and a detector are given, already checked.

Where `bits` is not 1, `signs` holds the ADCs' levels.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...air.covariance import Covariance
from ...checks import Bits
from ...solvers.options import SvmOptions
from ...waveform.constellation import Constellation
from ..detection import Detection


class Training(NamedTuple):
    """Signs (Tt, N) received for known pilots (Tt, K)."""

    signs: np.ndarray
    pilots: np.ndarray
    covariance: Covariance | None
    snr_db: float | None
    svm: SvmOptions
    bits: Bits = 1


class Observation(NamedTuple):
    """Signs (T, N) received over a channel (N, K)."""

    signs: np.ndarray
    channel: np.ndarray
    constellation: Constellation
    snr_db: float | None
    gamma: float | None
    svm: SvmOptions
    bits: Bits = 1


class Frame(NamedTuple):
    """A whole frame's signs, and its two parts."""

    signs: np.ndarray
    training: Training
    data: Observation


Estimator = Callable[[Training], np.ndarray]
Detector = Callable[[Observation], Detection]
