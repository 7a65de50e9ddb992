"""What an estimator and a detector are given, already checked."""

from typing import NamedTuple

import numpy as np

from ..link.constellation import Constellation
from ..solvers.options import SvmOptions


class Training(NamedTuple):
    """Signs (Tt, N) received for known pilots (Tt, K)."""

    signs: np.ndarray
    pilots: np.ndarray
    snr_db: float | None
    svm: SvmOptions


class Observation(NamedTuple):
    """Signs (T, N) received over a channel (N, K)."""

    signs: np.ndarray
    channel: np.ndarray
    constellation: Constellation
    snr_db: float | None
    gamma: float | None
    svm: SvmOptions
