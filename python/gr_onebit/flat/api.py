"""The flat-fading functions that users call: they check arguments and look up the method."""

from typing import Any

import numpy as np

from .. import checks
from ..link.constellation import as_constellation
from ..link.covariance import as_covariance
from ..link.detection import Detection
from ..link.pilots import check_pilots
from ..link.quantizer import signs_of
from ..solvers.options import DEFAULT_SVM, SvmOptions, check_options
from .methods import find_detector, find_estimator, find_receiver
from .problems import Frame, Observation, Training
from .turning import Turning


def estimate_channel(
    received: Any,
    pilots: Any,
    *,
    method: Any = "svm",
    covariance: Any = None,
    snr_db: float | None = None,
    svm: SvmOptions = DEFAULT_SVM,
) -> np.ndarray:
    """Estimate the channel (N, K) from samples (Tt, N) received for pilots (Tt, K).

    `covariance` is that of each user's channel across the antennas: (K, N, N), or (N, N) for all.
    """
    signs = signs_of("received", received, ("pilot length", "antennas"))
    training = _training(signs, check_pilots(pilots), covariance, snr_db, svm)
    return find_estimator(method, training.covariance)(training)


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
    """Detect the symbols (T, K) in samples (T, N) received over a channel (N, K).

    snr_db=None works the SNR out from the samples. `gamma` is the reach of stage 2: None is the
    paper's rule, and 1 stops after stage 1.
    """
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


def receive(
    frame: Any,
    pilots: Any,
    constellation: Any = "qpsk",
    *,
    method: Any = "svm",
    refinements: int = 1,
    snr_db: float | None = None,
    covariance: Any = None,
    gamma: float | None = None,
    svm: SvmOptions = DEFAULT_SVM,
    estimate_offsets: bool = False,
) -> Detection:
    """Detect the data of a frame (Tt + Td, N) that begins with the pilots (Tt, K).

    Each refinement estimates the channel again, from the pilots and the detected data: 0 uses the
    pilots only, and 1 is the paper's joint CE-DD. `method` is a name, or (estimator, detector).
    With `estimate_offsets`, each user's frequency offset is estimated, reported and removed.
    """
    signs, pilots = signs_of("frame", frame, ("time", "antennas")), check_pilots(pilots)
    length, users = pilots.shape
    checks.whole_number("rows of frame", len(signs), length)
    training = _training(signs[:length], pilots, covariance, snr_db, svm)
    antennas, constellation = signs.shape[1], as_constellation(constellation)
    unknown = np.zeros((antennas, users), np.complex64)
    seen = Observation(
        signs[length:], unknown, constellation, training.snr_db, checks.gamma(gamma), training.svm
    )
    receiver = find_receiver(method, antennas, users, constellation, training.covariance)
    turns = checks.flag("estimate_offsets", estimate_offsets) and len(seen.signs) > 0
    turning = Turning(training, seen) if turns else None
    return receiver(Frame(signs, training, seen), checks.refinements(refinements), turning)


def _training(
    signs: np.ndarray, pilots: np.ndarray, covariance: Any, snr_db: Any, svm: Any
) -> Training:
    checks.same_size("received", len(signs), "rows", "pilots", len(pilots))
    covariance = as_covariance(covariance, *checks.array_size(signs.shape[1], pilots.shape[1]))
    return Training(signs, pilots, covariance, checks.snr(snr_db), check_options(svm))
