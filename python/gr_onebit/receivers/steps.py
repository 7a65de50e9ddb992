"""An estimator, a detector or the two in turn, for levels (items, N) of any waveform.

Settings are checked once, and the function that is returned takes frame after frame. Frames have
the waveform's prefixes, and may be of any length to which its layout can be resized.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import checks
from ..air.covariance import as_covariance
from ..solvers.options import check_options
from ..waveform import Waveform
from ..waveform.grid import Grid
from ..waveform.grid_checks import check_pilot_only_symbols, check_taps_and_prefix
from ..waveform.pulsed import NEEDS_A_RECEIVER, PulsedLayout
from . import own_results, registry
from .detection import Detection
from .flat import joint as flat_joint
from .flat import problems as flat
from .flat.offsets import Rotation
from .ofdm import joint as ofdm_joint
from .ofdm import problems as ofdm
from .own_methods import Known
from .settings import Settings

# (signs, snr_db) to the channel: (N, K) for flat fading, and (taps, N, K) for OFDM.
Estimate = Callable[[np.ndarray, float | None], np.ndarray]
# (signs, channel, snr_db, gamma) to the data.
Detect = Callable[[np.ndarray, np.ndarray, float | None, float | None], Detection]
# (signs, snr_db, refinements) to the data.
Receive = Callable[[np.ndarray, float | None, int], Detection]


def prepare_estimator(
    waveform: Waveform,
    antennas: int,
    method: Any,
    covariance: Any = None,
    svm: Any = None,
    bits: Any = 1,
) -> Estimate:
    layout, svm = waveform.layout, check_options(svm)
    entry = registry.estimator(method, layout.kind, covariance)
    if isinstance(layout, PulsedLayout):
        raise ValueError(NEEDS_A_RECEIVER)
    antennas, users = checks.array_size(antennas, waveform.users)
    estimate = entry.estimator_for(Known(waveform, antennas, bits, covariance))
    covariance = as_covariance(covariance, antennas, users)

    def on_one_carrier(signs: np.ndarray, snr_db: float | None) -> np.ndarray:
        pilots = layout.pilots
        return estimate(flat.Training(signs[: len(pilots)], pilots, covariance, snr_db, svm, bits))

    def on_a_grid(frame: np.ndarray, snr_db: float | None) -> np.ndarray:
        signs, grid = ofdm_joint.symbols_of(frame, layout)
        known = grid.pilot_symbols
        training = signs[known], grid.pilots[known], grid.taps, snr_db, svm
        return estimate(ofdm.Training(*training, bits=bits))

    if not isinstance(layout, Grid):
        return on_one_carrier
    check_pilot_only_symbols(layout)
    return on_a_grid


def prepare_detector(
    waveform: Waveform, antennas: int, method: Any, svm: Any = None, known: Known | None = None
) -> Detect:
    """For frames that hold only the symbols with data, as `Layout.data_part` describes them.

    `known` has the whole frame's waveform, for a user's function, and the ADCs' bits.
    """
    layout, points, svm = waveform.layout, waveform.constellation, check_options(svm)
    antennas, users = checks.array_size(antennas, waveform.users)
    entry = registry.detector(method, layout.kind, antennas, users, points)
    known = known or Known(waveform, antennas)
    detect, bits = entry.detector_for(known), known.bits

    def on_one_carrier(
        signs: np.ndarray, channel: np.ndarray, snr_db: float | None, gamma: float | None
    ) -> Detection:
        if channel.size != antennas * users:
            raise ValueError(
                f"channel: got {channel.size} values, expected {antennas} x {users}: a flat "
                "waveform has one tap"
            )
        channel = channel.reshape(antennas, users)
        return detect(flat.Observation(signs, channel, points, snr_db, gamma, svm, bits))

    def on_a_grid(
        frame: np.ndarray, channel: np.ndarray, snr_db: float | None, gamma: float | None
    ) -> Detection:
        signs, grid = ofdm_joint.symbols_of(frame, layout)
        check_taps_and_prefix(len(channel), None, grid.subcarriers)
        return detect(ofdm.Observation(signs, channel, grid, points, snr_db, svm, bits=bits))

    return on_a_grid if isinstance(layout, Grid) else on_one_carrier


def prepare_both(settings: Settings) -> Receive:
    """Estimate from the pilots and detect; then refine both with the detected data."""
    waveform, layout, svm = settings.waveform, settings.waveform.layout, settings.svm
    (estimator, detector), bits = settings.entries(), settings.bits
    if estimator.own and estimator is detector:
        return partial(own_results.receive, estimator.own.prepared(settings.known), waveform)
    halves = estimator.estimator_for(settings.known), detector.detector_for(settings.known)
    if isinstance(layout, Grid):
        check_pilot_only_symbols(layout)
        return partial(ofdm_joint.receive, *halves, waveform, svm, settings.estimate_offsets, bits)
    receive = (estimator is detector and detector.together) or partial(flat_joint.receive, *halves)
    pilots, points, gamma = layout.pilots, waveform.constellation, settings.gamma
    covariance = as_covariance(settings.covariance, settings.antennas, waveform.users)
    unknown = np.zeros((settings.antennas, waveform.users), np.complex64)

    def on_one_carrier(signs: np.ndarray, snr_db: float | None, refinements: int) -> Detection:
        training = flat.Training(signs[: len(pilots)], pilots, covariance, snr_db, svm, bits)
        data = flat.Observation(signs[len(pilots) :], unknown, points, snr_db, gamma, svm, bits)
        turning = settings.estimate_offsets and len(data.signs)
        rotation = Rotation(training, data) if turning else None
        return receive(flat.Frame(signs, training, data), refinements, rotation)

    return on_one_carrier
