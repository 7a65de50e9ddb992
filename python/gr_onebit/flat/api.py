"""The flat-fading functions that users call: they check arguments and look up the method."""

from typing import Any

import numpy as np

from .. import checks
from ..link.constellation import as_constellation
from ..link.detection import Detection
from ..link.pilots import check_pilots
from ..link.quantizer import signs_of
from ..solvers.options import DEFAULT_SVM, SvmOptions, check_options
from .methods import find_detector, find_estimator
from .problems import Observation, Training


def estimate_channel(
    received: Any,
    pilots: Any,
    *,
    method: Any = "svm",
    snr_db: float | None = None,
    svm: SvmOptions = DEFAULT_SVM,
) -> np.ndarray:
    """Estimate the channel (N, K) from samples (Tt, N) received for pilots (Tt, K)."""
    estimator = find_estimator(method)
    signs = signs_of("received", received, ("pilot length", "antennas"))
    pilots = check_pilots(pilots)
    checks.same_size("received", len(signs), "rows", "pilots", len(pilots))
    checks.array_size(signs.shape[1], pilots.shape[1])
    return estimator(Training(signs, pilots, checks.snr(snr_db), check_options(svm)))


def detect(
    received: Any,
    channel: Any,
    constellation: Any = "qpsk",
    *,
    method: Any = "svm",
    snr_db: float | None = None,
    gamma: float | None = None,
    svm: SvmOptions = DEFAULT_SVM,
) -> Detection:
    """Detect the symbols (T, K) in samples (T, N) received over a channel (N, K)."""
    signs = signs_of("received", received, ("time", "antennas"))
    channel = checks.finite_array("channel", channel, ("antennas", "users"))
    checks.same_size("channel", len(channel), "antennas", "received", signs.shape[1])
    constellation = as_constellation(constellation)
    detector = find_detector(method, *checks.array_size(*channel.shape), constellation)
    return detector(
        Observation(
            signs,
            channel,
            constellation,
            checks.snr(snr_db),
            checks.gamma(gamma),
            check_options(svm),
        )
    )
