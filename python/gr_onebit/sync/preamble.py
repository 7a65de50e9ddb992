"""How much a window of the stream looks like the pilots, and whether chance could explain it."""

from typing import Any

import numpy as np

from .. import _kernel, checks


class Preamble:
    """The pilots as a mark in time.

    Its statistic is the share of a window's energy that lies in the span of the pilots, over all
    antennas, averaged over the channel's `taps` delays.

    Args:
        pilots: (Tt, K); or, with a `cp_length`, an OFDM symbol (Nc, K) in FFT bin order.

    Attributes:
        length: of the window.
        span: the items from a frame's start that the statistic reads.
    """

    def __init__(self, pilots: np.ndarray, cp_length: int | None, taps: int) -> None:
        self.length, self._users = pilots.shape
        self.taps, self._prefix = taps, cp_length or 0
        self.span = self._prefix + self.length + taps - 1
        # Data can crowd into the occupied subcarriers, where the pilots are too.
        self._dimension = self.length if cp_length is None else int(pilots.any(axis=1).sum())
        samples = pilots if cp_length is None else np.fft.ifft(pilots, axis=0)
        basis = np.linalg.qr(samples.astype(complex))[0]
        self._basis = np.ascontiguousarray(basis.T, np.complex64)
        if self._dimension <= self._users * taps:
            raise ValueError(
                f"pilots: got {self._dimension} pilots for {self._users * taps} unknowns at each "
                "antenna; they fit any signal, so they cannot mark a position. Expected more"
            )
        self._check_shifts(basis, cyclic=cp_length is not None)

    def shares(self, samples: np.ndarray) -> np.ndarray:
        """The statistic for a frame that starts at each item which has `span` items from it on."""
        energies = _kernel.correlate(samples[self._prefix :], self._basis)
        count = len(energies) - self.taps + 1
        total = sum(energies[delay : delay + count] for delay in range(self.taps))
        return total / (2 * self.length * samples.shape[1] * self.taps)

    def noise_threshold(self, antennas: int, false_alarm_rate: float) -> float:
        """The share that white noise passes at this rate. Anything else passes it more often."""
        from scipy.special import betaincinv

        inside, outside = self._beta(antennas * self.taps)
        return float(1 - betaincinv(outside, inside, false_alarm_rate))

    def chance(self, samples: np.ndarray, share: float) -> float:
        """How likely so large a share is without pilots, in a window as correlated as this one.

        Each of the window's principal components has a beta-distributed share. Their weighted sum
        is taken as that of equal components, as strong as the strongest and as many as give the
        same variance, which errs towards a heavier tail.
        """
        from scipy.special import betainc

        window, has_nan = _kernel.quantize(samples[self._prefix : self.span])
        spread, strongest = self._spectrum(np.nan_to_num(window) if has_nan else window)
        flat = 1 / self.length
        weight = max(strongest - flat, 1e-6) / (1 - flat)
        components = max((spread - flat) / (1 - flat) / weight**2, 1)
        mean = self._users / self._dimension
        level = min(max(mean + (share - mean) / (weight * components), 0), 1)
        inside, outside = self._beta(components)
        return float(betainc(outside, inside, 1 - level))

    def _beta(self, components: float) -> tuple[float, float]:
        return components * self._users, components * (self._dimension - self._users)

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

    def _check_shifts(self, basis: np.ndarray, cyclic: bool) -> None:
        spectra = np.fft.fft(basis, 2 * self.length, axis=0)
        overlaps = sum(
            np.sum(np.abs(np.fft.ifft(spectra * one.conj()[:, None], axis=0)) ** 2, axis=1)
            for one in spectra.T
        )
        # A comb repeats by design, ever more weakly; only its nearest shifts have to differ.
        shifts = np.arange(1, self.length // (2 * self._users) if cyclic else self.length)
        shares = (
            overlaps[shifts[shifts >= 2 * cyclic * self.length / self._dimension]] / self._users
        )
        if shares.max(initial=0) > (1 + self._users / self._dimension) / 2:
            raise ValueError(
                f"pilots: shifted in time they keep {shares.max():.0%} of their energy in their "
                "own span, as DFT pilots do, and cannot mark a position; expected scrambled ones"
            )


def check_rate(false_alarm_rate: Any) -> float:
    return checks.real_number("false_alarm_rate", false_alarm_rate, 1e-30, 0.01)
