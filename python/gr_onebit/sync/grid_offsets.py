"""Each OFDM user's frequency offset, from how the phase of its soft symbols moves over a frame."""

import numpy as np

from ..waveform.constellation import Constellation
from ..waveform.grid import Grid
from .offsets import WipedData

_FURTHEST = 0.25  # of a subcarrier; beyond it the carriers leak into each other too much
_USUAL_OFFSET = 0.05  # of a subcarrier
_PASSES = 4
_MOST_SEARCHED_SYMBOLS = 256


def estimate_grid_offsets(
    soft: np.ndarray, grid: Grid, anchor: np.ndarray, constellation: Constellation
) -> np.ndarray:
    """Offsets (K,) in cycles a sample, from soft spectra (S, Nc, K).

    The spectra were detected with the channel as it was in the pilot symbols `anchor`.
    """
    energies = np.sum(np.abs(grid.pilots[anchor]) ** 2, axis=1)
    times = grid.body_starts[:, None] - grid.body_starts[anchor] @ energies / energies.sum(axis=0)
    offsets = _search(soft, grid, times, anchor, constellation)
    return _fit(soft, grid, times, offsets, constellation)


def _search(
    soft: np.ndarray,
    grid: Grid,
    times: np.ndarray,
    anchor: np.ndarray,
    constellation: Constellation,
) -> np.ndarray:
    """The offset that best lines up the later pilots, and the data raised to the fourth power.

    The fourth power cannot tell offsets apart that differ by a quarter turn in each symbol; the
    pilots can, and without them the smallest offset wins.
    """
    wiped = WipedData(constellation.points)
    data = np.zeros_like(soft)
    data.reshape(-1, grid.users)[grid.data_cells] = wiped(grid.data_of(soft))
    pilots = soft * grid.pilots.conj()
    pilots[anchor] = 0
    near = np.argsort(np.abs(times).max(axis=1))[:_MOST_SEARCHED_SYMBOLS]
    reach = _FURTHEST / grid.subcarriers
    step = 1 / (8 * wiped.power * max(np.abs(times[near]).max(), grid.subcarriers))
    offsets = np.arange(-(reach // step), reach // step + 1) * step
    evidence = -1.5 * np.log1p((offsets * grid.subcarriers / _USUAL_OFFSET) ** 2)[:, None]
    for cells, power in ((pilots[near], 1), (data[near], wiped.power)):
        turns = np.exp(-2j * np.pi * power * offsets[:, None, None] * times[near])
        height = np.sum(turns * cells.sum(axis=1), axis=1).real
        evidence = evidence + height * np.abs(height) / (np.sum(np.abs(cells) ** 2, (0, 1)) + 1e-30)
    return offsets[evidence.argmax(axis=0)]


def _fit(
    soft: np.ndarray,
    grid: Grid,
    times: np.ndarray,
    offsets: np.ndarray,
    constellation: Constellation,
) -> np.ndarray:
    """A line through each symbol's phase error against its pilots and its nearest points."""
    phases = np.zeros(grid.users)
    for _ in range(_PASSES):
        turns = np.exp(-1j * (phases + 2 * np.pi * offsets * times)).astype(np.complex64)
        derotated = soft * turns[:, None]
        nearest = constellation.nearest(grid.data_of(derotated))
        decided = grid.spectra(constellation.points.take(nearest))
        errors = np.sum(derotated * decided.conj(), axis=1).imag
        weights = np.sum(np.abs(decided) ** 2, axis=1)
        centre = np.sum(weights * times, axis=0) / weights.sum(axis=0)
        spread = np.maximum(np.sum(weights * (times - centre) ** 2, axis=0), 1e-9)
        slope = np.sum(errors * (times - centre), axis=0) / spread
        phases = phases + errors.sum(axis=0) / weights.sum(axis=0) - slope * centre
        offsets = offsets + slope / (2 * np.pi)
    return offsets
