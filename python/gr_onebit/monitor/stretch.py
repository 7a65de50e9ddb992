"""The few frames' worth of samples on which a diagnosis tries its hypotheses."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..waveform import Waveform

MOST_ANTENNAS = 32  # that are looked at
_FRAMES, _FEWEST_ITEMS, _MOST_ITEMS = 12, 4096, 1 << 16


def stretch_items(waveform: Waveform, most: float = _MOST_ITEMS) -> int:
    """How many items a diagnosis looks at."""
    return int(min(max(_FRAMES * waveform.frame_samples, _FEWEST_ITEMS), most))


@dataclass(frozen=True)
class Stretch:
    """Captured samples, and how they are read. A hypothesis changes one of these.

    Attributes:
        source: gives the first so many captured items (count, N), or all that there are.
        first: the number of the first of those in the capture.
        ratio: captured items for each of the waveform's.
        tune: the senders' carrier, in cycles a captured item.
        rate: the capture's, in Hz, if it is known.
        starts: of the frames that were found in it, after resampling.
        recorded: whether it is from a file. If not, it has only signs, and time is short.
        swapped: whether I and Q have been exchanged on request.
        forms: gives the hypotheses about a file's form: its signedness if True, else the others.
    """

    source: Callable[[int], np.ndarray]
    waveform: Waveform
    first: int = 0
    ratio: float = 1
    tune: float = 0
    rate: float | None = None
    bits: Any = 1
    starts: Sequence[int] = ()
    recorded: bool = False
    swapped: bool = False
    forms: Callable[["Stretch", bool], Iterable[Any]] | None = None

    def read(self, items: int, antennas: int = MOST_ANTENNAS, exact: bool = True) -> np.ndarray:
        """At the senders' rate and frequency. Unless `exact`, the end may be half an item off."""
        samples = np.ascontiguousarray(self.source(math.ceil(items * self.ratio))[:, :antennas])
        if not len(samples) or (self.ratio == 1 and not self.tune):
            return samples
        samples = samples - np.full(len(samples), 1 / len(samples), np.complex64) @ samples
        if self.tune:
            angles = (-2 * np.pi * (self.tune * np.arange(len(samples)) % 1)).astype(np.float32)
            samples *= np.stack([np.cos(angles), np.sin(angles)], 1).view(np.complex64)
        return samples if self.ratio == 1 else self._resampled(samples, exact)

    def _resampled(self, samples: np.ndarray, exact: bool) -> np.ndarray:
        """On the grid that begins at the capture's item 0, as a recording's resampler has it."""
        from scipy import fft

        size = fft.next_fast_len(len(samples))
        if exact:
            period = Fraction(self.ratio).limit_denominator(len(samples) + 4096).numerator
            size = math.ceil(len(samples) / period) * period
        count = max(round(size / self.ratio), 1)
        bins = np.arange(min(size, count)) - min(size, count) // 2
        delay = np.exp(2j * np.pi * bins / size * (-self.first % self.ratio)).astype(np.complex64)
        spectrum = np.zeros((count, samples.shape[1]), np.complex64)
        spectrum[bins] = fft.fft(samples, size, axis=0)[bins] * delay[:, None]
        return fft.ifft(spectrum, axis=0)[: int(len(samples) / self.ratio)]
