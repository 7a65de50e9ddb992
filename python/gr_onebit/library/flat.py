"""The flat-fading functions that users call: they check the arguments, and run the method."""

import functools
from typing import Any

import numpy as np

from .. import checks
from ..receivers.detection import Detection
from ..receivers.own_methods import Known
from ..receivers.steps import Estimate, prepare_detector, prepare_estimator
from ..solvers.options import DEFAULT_SVM, SvmOptions
from ..waveform import Waveform
from ..waveform.constellation import as_constellation
from ..waveform.flat import FlatLayout
from ..waveform.pilots import check_pilots
from .one_frame import cannot_change, levels_for, receive_frame


def estimate_channel(
    received: Any,
    pilots: Any,
    *,
    method: Any = "svm",
    covariance: Any = None,
    snr_db: float | None = None,
    svm: SvmOptions = DEFAULT_SVM,
    bits: Any = 1,
) -> np.ndarray:
    """Estimate the channel (N, K) from K users to N antennas.

    `received` (Tt, N) is what the antennas heard while the users sent their Tt `pilots` (Tt, K).
    `covariance` is that of each user's channel across the antennas: (K, N, N), or (N, N) for all.
    `bits` is as for `Receiver`.
    """
    signs, bits = levels_for(method, "received", received, ("pilot length", "antennas"), bits)
    array = checks.numeric_array("pilots", pilots)
    layout = _layout(array.tobytes(), array.dtype, array.shape, None)
    checks.same_size("received", len(signs), "rows", "pilots", len(array))
    prepare = _kept_estimator if cannot_change(method, covariance, svm) else _estimator
    estimate = prepare(layout, signs.shape[1], method, covariance, svm, bits)
    return estimate(signs, checks.snr(snr_db))


def detect(
    received: Any,
    channel: Any,
    constellation: Any = "qpsk",
    *,
    method: Any = "svm",
    snr_db: float | None = None,
    gamma: float | None = None,
    svm: SvmOptions = DEFAULT_SVM,
    bits: Any = 1,
) -> Detection:
    """Detect the symbols (T, K) in samples (T, N) received over a channel (N, K).

    snr_db=None works the SNR out from the samples. Stage 1 of the SVM gives soft symbols. Stage 2
    then tries every point that is less than `gamma` times as far from a soft symbol as the nearest
    one: larger is slower and more accurate. None is the paper's rule, and 1 skips stage 2. `bits`
    is as for `Receiver`.
    """
    signs, bits = levels_for(method, "received", received, ("time", "antennas"), bits)
    channel = checks.finite_array("channel", channel, ("antennas", "users"))
    checks.same_size("channel", len(channel), "antennas", "received", signs.shape[1])
    antennas, users = checks.array_size(*channel.shape)
    layout = FlatLayout(np.zeros((0, users), np.complex64), len(signs))
    waveform = Waveform(layout, as_constellation(constellation))
    detector = prepare_detector(waveform, antennas, method, svm, Known(waveform, antennas, bits))
    return detector(signs, channel, checks.snr(snr_db), checks.gamma(gamma))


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
    bits: Any = 1,
) -> Detection:
    """Estimate the channel and detect the data of one frame, from K users on N antennas.

    The frame (Tt + Td, N) holds the samples of the Tt `pilots` (Tt, K), then of Td data symbols.

    Each refinement estimates the channel again, from the pilots and the detected data: 0 uses the
    pilots only, and 1 is the paper's joint channel estimation and data detection. `method` is a
    name, (estimator, detector), or text such as "ep:3" and "bmmse+zf:1", whose number is the
    refinements. With `estimate_offsets`, each user's frequency offset is estimated, reported and
    removed; "turbo" always does that. `bits` is as for `Receiver`, `covariance` as for
    `estimate_channel`, and `gamma` as for `detect`.
    """
    signs, bits = levels_for(method, "frame", frame, ("time", "antennas"), bits)
    array = checks.numeric_array("pilots", pilots)
    return receive_frame(
        signs,
        _layout(array.tobytes(), array.dtype, array.shape, len(signs)),
        as_constellation(constellation),
        snr_db,
        estimate_offsets,
        method=method,
        bits=bits,
        refinements=checks.refinements(refinements),
        covariance=covariance,
        gamma=gamma,
        svm=svm,
    )


@functools.lru_cache(maxsize=4)  # the same pilots come with every frame
def _layout(values: bytes, dtype: np.dtype, shape: tuple[int, ...], rows: int | None) -> FlatLayout:
    """`rows` are those of the whole frame; None for the pilots alone."""
    pilots = check_pilots(np.frombuffer(values, dtype).reshape(shape))
    rows = len(pilots) if rows is None else rows
    return FlatLayout(pilots, checks.whole_number("rows of frame", rows, len(pilots)) - len(pilots))


def _estimator(layout: FlatLayout, *settings: Any) -> Estimate:
    return prepare_estimator(Waveform(layout, as_constellation("qpsk")), *settings)


_kept_estimator = functools.lru_cache(maxsize=4, typed=True)(_estimator)
