"""Each user's frequency offset, in cycles a symbol, from the phase of its soft symbols."""

import numpy as np

from ..air.rotation import phase_ramp
from ..waveform.constellation import Constellation, has_one_modulus

_SEARCHED_SYMBOLS = 4096
_PASSES = 4
_USUAL_OFFSET = 1e-3


class WipedData:
    """Raises symbols to the power that wipes out the data: the fourth, for QAM.

    Attributes:
        power: the result turns by this many times the symbols' phase error, and else points at 1.
    """

    def __init__(self, points: np.ndarray) -> None:
        self._weight = 2 if has_one_modulus(points) else 4
        self.power = max(range(1, 17), key=lambda p: abs(self._raised(points, p).mean()) / p)
        self._upright = np.exp(-1j * np.angle(self._raised(points, self.power).mean()))

    def __call__(self, symbols: np.ndarray) -> np.ndarray:
        return self._raised(symbols, self.power) * self._upright

    def _raised(self, symbols: np.ndarray, power: int) -> np.ndarray:
        return np.abs(symbols) ** self._weight * np.exp(1j * power * np.angle(symbols))


def estimate_offsets(
    soft: np.ndarray, pilot_length: int, constellation: Constellation
) -> np.ndarray:
    """From soft symbols (Td, K), made with the channel as it was in the middle of the pilots."""
    times = np.arange(len(soft)) + (pilot_length + 1) / 2
    count = _SEARCHED_SYMBOLS
    offsets = _search(soft[:count], times[0], pilot_length, constellation.points)
    while True:  # more symbols each time, never so long that the phase could slip
        offsets = _fit(soft[:count], times[:count], offsets, pilot_length, constellation)
        if count >= len(soft):
            return offsets
        count *= 4


def _search(soft: np.ndarray, first: float, pilot_length: int, points: np.ndarray) -> np.ndarray:
    """The peak in the spectrum of the symbols, once the data are wiped out."""
    wipe = WipedData(points)
    power = wipe.power
    size = 8 << int(first + len(soft)).bit_length()
    grid = np.fft.fftfreq(size)
    # Further out the phase rotates so far within the pilots that they give no channel.
    near = np.abs(grid) <= power * 0.25 / pilot_length
    wiped, offsets = wipe(soft), grid[near] / power
    spectra = np.fft.fft(wiped, size, axis=0)[near]
    spectra *= np.exp(-2j * np.pi * grid[near, None] * first)
    height = spectra.real
    evidence = height * np.abs(height) / (np.sum(np.abs(wiped) ** 2, axis=0) + 1e-30)
    # Where noise makes peaks as high as the true one, the smaller offset is the likelier.
    penalty = 1.5 * np.log1p((offsets / _USUAL_OFFSET) ** 2)
    return offsets[(evidence - penalty[:, None]).argmax(axis=0)]


def _fit(
    soft: np.ndarray,
    times: np.ndarray,
    offsets: np.ndarray,
    pilot_length: int,
    constellation: Constellation,
) -> np.ndarray:
    """A line through the phase errors against the nearest points. The pilots vote for 0 at 0."""
    phases = np.zeros(len(offsets))
    for _ in range(_PASSES):
        derotated = soft * phase_ramp(-offsets, times) * np.exp(-1j * phases)
        decided = constellation.points.take(constellation.nearest(derotated))
        errors, weights = (derotated * decided.conj()).imag, np.abs(decided) ** 2
        total, first, second = (
            weights.sum(axis=0) + pilot_length,
            times @ weights,
            times**2 @ weights,
        )
        level, tilt = errors.sum(axis=0) - pilot_length * phases, times @ errors
        determinant = np.maximum(total * second - first**2, 1e-9)
        phases = phases + (second * level - first * tilt) / determinant
        offsets = offsets + (total * tilt - first * level) / determinant / (2 * np.pi)
    return offsets
