"""Frames from antennas that may be broken, and frames that may be damaged."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..sync import health
from ..sync.fit import FitCheck
from ..sync.health import BIASED, CONSTANT, NOISE, SHIFTED, SWAPPED, Fault
from ..waveform.layout import Layout
from ..waveform.pulsed import PulsedLayout
from .detection import Detection
from .plain_data import usable_symbols

_fit_check = functools.lru_cache(maxsize=4)(FitCheck)
_NO_ACCIDENT = 5e-5  # a fault that chance explains more often is reported, but not acted on


class Repaired(NamedTuple):
    """A frame with what can be corrected, corrected; a copy, if anything changed.

    Attributes:
        faults: the antennas'; None if the frame cannot tell.
        left_out: the antennas that are of no use. Their samples are constant now.
        damage: where a driver filled the frame with zeros; or "".
    """

    frame: np.ndarray
    faults: list[Fault] | None = None
    left_out: Sequence[int] = ()
    damage: str = ""


def repair(frame: np.ndarray, layout: Layout, learns_thresholds: bool) -> Repaired:
    """`learns_thresholds` says whether the receiver can use an antenna that is biased."""
    faults, zeros = health.examine(frame, layout)
    damage = ""
    if zeros:
        damage = (
            f"its items {zeros.start} to {zeros.stop - 1} are zero on every antenna, as when a "
            "driver fills in lost samples"
        )
        if len(zeros) > len(frame) / 2:  # then every antenna looks biased
            return Repaired(frame, damage=damage)
    if not faults:
        return Repaired(frame, faults, (), damage)
    useless = {CONSTANT, NOISE} if learns_thresholds else {CONSTANT, NOISE, BIASED}
    clear = [fault for fault in faults if fault.kind == BIASED or fault.chance < _NO_ACCIDENT]
    left_out = [fault.antenna for fault in clear if fault.kind in useless]
    shifted = [fault.antenna for fault in clear if fault.kind == SHIFTED]
    # On a single carrier, aligning leaves a frame's end wrong; that is worth it only for many.
    if layout.subcarriers == 1 and 4 * len(shifted) <= frame.shape[1]:
        left_out += shifted
    if frame.shape[1] - len(left_out) < layout.users:
        left_out = []
    mended = [f for f in clear if f.kind in (SHIFTED, SWAPPED) and f.antenna not in left_out]
    if mended or left_out:
        frame = health.corrected(frame, mended, layout)
        frame[:, left_out] = 1 + 1j
    return Repaired(frame, faults, left_out, damage)


def plain_faults(frame: np.ndarray, layout: Layout) -> list[Fault]:
    """Those that show without the pilots' help, which an unaligned user's offset rules out."""
    faults = health.examine(frame, layout).faults
    return [fault for fault in faults if fault.kind in (CONSTANT, BIASED, NOISE)]


def misfit(frame: np.ndarray, found: Detection, layout: Layout) -> str:
    """Where the frame's data stop fitting its channel; or ""."""
    if isinstance(layout, PulsedLayout) or not found.indices.size:
        return ""
    layout, points = layout.resized(len(frame)), found.constellation.points
    item = _fit_check(layout).misfit(
        frame, found.indices, found.soft, points, found.channel, found.frequency_offsets
    )
    # Data that repeat fit unevenly for reasons of their own.
    if item is None or usable_symbols(found, layout).mean() <= 0.999:
        return ""
    return (
        f"its data stop fitting its channel near its item {item}, as when samples are lost, or "
        "other signals drown it, or its pilots are not the expected ones"
    )
