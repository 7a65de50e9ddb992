"""The OFDM functions that users call. Samples are in the time domain, with the prefix removed."""

from typing import Any

import numpy as np

from ... import checks
from ...air.quantizer import signs_of
from ...solvers.options import DEFAULT_SVM, SvmOptions, check_options
from ...waveform.carriers import Grid
from ...waveform.comb import check_pilot_symbol
from ...waveform.constellation import as_constellation
from ..detection import Detection
from ..refinement import refine
from .methods import find_detector, find_estimator, find_receiver
from .problems import Observation, Training

_AXES = ("symbols", "subcarriers", "antennas")
_MOST_FEATURES = 1 << 24  # refinement uses as many data symbols as fit in this many entries of Φ


def estimate_channel(
    received: Any,
    pilots: Any,
    taps: int,
    *,
    method: Any = "svm",
    snr_db: float | None = None,
    svm: SvmOptions = DEFAULT_SVM,
) -> np.ndarray:
    """Estimate the channel (taps, N, K) from the samples (Nc, N) of a pilot symbol (Nc, K)."""
    signs = signs_of("received", received, _AXES[1:])
    return find_estimator(method)(_training(signs, pilots, taps, snr_db, svm))


def detect(
    received: Any,
    channel: Any,
    constellation: Any = "qpsk",
    *,
    method: Any = "svm",
    snr_db: float | None = None,
    occupied_carriers: Any = None,
    svm: SvmOptions = DEFAULT_SVM,
) -> Detection:
    """Detect the symbols (S, Nc, K) in samples (S, Nc, N) received over a channel (L, N, K).

    With `occupied_carriers`, the result holds only those, in the order given.
    """
    signs = signs_of("received", received, _AXES)
    grid = Grid(signs.shape[1], occupied_carriers)
    channel = checks.finite_array("channel", channel, ("taps", "antennas", "users"))
    checks.same_size("channel", channel.shape[1], "antennas", "received", signs.shape[2])
    checks.array_size(*channel.shape[1:])
    grid.check_taps(len(channel))
    settings = as_constellation(constellation), checks.snr(snr_db), check_options(svm)
    return find_detector(method)(Observation(signs, channel, grid, *settings))


def receive(
    frame: Any,
    pilots: Any,
    taps: int,
    constellation: Any = "qpsk",
    *,
    method: Any = "svm",
    refinements: int = 1,
    snr_db: float | None = None,
    occupied_carriers: Any = None,
    svm: SvmOptions = DEFAULT_SVM,
) -> Detection:
    """Detect the S data symbols of a frame (1 + S, Nc, N) whose first symbol is the pilots.

    Each refinement estimates the taps again, from the pilots and the detected symbols.
    """
    estimator, detector = find_receiver(method)
    signs = signs_of("frame", frame, _AXES)
    checks.whole_number("symbols of frame", len(signs), 1)
    grid = Grid(signs.shape[1], occupied_carriers)
    training = _training(signs[0], pilots, taps, snr_db, svm)
    refinements = checks.refinements(refinements)
    settings = as_constellation(constellation), training.snr_db, training.svm
    observed = Observation(signs[1:], estimator(training), grid, *settings)
    count = max(1, _MOST_FEATURES // (training.spectra.size * taps))

    def again(last: Detection) -> Detection:
        spectra = np.concatenate([training.spectra, grid.spread(last.symbols[:count])])
        known = training._replace(signs=signs[: 1 + count], spectra=spectra, initial=last.channel)
        return detector(observed._replace(channel=estimator(known)))

    return refine(detector(observed), again, refinements)


def _training(signs: np.ndarray, pilots: Any, taps: int, snr_db: Any, svm: Any) -> Training:
    pilots = check_pilot_symbol(pilots, Grid(len(signs)), taps)
    checks.array_size(signs.shape[1], pilots.shape[1])
    return Training(signs[None], pilots[None], taps, checks.snr(snr_db), check_options(svm))
