"""One unaligned user's two pilot symbols: whether they are there, when, and at what offset."""

import math
from typing import NamedTuple

import numpy as np

from ..waveform.unaligned import UnalignedLayout, chirp, chirp_slope

# Of a subcarrier. One is within 1/8 of any offset, which costs 0.2 dB and leaves the phase between
# the two symbols no ambiguity.
_FRACTIONS = np.array([-3, -1, 1, 3]) / 8
_EDGE_TAPS = 1  # on each side of the channel, for the tails of fractional delays
# Starts are equally good if the energy that they miss is within this many deviations of the
# noise's, or this share of the signal's.
_TIE_DEVIATIONS, _TIE_SHARE = 1.0, 0.002


class Match(NamedTuple):
    """A start, an offset in cycles a sample, and -ln of the chance of so good a match."""

    start: int
    offset: float
    evidence: float


class UserPreamble:
    """Works on whitened samples (N, items).

    Attributes:
        chirp: the first symbol's samples, with the prefix.
        window: the delays over which the chirp's correlation is summed.
        hypotheses: how many offsets `match` tries.
        margin: `match` reads this many items before and after the two symbols.
    """

    def __init__(self, layout: UnalignedLayout, user: int, max_offset: float) -> None:
        self._size = size = layout.subcarriers
        prefix, self._taps, self._slope = int(layout.prefixes[0]), layout.taps, chirp_slope(user)
        self._period, self.window = size + prefix, layout.taps + 2 * _EDGE_TAPS
        pilots, sweep = layout.pilots[:2, :, user], chirp(user, size).astype(np.complex64)
        self.chirp = np.fft.ifft(pilots[0], norm="ortho")[np.arange(-prefix, size)]
        self._unpilot, self._unsweep = pilots.conj()[:, None], sweep.conj()
        self._ratio = np.fft.ifft(pilots[1] * self._unsweep).conj().astype(np.complex64)
        most = math.ceil(max_offset * size)
        self._whole = np.arange(-most, most + 1)
        self._bands = np.stack([np.roll(_power(pilots[1]), shift) for shift in self._whole], 1)
        self.hypotheses = len(self._whole) * len(_FRACTIONS)
        self.margin = abs(self._slope) * (most + 2) + 2 * self.window
        self._early = (prefix - layout.taps + 1) // 2  # the transforms begin so far into the prefix
        self._bodies = prefix - self._early + np.add.outer([0, self._period], np.arange(size))
        self._turns = _turns(-np.outer(_FRACTIONS, np.arange(size)) / size)[:, None, None]
        self._delays = (self._early - _EDGE_TAPS + np.arange(self.window)) % size

    def match(self, samples: np.ndarray, first_delay: int, least: float) -> Match | None:
        """The frame whose chirp correlates from `first_delay` on, if it has `least` evidence.

        The chirp gives a channel, but for a delay that the offset causes. The second symbol,
        combined over the antennas by that channel, is then correlated with its pilots over the
        offsets. Its power on their carriers normalises that,
        so the chance holds whatever else is on the air.
        """
        from scipy import fft

        apparent = first_delay + _EDGE_TAPS
        spectra = fft.fft(self._symbols(samples, apparent) * self._turns, overwrite_x=True)
        response = fft.ifft(spectra[:, 0] * self._unsweep, overwrite_x=True)
        channel = np.zeros_like(response)
        # Delays that hold little more than the others would add only noise.
        profile = _power(response).sum(axis=1, keepdims=True)
        floor = profile.mean(axis=2, keepdims=True)
        weights = (1 - floor / (profile[..., self._delays] + 1e-30)).clip(0)
        channel[..., self._delays] = response[..., self._delays] * weights
        channel = fft.fft(channel, overwrite_x=True)
        combined = (spectra[:, 1] * channel.conj()).sum(axis=1) * self._unsweep
        sums = fft.fft(fft.ifft(combined) * self._ratio)[:, self._whole] * self._size
        evidence = _power(sums) / (_power(combined) @ self._bands + 1e-30)
        best = fraction, whole = np.unravel_index(evidence.argmax(), evidence.shape)
        if evidence[best] < least:
            return None
        offset = (self._whole[whole] + _FRACTIONS[fraction]) / self._size
        offset += np.angle(sums[best] * _turns(-offset * self._period)) / (2 * np.pi * self._period)
        start = apparent + round(self._slope * offset * self._size)
        return Match(*self._refined(samples, start, offset), float(evidence[best]))

    def _symbols(self, samples: np.ndarray, start: int) -> np.ndarray:
        """(2, N, Nc)"""
        firsts = start + self._bodies[:, 0]
        return np.stack([samples[:, first : first + self._size] for first in firsts])

    def _refined(self, samples: np.ndarray, start: int, offset: float) -> tuple[int, float]:
        """From both symbols. A channel that is shorter than `taps` is put in their middle."""
        from scipy import fft

        symbols = self._symbols(samples, start) * _turns(-offset * self._bodies)[:, None]
        responses = fft.ifft(fft.fft(symbols, overwrite_x=True) * self._unpilot, overwrite_x=True)
        profile = _power(responses[0] + responses[1]).sum(axis=0)
        reach = min(self.window, (self._size - self._taps) // 2)
        delays = (self._early + np.arange(-reach, reach + self._taps)) % self._size
        energies = np.convolve(profile[delays], np.ones(self._taps), "valid")
        deviation = np.median(profile) * math.sqrt(2 * self._taps / len(samples))
        tie = max(_TIE_DEVIATIONS * deviation, _TIE_SHARE * energies.max())
        good = np.flatnonzero(energies >= energies.max() - tie)
        shift = int(good[len(good) // 2])
        first, second = responses[..., delays[shift : shift + self._taps]]
        turn = np.angle(np.vdot(first, second)) / (2 * np.pi * self._period)
        return start + shift - reach, float(offset + turn)


def _power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def _turns(cycles: np.ndarray | float) -> np.ndarray:
    return np.exp(2j * np.pi * np.asarray(cycles)).astype(np.complex64)
