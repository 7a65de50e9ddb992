"""Describing a waveform to the kernel's turbo receiver. Flat fading has one subcarrier."""

from typing import Any, NamedTuple

import numpy as np

from ...air.delays import WEAKEST_COMBINATION
from ...checks import Bits
from ...sync.offsets import WipedData
from ...waveform.constellation import Constellation
from ...waveform.grid_checks import most_taps
from ...waveform.layout import Layout

MOST_ROUNDS = 20
# The channel's coefficients for each antenna; a round costs the cube of their number.
_MOST_UNKNOWNS, _MOST_UNKNOWNS_WITH_DRIFT = 2048, 512
_WEAKEST_FUNCTION = 1e-4  # of the strongest one's power
_OFDM_REACH, _USUAL_OFDM_OFFSET = 0.7, 0.02  # of a subcarrier
_USUAL_FLAT_OFFSET = 3e-4  # cycles a symbol


class Setup(NamedTuple):
    """The arguments of `_kernel.Turbo`, and the matrix (taps, functions) from its basis to taps."""

    arguments: dict[str, Any]
    to_taps: np.ndarray


def describe(
    layout: Layout,
    constellation: Constellation,
    antennas: int,
    bits: Bits,
    estimate_offsets: bool,
    interferers: int = 0,
) -> Setup:
    """`interferers` are further users, with no pilots, who may send on every carrier."""
    (pilots, data_cells), size = layout.cells(), layout.subcarriers
    items = np.full(pilots.shape[:2], -1, np.int32)
    items.ravel()[data_cells] = np.arange(len(data_cells))
    used = pilots.any(axis=(0, 2)) | (items >= 0).any(axis=0)
    users = layout.users + interferers
    # A frequency offset moves a signal onto the carriers next to its own.
    band = np.flatnonzero(used | np.roll(used, 1) | np.roll(used, -1) if estimate_offsets else used)
    seen, band = (band, np.arange(size)) if interferers else (slice(None), band)
    frequencies = np.fft.fftfreq(size)[band]
    basis, centre = _basis(frequencies, layout.taps, size, users)
    first, end = _training(pilots, (items >= 0).any(axis=1), layout.taps)
    if size == 1:
        reach, usual = 0.4 / (end - first), _USUAL_FLAT_OFFSET
    else:
        reach, usual = _OFDM_REACH / size, _USUAL_OFDM_OFFSET / size
    arguments = {
        "subcarriers": size,
        "antennas": antennas,
        "bits": tuple(own or 0 for own in bits) if isinstance(bits, tuple) else bits or 0,
        "starts": layout.symbol_starts(),
        "band": band,
        "basis": basis,
        "centre_delay": centre,
        "pilots": np.pad(pilots[:, band], ((0, 0), (0, 0), (0, interferers))),
        "items": items[:, band],
        "training": (first, end),
        "points": constellation.points,
        "symmetry": WipedData(constellation.points).power,
        "offset_reach": reach * estimate_offsets,
        "usual_offset": usual,
        "drift": len(basis) * users <= _MOST_UNKNOWNS_WITH_DRIFT and len(pilots) > 2,
        "rounds": MOST_ROUNDS,
        "interferers": interferers,
    }
    delays = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(layout.taps) - centre))
    # Guard bands leave some combinations of taps unseen; those stay zero.
    to_taps = np.linalg.pinv(delays[seen], WEAKEST_COMBINATION) @ basis.T[seen]
    return Setup(arguments, to_taps.astype(np.complex64))


def _basis(frequencies: np.ndarray, taps: int, size: int, users: int) -> tuple[np.ndarray, float]:
    """Real functions (count, band) that span the responses to delays from −1 to `taps`, about the
    delay in their middle, which is returned too. With coefficients of unit variance, they make a
    channel of unit power whose paths are equally likely at any such delay.
    """
    if size == 1:
        return np.ones((1, 1)), 0.0
    _check_unknowns(min(taps * len(frequencies) // size, len(frequencies)), users, taps)
    angles = 2 * np.pi * np.outer(np.arange(0.125, (taps + 1) / 2, 0.25), frequencies)
    _, values, vectors = np.linalg.svd(np.vstack([np.cos(angles), np.sin(angles)]), False)
    count = np.count_nonzero(values**2 > _WEAKEST_FUNCTION * values[0] ** 2)
    _check_unknowns(count, users, taps)
    return vectors[:count] * values[:count, None] / np.sqrt(len(angles)), (taps - 1) / 2


def _check_unknowns(functions: int, users: int, taps: int) -> None:
    if functions * users > _MOST_UNKNOWNS:
        raise ValueError(
            f"method: turbo serves channels with up to {_MOST_UNKNOWNS} unknowns at each antenna, "
            f"and {taps} taps for {users} users make {functions * users} or more; use svm"
        )


def _training(pilots: np.ndarray, has_data: np.ndarray, taps: int) -> tuple[int, int]:
    """The span of symbols that gives the first channel: short, since the phase moves on.

    That is the first runs of pilot-only symbols that suffice, or else the first symbols that do.
    """
    has_pilots = pilots.any(axis=(1, 2))
    alone = np.flatnonzero(has_pilots & ~has_data)
    for end in [*(np.flatnonzero(np.diff(alone) > 1) + 1), len(alone)]:
        if end and most_taps(pilots[alone[:end]]) >= taps:
            return int(alone[0]), int(alone[end - 1]) + 1
    symbols = np.flatnonzero(has_pilots)
    enough = (last for last in symbols if most_taps(pilots[: last + 1]) >= 2 * taps)
    return int(symbols[0]), int(next(enough, symbols[-1])) + 1
