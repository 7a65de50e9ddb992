"""How much a window of the stream looks like the pilots, and whether chance could explain it."""

import math
from typing import Any

import numpy as np

from .. import _kernel, checks
from ..air.noise import complex_normal, generator
from ..waveform.layout import Mark


class Preamble:
    """The pilots as a mark in time.

    Its statistic is the share of a window's energy that lies in the span of the pilots, over all
    antennas, averaged over the channel's `taps` delays.

    Attributes:
        length: of the window.
        span: the items from a frame's start that the statistic reads.
    """

    def __init__(self, mark: Mark, taps: int) -> None:
        (self.length, self._users), self.taps = mark.samples.shape, taps
        self.span = self.length + taps - 1
        self._samples, self._carriers = mark.samples, mark.carriers
        size = self.length if mark.carriers is None else len(mark.carriers)
        used = size if mark.carriers is None else int(mark.carriers.sum())
        if used <= self._users * taps:
            raise ValueError(
                f"pilots: got {used} pilots for {self._users * taps} unknowns at each antenna; "
                "they fit any signal, so they cannot mark a position. Expected more"
            )
        shifts = range(1, size)
        if mark.carriers is not None:
            # A comb repeats by design, ever more weakly; only its nearest shifts have to differ.
            shifts = range(math.ceil(2 * size / used), size // (2 * self._users))
        basis = np.linalg.qr(self._samples.astype(complex))[0]
        self._basis = np.ascontiguousarray(basis.T, np.complex64)
        self._check_shifts(basis, shifts, self._users / used)

    def chance_when_clean(self, antennas: int) -> float:
        """`chance` for the pilots themselves, over a typical channel and without noise."""
        channel = complex_normal(generator(0, "preamble"), (self._users, antennas))
        window = np.pad(self._samples @ channel, ((0, self.taps - 1), (0, 0)))
        return self.chance(window, self.shares(window)[0])

    def shares(self, samples: np.ndarray) -> np.ndarray:
        """The statistic for a frame that starts at each item which has `span` items from it on."""
        energies = _kernel.correlate(samples, self._basis)
        count = len(energies) - self.taps + 1
        total = sum(energies[delay : delay + count] for delay in range(self.taps))
        return total / (2 * self.length * samples.shape[1] * self.taps)

    def noise_threshold(self, antennas: int, false_alarm_rate: float) -> float:
        """The share that white noise passes at this rate. Anything else passes it more often."""
        from scipy.special import betaincinv

        inside, outside = antennas * self.taps * np.array([self._users, self.length - self._users])
        return float(1 - betaincinv(outside, inside, false_alarm_rate))

    def chance(self, samples: np.ndarray, share: float) -> float:
        """How likely so large a share is without pilots, in a window as correlated as this one.

        Each of the window's principal components has a beta-distributed share. Their weighted sum
        is taken as that of equal components, as strong as the strongest and as many as give the
        same variance, which errs towards a heavier tail.
        """
        from scipy.special import betainc

        window, has_nan = _kernel.quantize(samples[: self.span])
        window = np.nan_to_num(window) if has_nan else window
        spread, strongest = self._spectrum(window)
        flat = 1 / self.length
        weight = max(strongest - flat, 1e-6) / (1 - flat)
        components = max((spread - flat) / (1 - flat) / weight**2, 1)
        mean = self._mean_share(window)
        level = min(max(mean + (share - mean) / (weight * components), 0), 1)
        total = components * self._users / mean
        return float(betainc(total * (1 - mean), total * mean, 1 - level))

    def _mean_share(self, window: np.ndarray) -> float:
        """For pilots with other phases. OFDM data crowd into their carriers, and have prefixes."""
        white = self._users / self.length
        if self._carriers is None:
            return white
        size, last = len(self._carriers), window[-self.length :]
        folded = last[-size:] + np.pad(last[:-size], ((2 * size - self.length, 0), (0, 0)))
        power = np.mean(np.abs(np.fft.fft(folded, axis=0)[self._carriers]) ** 2)
        return min(white * max(power / (2 * self.length), 1), 0.999)

    def _spectrum(self, window: np.ndarray) -> tuple[float, float]:
        """Of the components' shares of the energy: the sum of their squares, and the largest."""
        first, energy = window[: self.length], 2 * self.length * window.shape[1]
        gram = first @ first.conj().T if self.length < window.shape[1] else first.conj().T @ first
        gram /= energy
        square = gram @ gram
        spread = max(float(np.vdot(gram, gram).real), 1e-12)
        largest = float(np.vdot(square, square).real) ** 0.25  # a close bound, and far quicker
        delayed = spread  # delayed copies of the antennas count as more antennas
        for delay in range(1, self.taps):
            lagged = first.conj().T @ window[delay : delay + self.length] / energy
            delayed += 2 * (1 - delay / self.taps) * np.vdot(lagged, lagged).real
        return delayed / self.taps, min(largest * delayed / spread / self.taps, 1)

    def _check_shifts(self, basis: np.ndarray, shifts: range, by_chance: float) -> None:
        spectra = np.fft.fft(basis, 2 * self.length, axis=0)
        overlaps = sum(
            np.sum(np.abs(np.fft.ifft(spectra * one.conj()[:, None], axis=0)) ** 2, axis=1)
            for one in spectra.T
        )
        shares = overlaps[shifts.start : shifts.stop] / self._users
        if shares.max(initial=0) > (1 + by_chance) / 2:
            raise ValueError(
                f"pilots: shifted in time they keep {shares.max():.0%} of their energy in their "
                "own span, as DFT pilots do, and cannot mark a position; expected scrambled ones"
            )


def check_rate(false_alarm_rate: Any) -> float:
    return checks.real_number("false_alarm_rate", false_alarm_rate, 1e-30, 0.01)
