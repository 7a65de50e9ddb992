"""What the antennas in a stretch of a recording look like."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..air.quantizer import quantize
from ..monitor.onset import first_signal
from ..sync import health
from ..waveform.flat import FlatLayout
from ..waveform.layout import Layout, Mark
from .reader import Recording

MOST_SAMPLES = 1 << 21  # that are kept
_MOST_SKIPPED = 1 << 24  # samples of noise before the signal
_BLOCK_ITEMS, _MOST_BLOCKS = 1024, 8


class Antennas(NamedTuple):
    """Each but `faults` is an array by antenna.

    Attributes:
        level_db: the power, in the file's own units.
        dc: the mean's magnitude over the RMS.
        bias: the mean of the signs, in I or Q, whichever is larger.
        correlations: (N, N) magnitudes, of the signs; NaN on the diagonal.
    """

    level_db: np.ndarray
    dc: np.ndarray
    bias: np.ndarray
    correlations: np.ndarray
    faults: dict[int, health.Fault]

    @property
    def correlation(self) -> np.ndarray:
        """The RMS of each one's correlations with the others."""
        others = max(len(self.correlations) - 1, 1)
        return np.sqrt(np.nansum(self.correlations**2, axis=1) / others)


class _Unknown(FlatLayout):
    """Stands for frames of which nothing is known."""

    def marks(self) -> list[Mark]:
        return []


def stretch_of(recording: Recording, items: int) -> tuple[int, np.ndarray]:
    """Its first item, and its samples: from the first piece that has a signal, or else from 0."""
    start = position = 0
    for piece in recording.samples():
        if first_signal(piece) is not None:
            start = position
            break
        position += len(piece)
        if position * recording.antennas > _MOST_SKIPPED:
            break
    # The pilots may lie just before the signal shows.
    start = max(start - min(items // 8, 1024), 0)
    return start, items_of(recording.samples(), start, items)


def items_of(pieces: Iterable[np.ndarray], start: int, items: int) -> np.ndarray:
    kept, position = [], 0
    for piece in pieces:
        kept.append(piece[max(start - position, 0) : start + items - position].copy())
        position += len(piece)
        if position >= start + items:
            break
    return np.concatenate(kept)


def survey(samples: np.ndarray, frames: list[np.ndarray], layout: Layout | None) -> Antennas:
    """Of samples (items, N). Faults are sought in the `frames`, or if none, in blocks."""
    samples = np.nan_to_num(samples)
    if not frames or layout is None:
        onset = first_signal(samples) or 0
        blocks = range(onset, max(len(samples) - _BLOCK_ITEMS, onset) + 1, _BLOCK_ITEMS)
        frames = [samples[start : start + _BLOCK_ITEMS] for start in blocks]
        layout = _Unknown(np.ones((0, layout.users if layout else 4), np.complex64), _BLOCK_ITEMS)
    frames = [quantize(frame) for frame in frames[:_MOST_BLOCKS]]
    faults = [fault for frame in frames for fault in health.examine(frame, layout).faults]
    counts = Counter(fault._replace(chance=0) for fault in faults)
    lasting = {fault.antenna: fault for fault, n in counts.items() if 2 * n > len(frames)}
    squares = np.mean([_correlations(frame) ** 2 for frame in frames[:4]], axis=0)
    power = np.mean(np.abs(samples) ** 2, axis=0, dtype=float)
    means = quantize(samples).view(np.float32).mean(axis=0).reshape(-1, 2)
    with np.errstate(divide="ignore"):
        level_db = 10 * np.log10(power)
    dc = np.abs(samples.mean(axis=0)) / np.sqrt(power).clip(1e-30)
    bias = means[np.arange(len(means)), np.abs(means).argmax(axis=1)]
    return Antennas(level_db, dc, bias, np.sqrt(squares), lasting)


def _correlations(signs: np.ndarray) -> np.ndarray:
    signs = signs[: 4 * _BLOCK_ITEMS] - signs[: 4 * _BLOCK_ITEMS].mean(axis=0)
    unit = signs / np.linalg.norm(signs, axis=0).clip(1e-3)
    matrix = np.abs(unit.conj().T @ unit)
    np.fill_diagonal(matrix, np.nan)
    return matrix
