"""Finding frames by their pilots, on plain arrays."""

from typing import Any

import numpy as np

from .. import checks
from ..stream.chain import Chain
from ..sync.search import FALSE_ALARM_RATE
from ..waveform.flat import FlatLayout
from ..waveform.grid import Grid
from ..waveform.layout import Layout
from ..waveform.pilots import check_pilots


def frame_sync(
    samples: Any,
    pilots: Any,
    frame_length: int,
    *,
    cp_length: int | None = None,
    taps: int | None = None,
    false_alarm_rate: float = FALSE_ALARM_RATE,
) -> np.ndarray:
    """Where each whole frame starts in samples (time, antennas), found by pilots (length, users).

    For OFDM give `cp_length` and `taps`; the pilots are then one symbol (subcarriers, users), and
    `frame_length` counts the prefixes too. `false_alarm_rate` is the chance, at each sample, of
    finding a frame where there is none. A frame that holds NaN is left out.
    """
    array = checks.numeric_array("samples", samples, ("time", "antennas"))
    if taps is None and cp_length is not None:
        raise TypeError("taps: got None, expected the channel's length along with cp_length")
    antennas, taps = array.shape[1], 1 if taps is None else taps
    layout = _layout(antennas, check_pilots(pilots), frame_length, cp_length, taps)
    chain = Chain(layout, antennas, false_alarm_rate)
    frames = chain.feed(array) + chain.flush("the end")
    return np.array([frame.start for frame in frames if not frame.dropped], np.int64)


def _layout(
    antennas: int, pilots: np.ndarray, frame_length: int, cp_length: int | None, taps: int
) -> Layout:
    """The frame that the arguments of `frame_sync` describe."""
    size = len(pilots)
    checks.array_size(antennas, pilots.shape[1])
    if cp_length is None:
        checks.whole_number("taps without a cp_length", taps, 1, 1)
        frame_length = checks.whole_number("frame_length", frame_length, size + 1)
        checks.frame_size("frame_length", frame_length, antennas)
        return FlatLayout(pilots, frame_length - size)
    taps = checks.whole_number("taps", taps, 1, size)
    period = size + checks.whole_number("cp_length", cp_length, taps - 1, size)
    symbols, rest = divmod(checks.whole_number("frame_length", frame_length, 2 * period), period)
    if rest:
        raise ValueError(
            f"frame_length: got {frame_length}, expected a whole number of symbols of {period}"
        )
    checks.frame_size("frame_length", frame_length, antennas)
    carriers = np.flatnonzero(pilots.any(axis=1))
    return Grid.regular(pilots[None], carriers, symbols - 1, period - size, taps)
