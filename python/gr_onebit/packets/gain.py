"""The gain that brings a waveform's samples within the range of a radio's DAC."""

import numpy as np

from ..waveform import Waveform
from ..waveform.pulse import Pulse

# A sum of many carriers is Gaussian, and passes four times its RMS in one sample of nine million.
_CREST_FACTOR = 4
FULL_SCALE = 1 - 1e-6  # so that rounding cannot take a sample past 1


def gain_for(waveform: Waveform) -> float:
    """For all users alike. Only the rare peaks of many carriers together are left to be clipped."""
    pilots, data_cells = waveform.layout.cells()
    symbols, carriers = pilots.shape[:2]
    cells = np.bincount(data_cells // carriers, minlength=symbols)
    largest = float(np.abs(waveform.constellation.points).max())
    data_peaks = np.minimum(cells * largest, max(_CREST_FACTOR, largest) * np.sqrt(cells))
    pilot_peaks = np.abs(np.fft.ifft(pilots, axis=1, norm="ortho")).max(axis=(1, 2))
    peak = (pilot_peaks + data_peaks / np.sqrt(carriers)).max() * _overshoot(waveform)
    return float(FULL_SCALE / peak)


def _overshoot(waveform: Waveform) -> float:
    """The most that the overlapping pulses of symbols of size 1 can add up to."""
    settings = waveform.layout.settings()
    if "rolloff" not in settings:
        return 1.0
    size, impulse = settings["samples_per_symbol"], np.zeros((101, 1))  # longer than any pulse
    impulse[50] = 1
    pulse = Pulse(size, settings["rolloff"]).shape(impulse)
    return float(np.abs(pulse).reshape(-1, size).sum(axis=0).max())
