"""What the functions that are given a single frame share."""

import functools
import warnings
from typing import Any

import numpy as np

from .. import checks
from ..air.quantizer import frame_levels
from ..monitor import Monitor
from ..receivers.detection import Detection
from ..receivers.frame_receiver import FrameReceiver
from ..receivers.registry import check_bits
from ..receivers.result import Result
from ..receivers.settings import BY_METHOD, Settings
from ..solvers.options import SvmOptions
from ..sync.health import NOISE
from ..waveform import Waveform
from ..waveform.constellation import Constellation
from ..waveform.layout import Layout

_PLAIN = frozenset([str, int, float, bool, type(None), SvmOptions])


def cannot_change(*arguments: Any) -> bool:
    """Whether what is set up from these may be kept for the next call."""
    return _PLAIN.issuperset(map(type, arguments))


def levels_for(
    method: Any, name: str, samples: Any, axes: tuple[str, ...], bits: Any
) -> tuple[np.ndarray, checks.Bits]:
    """An argument as ADCs of `bits` show it, and those bits, which the method must serve."""
    array = checks.numeric_array(name, samples, axes)
    checked = check_bits(bits, method, array.shape[-1])
    return frame_levels(name, array, axes, checked), checked


def receive_frame(
    levels: np.ndarray,
    layout: Layout,
    constellation: Constellation,
    snr_db: Any,
    estimate_offsets: Any = False,
    **settings: Any,
) -> Detection:
    """With the arguments of `Settings`. Each call stands alone, so each gives its own warnings."""
    settings["estimate_offsets"] = checks.flag("estimate_offsets", estimate_offsets) or BY_METHOD
    unchecked = (value for name, value in settings.items() if name != "bits")
    make = _kept_receiver if cannot_change(*unchecked) else _receiver
    receiver = make(layout, constellation, levels.shape[1], **settings)
    result = receiver.detect(levels, checks.snr(snr_db), active=False)
    if not result.faults:
        return detection_of(result, None, stacklevel=4)
    # A fade can make an antenna hear only noise, and no later frame will tell; but it is left out.
    result.faults = [
        fault._replace(chance=0)
        if fault.kind == NOISE and fault.antenna in result.left_out
        else fault
        for fault in result.faults
    ]
    return detection_of(result, Monitor(receiver.settings.waveform), stacklevel=4)


def detection_of(result: Result, monitor: Monitor | None, stacklevel: int = 3) -> Detection:
    """The caller asked for this very frame, so a damaged one gets a warning and is not left out."""
    if monitor:
        monitor.note_alone(result)
    if result.dropped:
        warnings.warn(f"frame: {result.dropped}; do not trust its data", stacklevel=stacklevel)
    assert result.detection is not None
    return result.detection


def _receiver(
    layout: Layout, constellation: Constellation, antennas: int, **settings: Any
) -> FrameReceiver:
    return FrameReceiver(Settings(Waveform(layout, constellation), antennas, **settings))


# Frame after frame comes with the same arguments, and setting up takes as long as receiving.
_kept_receiver = functools.lru_cache(maxsize=4, typed=True)(_receiver)
