"""Frequency offsets that spoil the data of a receiver which was told to ignore them."""

import numpy as np

from ..receivers.frame_receiver import FrameReceiver
from ..receivers.settings import Settings
from ..waveform import Waveform
from ..waveform.constellation import NAMES, as_constellation
from .frames import symbol_fit

FRAMES_NEEDED = 3
_HARMFUL_CYCLES = 0.05  # of phase rotation within one frame
_AS_GOOD = 0.02  # in the units of symbol_fit


def harmful_offsets(frames: list[np.ndarray], waveform: Waveform, antennas: int) -> str:
    """What to tell the user, or "". Offsets count only beyond their spread over the frames."""
    probe = FrameReceiver(Settings(waveform, antennas, "svm", refinements=0))
    found = [detection for frame in frames if (detection := probe.detect(frame).detection)]
    best = max(symbol_fit(found[:1], as_constellation(name)) for name in NAMES)
    if symbol_fit(found[:1], waveform.constellation) <= best - _AS_GOOD:
        return ""  # the symbols do not fit without their offsets either
    offsets = np.array([each.frequency_offsets for each in found])
    typical, spread = np.abs(np.median(offsets, axis=0)), np.ptp(offsets, axis=0)
    harmful = typical[(typical - spread) * waveform.frame_samples > _HARMFUL_CYCLES]
    if not len(harmful):
        return ""
    return (
        f"users seem to have frequency offsets of up to {harmful.max():.1e} cycles a sample; "
        "--estimate-offsets removes them"
    )
