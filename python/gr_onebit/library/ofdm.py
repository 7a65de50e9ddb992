"""The OFDM functions that users call. Samples are in the time domain, with the prefix removed."""

import functools
from typing import Any

import numpy as np

from .. import checks
from ..receivers.detection import Detection
from ..receivers.own_methods import Known
from ..receivers.steps import prepare_detector, prepare_estimator
from ..solvers.options import DEFAULT_SVM, SvmOptions
from ..waveform import Waveform
from ..waveform.carriers import occupied_bins
from ..waveform.constellation import as_constellation
from ..waveform.grid import Grid
from ..waveform.grid_checks import data_grid, regular_grid
from ..waveform.pilots import check_pilots
from .one_frame import levels_for, receive_frame

_AXES = ("symbols", "subcarriers", "antennas")


def estimate_channel(
    received: Any,
    pilots: Any,
    taps: int,
    *,
    method: Any = "svm",
    snr_db: float | None = None,
    svm: SvmOptions = DEFAULT_SVM,
    bits: Any = 1,
) -> np.ndarray:
    """Estimate the channel (taps, N, K) from the samples (Nc, N) of a pilot symbol (Nc, K)."""
    signs, bits = levels_for(method, "received", received, _AXES[1:], bits)
    waveform = Waveform(_grid(signs[None], pilots, taps, None), as_constellation("qpsk"))
    estimate = prepare_estimator(waveform, signs.shape[1], method, None, svm, bits)
    return estimate(signs, checks.snr(snr_db))


def detect(
    received: Any,
    channel: Any,
    constellation: Any = "qpsk",
    *,
    method: Any = "svm",
    snr_db: float | None = None,
    occupied_carriers: Any = None,
    svm: SvmOptions = DEFAULT_SVM,
    bits: Any = 1,
) -> Detection:
    """Detect the symbols (S, Nc, K) in samples (S, Nc, N) received over a channel (L, N, K).

    With `occupied_carriers`, the result holds only those, in the order given.
    """
    signs, bits = levels_for(method, "received", received, _AXES, bits)
    channel = checks.finite_array("channel", channel, ("taps", "antennas", "users"))
    checks.same_size("channel", channel.shape[1], "antennas", "received", signs.shape[2])
    checks.array_size(*channel.shape[1:])
    (count, size, antennas), (taps, _, users) = signs.shape, channel.shape
    grid = _known_grid(users, size, taps, count, _bins(occupied_carriers, size), None)
    waveform = Waveform(grid, as_constellation(constellation))
    detector = prepare_detector(waveform, antennas, method, svm, Known(waveform, antennas, bits))
    return _by_symbol(
        detector(signs.reshape(-1, antennas), channel, checks.snr(snr_db), None), grid
    )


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
    bits: Any = 1,
) -> Detection:
    """Detect the S data symbols of a frame (1 + S, Nc, N) whose first symbol is the pilots.

    Each refinement estimates the taps again, from the pilots and the detected symbols. `method`
    may give their number, as in "svm:2". `bits` is as for `Receiver`.
    """
    signs, bits = levels_for(method, "frame", frame, _AXES, bits)
    checks.whole_number("symbols of frame", len(signs), 1)
    grid = _grid(signs, pilots, taps, occupied_carriers)
    found = receive_frame(
        signs.reshape(-1, signs.shape[2]),
        grid,
        as_constellation(constellation),
        snr_db,
        method=method,
        bits=bits,
        refinements=checks.refinements(refinements),
        svm=svm,
    )
    return _by_symbol(found, grid)


def _grid(signs: np.ndarray, pilots: Any, taps: int, occupied_carriers: Any) -> Grid:
    pilots, (count, size, antennas) = check_pilots(pilots), signs.shape
    users = checks.array_size(antennas, pilots.shape[1])[1]
    bins, taps = _bins(occupied_carriers, size), checks.whole_number("taps", taps, 1, size)
    return _known_grid(users, size, taps, count - 1, bins, pilots.tobytes())


def _bins(occupied_carriers: Any, size: int) -> bytes:
    return occupied_bins(occupied_carriers, size).tobytes()


@functools.lru_cache(maxsize=4)  # frame after frame comes with the same arguments
def _known_grid(
    users: int, size: int, taps: int, data_symbols: int, bins: bytes, pilots: bytes | None
) -> Grid:
    settings = users, size, None, taps, data_symbols, np.frombuffer(bins, int)
    if pilots is None:
        return data_grid(*settings)
    return regular_grid(*settings, np.frombuffer(pilots, np.complex64).reshape(-1, users))


def _by_symbol(found: Detection, grid: Grid) -> Detection:
    """With its arrays as (symbols, occupied carriers, K)."""
    assert grid.carriers is not None
    found._reshape((len(grid.data_symbols), len(grid.carriers), grid.users))
    return found
