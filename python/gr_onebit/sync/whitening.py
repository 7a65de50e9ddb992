"""The search beside interferers: it turns down lines and strong directions, and takes new signs."""

import functools
import math

import numpy as np

from .. import _kernel
from ..air.noise import complex_normal, generator
from ..waveform.layout import Layout
from .search import WEAK, Peak, Search

# A bin is a line from so many times the median power of the bins around it.
_LINE, _BINS_AROUND = 4, 64
# A direction is strong from so many times the median's power. Below that are users and noise.
_STRONG = 2.0
_RESOLVED = 1e-7  # of the strongest direction's power, in single precision
_LARGEST = 1e12  # beyond which a sample is damaged
_MOST_ANTENNAS = 64  # that are used; more would cost much and show little more


class WhitenedSearch:
    """Holds no state of a stream.

    Signs of the antennas themselves would hardly change by whitening. So it takes those of random
    mixtures, and of twice as many as there are antennas, which keeps more of the amplitudes.
    """

    def __init__(self, layout: Layout, antennas: int, false_alarm_rate: float) -> None:
        self._antennas = min(antennas, _MOST_ANTENNAS)
        self._mixtures = min(2 * self._antennas, _MOST_ANTENNAS)
        self._arguments, self._flat = (layout, false_alarm_rate), layout.subcarriers == 1

    def peaks(self, samples: np.ndarray, first: int, stop: int) -> list[Peak]:
        """As `Search.peaks`, for samples (items, N). All of them count for the whitening."""
        samples = _without_lines(_scaled(samples[:, : self._antennas]))
        powers, directions = np.linalg.eigh(samples.conj().T @ samples)
        if not powers[-1] > 0:
            return []
        median = max(float(powers[(len(powers) - 1) // 2]), _RESOLVED * powers[-1])
        limits = [_STRONG * median]
        if self._flat:  # each user is one strong direction, which a higher limit may spare
            limits = [float(powers[-1]), max(math.sqrt(median * powers[-1]), *limits), *limits]
        found: list[Peak] = []
        for limit in dict.fromkeys(limits):
            # Twice what would make them white: a strong direction holds little but the interferer.
            gains = limit / np.maximum(powers, limit)
            matrix = (directions * gains) @ _mixing(self._antennas, self._mixtures)
            signs = _kernel.pack_signs(samples @ matrix.astype(np.complex64))[0]
            found = merged(found, self._search.peaks(signs, first, stop), self._search.before)
        return found

    @functools.cached_property
    def _search(self) -> Search:
        layout, rate = self._arguments
        return Search(layout, self._mixtures, rate, checked=False)


def merged(first: list[Peak], second: list[Peak], reach: int) -> list[Peak]:
    """In order. Of two peaks within `reach`, the first list's stays, unless it alone is weak."""
    if not second:
        return first

    def near(peak: Peak, others: list[Peak]) -> bool:
        return any(abs(peak.place - other.place) <= reach for other in others)

    sure = [peak for peak in second if peak.grade != WEAK]
    first = [peak for peak in first if peak.grade != WEAK or not near(peak, sure)]
    return sorted(first + [peak for peak in second if not near(peak, first)])


def _scaled(samples: np.ndarray) -> np.ndarray:
    """To at most 1, with zeros for NaN and huge values."""
    parts = np.ascontiguousarray(samples).view(np.float32)
    if not (scale := np.abs(parts).max()) < _LARGEST:
        parts = np.where(np.abs(parts) < _LARGEST, parts, np.float32(0))
        scale = np.abs(parts).max()
    return (parts / (scale or np.float32(1))).view(np.complex64)


def _without_lines(samples: np.ndarray) -> np.ndarray:
    """One-bit ADCs give a tone harmonics, each from a direction of its own: too many to null."""
    from scipy import fft

    size = _BINS_AROUND * fft.next_fast_len(-(-len(samples) // _BINS_AROUND))
    spectrum = fft.fft(samples - samples.mean(axis=0), size, axis=0)
    parts = np.ascontiguousarray(spectrum).view(np.float32)
    powers = np.einsum("ij,ij->i", parts, parts).reshape(-1, _BINS_AROUND)
    limits = _LINE * np.sort(powers)[:, _BINS_AROUND // 2, None] + np.float32(1e-20)
    spectrum *= (limits / np.maximum(powers, limits)).reshape(-1, 1)
    return np.asarray(fft.ifft(spectrum, axis=0, overwrite_x=True)[: len(samples)])


@functools.lru_cache(maxsize=4)
def _mixing(antennas: int, mixtures: int) -> np.ndarray:
    """(antennas, mixtures), with orthonormal rows."""
    return np.linalg.qr(complex_normal(generator(0, "search"), (mixtures, antennas)))[0].T
