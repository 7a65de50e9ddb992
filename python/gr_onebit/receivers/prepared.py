"""Methods for any waveform, with their settings checked once, to be called for frame after frame.

Frames are the ADCs' levels (items, N), with the prefixes that the waveform has. Without pulse
shaping, they may be of any length to which its layout can be resized.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import checks
from ..files.arrays import is_path, read_array
from ..waveform import Waveform
from ..waveform.grid import Grid
from ..waveform.pulsed import NEEDS_A_RECEIVER, PulsedLayout
from .checked import CheckedReceiver
from .detection import Detection
from .flat import methods as flat_methods
from .flat import prepared as flat
from .ofdm import methods as ofdm_methods
from .ofdm import prepared as ofdm
from .pulsed import PreparedPulsed, Receive
from .turbo.prepared import PreparedTurbo, check_bits, is_turbo

# (signs, snr_db) to the channel; (signs, channel, snr_db, gamma) to the data.
Estimate = Callable[[np.ndarray, float | None], np.ndarray]
Detect = Callable[[np.ndarray, np.ndarray, float | None, float | None], Detection]


def methods_for(waveform: Waveform) -> Any:
    """The module whose ESTIMATORS, DETECTORS and TAKE_COVARIANCE name this waveform's methods."""
    return ofdm_methods if isinstance(waveform.layout, Grid) else flat_methods


def prepare_estimator(
    waveform: Waveform, antennas: int, method: Any, covariance: Any = None, svm: Any = None
) -> Estimate:
    """The channel is (N, K) for flat fading, and (taps, N, K) for OFDM."""
    layout = waveform.layout
    _refuse_turbo(method)
    if isinstance(layout, PulsedLayout):
        raise ValueError(NEEDS_A_RECEIVER)
    checks.array_size(antennas, waveform.users)
    if isinstance(layout, Grid):
        _refuse_covariance(covariance)
        return ofdm.PreparedEstimator(layout, method, svm)
    estimate = flat.PreparedEstimator(antennas, layout.pilots, method, covariance, svm)
    return lambda signs, snr_db: estimate(signs[: len(layout.pilots)], snr_db)


def prepare_detector(waveform: Waveform, antennas: int, method: Any, svm: Any = None) -> Detect:
    """For frames that hold only the symbols with data, as `Layout.data_part` describes them."""
    _refuse_turbo(method)
    checks.array_size(antennas, waveform.users)
    if isinstance(waveform.layout, Grid):
        return ofdm.PreparedDetector(waveform.layout, waveform.constellation, method, svm)
    detect = flat.PreparedDetector(antennas, waveform.users, waveform.constellation, method, svm)

    def detect_flat(
        signs: np.ndarray, channel: np.ndarray, snr_db: float | None, gamma: float | None
    ) -> Detection:
        if channel.size != antennas * waveform.users:
            raise ValueError(
                f"channel: got {channel.size} values, expected {antennas} x {waveform.users}: a "
                "flat waveform has one tap"
            )
        return detect(signs, channel.reshape(antennas, -1), snr_db, gamma)

    return detect_flat


def prepare_receiver(
    waveform: Waveform,
    antennas: int,
    method: Any,
    covariance: Any = None,
    gamma: Any = None,
    svm: Any = None,
    estimate_offsets: Any = False,
    bits: Any = 1,
    turbo_offsets: Any = True,
    checked: bool = True,
) -> Receive:
    """The turbo receiver looks for frequency offsets unless `turbo_offsets` is False.

    With `checked`, it looks after the antennas' health and the frame's. Users' own functions get
    the frame as it is.
    """
    settings = gamma, svm, estimate_offsets, bits, turbo_offsets

    def prepare(kept: np.ndarray | None) -> Receive:
        if kept is None:
            return _receiver(waveform, antennas, method, covariance, *settings)
        some = _covariance_of(kept, covariance, antennas, waveform.users)
        return _receiver(waveform, len(kept), method, some, *settings)

    if not checked or has_own_function(method):
        return prepare(None)
    return CheckedReceiver(waveform.layout, prepare, is_turbo(method))


def has_own_function(method: Any) -> bool:
    """Whether a receiver's method, or half of it, is a user's function."""
    return any(map(callable, method if isinstance(method, tuple | list) else [method]))


def _covariance_of(kept: np.ndarray, covariance: Any, antennas: int, users: int) -> Any:
    if is_path(covariance):
        covariance = read_array(covariance, "covariance", antennas=antennas, users=users)
    return None if covariance is None else np.asarray(covariance)[..., kept[:, None], kept]


def _receiver(
    waveform: Waveform,
    antennas: int,
    method: Any,
    covariance: Any,
    gamma: Any,
    svm: Any,
    estimate_offsets: Any,
    bits: Any,
    turbo_offsets: Any,
) -> Receive:
    layout, constellation = waveform.layout, waveform.constellation
    checks.array_size(antennas, waveform.users)
    bits = check_bits(bits, method)
    if isinstance(layout, PulsedLayout):
        symbols = Waveform(layout.symbols, constellation)
        settings = symbols, antennas, method, covariance, gamma, svm, estimate_offsets
        if is_turbo(method):
            turbo = _receiver(*settings, None, turbo_offsets)
            return PreparedPulsed(layout, bits, turbo, None)
        turbo = PreparedTurbo(layout.symbols, constellation, antennas, None)
        return PreparedPulsed(layout, bits, turbo, _receiver(*settings, 1, True))
    if is_turbo(method):
        checks.flag("estimate_offsets", estimate_offsets)
        return PreparedTurbo(layout, constellation, antennas, bits, turbo_offsets, covariance)
    if isinstance(layout, Grid):
        _refuse_covariance(covariance)
        checks.gamma(gamma)
        return ofdm.PreparedReceiver(layout, constellation, method, svm, estimate_offsets)
    return flat.PreparedReceiver(
        antennas, layout.pilots, constellation, method, covariance, gamma, svm, estimate_offsets
    )


def _refuse_turbo(method: Any) -> None:
    if is_turbo(method):
        raise ValueError("method: turbo estimates and detects in one, so it needs a receiver")


def _refuse_covariance(covariance: Any) -> None:
    if covariance is not None:
        raise ValueError("covariance: is for flat fading, and this waveform is OFDM")
