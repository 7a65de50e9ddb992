"""Pulse-shaped pilots as a mark in time."""

import math

import numpy as np

from .. import _kernel
from ..air.noise import complex_normal, generator
from ..waveform.pulsed import PulsedLayout
from .preamble import Preamble


class PulsedPreamble(Preamble):
    """Peaks are sought at every sample, and judged after the matched filter at one sample a symbol.

    Neighbouring samples of oversampled data are alike, so they would fit the pilots far more often
    than the test allows for. After the filter both data and noise are white again.

    `length` counts symbols; `size` and `span` count samples.
    """

    def __init__(self, layout: PulsedLayout) -> None:
        super().__init__(layout.symbols.marks(), 1)
        self._pulse, self._shaped = layout.pulse, layout.marks()[0].samples
        self.size = self.span = len(self._shaped)
        basis = np.linalg.qr(self._shaped.astype(complex))[0]
        self._correlated = np.ascontiguousarray(basis.T, np.complex64)

    def chance_when_clean(self, antennas: int) -> float:
        channel = complex_normal(generator(0, "preamble"), (self._shaped.shape[1], antennas))
        return self.chance(self._shaped @ channel, 1)

    def shares(self, samples: np.ndarray, roughly: bool = False) -> np.ndarray:
        """Of the energy that white noise has after the filter, so a signal's may pass 1."""
        return _kernel.correlate(samples, self._correlated, roughly) / (
            2 * self.length * samples.shape[1]
        )

    def chance(self, samples: np.ndarray, share: float) -> float:
        """`share` is not used: it is taken again, of what passes the filter."""
        window = self._signs(samples)
        fit = self._basis.conj() @ window
        share = float(np.vdot(fit, fit).real) / (2 * window.size)
        mean = min(self.rank / self.length, 0.999)
        return self._tail(share, mean, self.rank, *self._components(window))

    def _signs(self, samples: np.ndarray) -> np.ndarray:
        """The filtered signs, scaled back to the power of signs."""
        window = self._pulse.match(super()._signs(samples), self.length, np.zeros(1))
        return window * math.sqrt(2 * window.size / max(np.vdot(window, window).real, 1e-6))
