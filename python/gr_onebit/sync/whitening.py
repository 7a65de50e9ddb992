"""The search beside interferers: it turns down lines and strong directions, and takes new signs."""

import functools
import math

import numpy as np

from .. import _kernel
from ..air.noise import complex_normal, generator
from ..waveform.layout import Layout
from .search import WEAK, Peak, Search, marks_of

# A bin is a line from so many times the median power of the bins around it.
_LINE, _BINS_AROUND = 4, 64
# A direction is strong from so many times the median's power. Below that are users and noise.
_STRONG = 2.0
_STRIDE = 2  # of the signs that make the covariance; amplitudes are too uneven to skip any
_RESOLVED = 1e-7  # of the strongest direction's power, in single precision
_LARGEST = 1e12  # beyond which a sample is damaged
_MOST_ANTENNAS = 64  # that are used; more would cost much and show little more
# For each of at most 32 antennas. Their signs keep most of what the amplitudes show. With few
# antennas or in flat fading, a third adds nothing.
_MIXTURES_EACH, _MOST_MIXED = (3, 2), 32
_FEW_ANTENNAS = 16  # fewer have too few directions to spare, or to predict each other's signs
# A sign's mean is about so many times its linear prediction from the other antennas, up to ±1.
_SLOPE = 1.5
_MOST_RISE = 1.5  # of the statistic over its level that the screen asks for; frames raise the level


class WhitenedSearch:
    """Holds no state of a stream.

    The whitened samples' own statistic shows where a frame could be. There the search runs, which
    takes signs. Those of the antennas themselves would hardly change by whitening, so it is given
    those of random mixtures.
    """

    def __init__(self, layout: Layout, antennas: int, false_alarm_rate: float) -> None:
        self._antennas = min(antennas, _MOST_ANTENNAS)
        self._few = layout.subcarriers == 1 or antennas < _FEW_ANTENNAS  # directions to spare
        self._mixtures = _MIXTURES_EACH[self._few] * min(antennas, _MOST_MIXED)
        self._layout, self._rate = layout, false_alarm_rate

    def peaks(self, samples: np.ndarray, first: int, stop: int, signs: bool) -> list[Peak]:
        """As `Search.peaks`, for samples (items, N), which may be `signs`.

        All of them count for the whitening.
        """
        from scipy.linalg.blas import cherk

        samples, flat = samples[:, : self._antennas], self._layout.subcarriers == 1
        few = self._few
        samples = np.ascontiguousarray(samples) if signs else _scaled(samples)
        samples = _without_lines(samples) if few else samples
        some = samples[::_STRIDE] if signs and not few else samples
        powers, directions = np.linalg.eigh(cherk(1, some.T).conj(), "U")
        if not powers[-1] > 0:
            return []
        median = max(float(powers[(len(powers) - 1) // 2]), _RESOLVED * powers[-1])
        limits = [_STRONG * median]
        if flat:  # each user is one strong direction, which a higher limit may spare
            limits = [float(powers[-1]), max(math.sqrt(median * powers[-1]), *limits), *limits]
        found, search = list[Peak](), self._search
        origin = max(first - search.before, 0)
        samples = samples[origin : stop + search.after]
        for limit in dict.fromkeys(limits):
            strong = powers > limit
            # Twice what would make them white: a strong direction holds little but the interferer.
            turn_down = _surprises if signs and not few else _turned_down
            rest = turn_down(samples, directions[:, strong], 1 - limit / powers[strong])
            found = merged(
                found, self._peaks_in(rest, first - origin, stop - origin), search.before
            )
        return [peak.moved(origin) for peak in found]

    def _peaks_in(self, whitened: np.ndarray, first: int, stop: int) -> list[Peak]:
        search, places = self._search, self._screened(whitened)
        if not len(places):
            return []
        first = max(first, int(places[0]) - search.reach)
        stop = min(stop, int(places[-1]) + search.reach + 1)
        if first >= stop:
            return []
        origin = max(first - search.before, 0)
        mixed = whitened[origin : stop + search.after] @ _mixing(self._antennas, self._mixtures)
        peaks = search.peaks(_kernel.pack_signs(mixed)[0], first - origin, stop - origin)
        return [peak.moved(origin) for peak in peaks]

    def _screened(self, whitened: np.ndarray) -> np.ndarray:
        """The places whose statistic stands out from that of their neighbours."""
        from scipy.ndimage import uniform_filter1d

        marks = marks_of(self._layout)
        if len(whitened) < marks.span:
            return np.arange(len(whitened))  # the search fills up a stream's end
        total = marks.combined(marks.shares(whitened, roughly=True))
        return np.flatnonzero(total > self._rise * uniform_filter1d(total, marks.guard + 1))

    @functools.cached_property
    def _rise(self) -> float:
        marks = marks_of(self._layout)
        return min(
            marks.noise_threshold(self._antennas, self._rate) / marks.white_share, _MOST_RISE
        )

    @functools.cached_property
    def _search(self) -> Search:
        return Search(self._layout, self._mixtures, self._rate, second=True)


def merged(first: list[Peak], second: list[Peak], reach: int) -> list[Peak]:
    """In order. Of two peaks within `reach`, the first list's stays, unless it alone is weak."""
    if not second:
        return first

    def near(peak: Peak, others: list[Peak]) -> bool:
        return any(abs(peak.place - other.place) <= reach for other in others)

    sure = [peak for peak in second if peak.grade != WEAK]
    first = [peak for peak in first if peak.grade != WEAK or not near(peak, sure)]
    return sorted(first + [peak for peak in second if not near(peak, first)])


def _turned_down(samples: np.ndarray, directions: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Less these shares (count,) of what comes from the directions (N, count)."""
    return np.asarray(samples - (samples @ directions) @ (directions * shares).conj().T)


def _surprises(signs: np.ndarray, directions: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Each sign less its mean, given what the other antennas hear from the strong directions.

    That takes away the interferer's distortion too. Where it alone decides a sign, nothing is left.
    """
    own = np.minimum(np.abs(directions) ** 2 @ shares, np.float32(0.99))
    gains = _SLOPE / (1 - own)
    means = ((signs @ directions) @ ((directions * shares).conj().T * gains)).view(np.float32)
    parts = signs.view(np.float32)
    means -= parts * np.repeat(own * gains, 2)
    np.minimum(np.maximum(means, -1, out=means), 1, out=means)  # far faster than `clip`
    return np.subtract(parts, means, out=means).view(np.complex64)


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
    columns = np.linalg.qr(complex_normal(generator(0, "search"), (mixtures, antennas)))[0]
    return np.ascontiguousarray(columns.T, np.complex64)
