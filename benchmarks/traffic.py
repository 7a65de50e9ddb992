"""What the base station is given: QPSK at 3 dB, and a whole message from every user in each frame.

Each frame has a new channel, and frequency offsets within ±0.05 of a subcarrier. The ADCs have
thresholds of 0.2.
"""

import contextlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import gr_onebit as ob
from tests.radio_link import MARGIN, front_end, gaussian, radio_waveform, through_paths

from .runs.base_station import Capture

_LEAD = 4  # samples kept before the first frame, for the ripple that precedes its first path
_NOISE_ITEMS = 100_000


class Traffic(NamedTuple):
    """Without frames it is noise alone. Each frame follows a gap of 0 to `longest_gap` samples."""

    waveform: ob.Waveform
    frames: int
    longest_gap: int = 0
    antennas: int = 32


BACK_TO_BACK, GAPS, NOISE, FLAT = "back to back", "random gaps", "noise alone", "flat fading"
TRAFFIC = {
    BACK_TO_BACK: Traffic(radio_waveform(), 50),
    GAPS: Traffic(radio_waveform(), 50, 3000),
    NOISE: Traffic(radio_waveform(), 0),
    FLAT: Traffic(ob.Waveform.flat(), 200),
}


def _signal(traffic: Traffic) -> tuple[np.ndarray, list[int], list[bytes]]:
    """The samples, where each frame ends, and the messages."""
    waveform, frames, longest_gap, antennas = traffic
    rng, length, messages = np.random.default_rng(0), waveform.frame_samples, []
    if not frames:
        return gaussian(rng, _NOISE_ITEMS, antennas).astype(np.complex64), [], []
    ends = np.cumsum(np.random.default_rng(1).integers(longest_gap + 1, size=frames) + length)
    terminals = [ob.Terminal(waveform, user) for user in range(waveform.users)]
    air = np.zeros((ends[-1] + 2 * MARGIN, antennas), np.complex64)
    for start in ends - length:
        messages += [rng.bytes(terminal.capacity) for terminal in terminals]
        own = zip(terminals, messages[-waveform.users :], strict=True)
        sent = np.stack([terminal.send(message) / terminal.gain for terminal, message in own], 1)
        if waveform.layout.taps > 1:
            air[start:][: length + 2 * MARGIN] += through_paths(rng, sent, antennas, 0.05 / 128)[0]
        else:
            offsets = rng.uniform(-0.05, 0.05, waveform.users) / 128
            sent *= np.exp(2j * np.pi * np.outer(np.arange(length), offsets))
            air[start + MARGIN :][:length] = sent @ gaussian(rng, waveform.users, antennas)
    samples = front_end(rng, air[MARGIN - _LEAD : -MARGIN - _LEAD], 3, thresholds=0.2)
    return samples, (ends + _LEAD).tolist(), messages


@contextlib.contextmanager
def captured(traffic: Traffic) -> Iterator[Capture]:
    with tempfile.TemporaryDirectory() as name:
        folder, (samples, ends, messages) = Path(name), _signal(traffic)
        traffic.waveform.save(folder / "waveform.json")
        samples.tofile(folder / "vector")
        ob.pack(samples).tofile(folder / "packed")
        yield Capture(folder, traffic.antennas, len(samples), ends, messages)
