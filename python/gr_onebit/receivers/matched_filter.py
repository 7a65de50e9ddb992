"""From pulses to one item a symbol, and from what is measured there back to the samples."""

import numpy as np

from ..checks import Bits
from ..sync.timing import Timing
from ..waveform.pulse import BLOCK
from ..waveform.pulsed import PulsedLayout
from .adc_model import equalising_scales
from .detection import Users
from .metrics import decibels

# The share of an ADC's output power that is linear in a Gaussian input (Bussgang), by its bits.
_LINEAR_SHARE = {1: 2 / np.pi, 2: 0.881, 3: 0.963, 4: 0.988, None: 1.0}


class MatchedFilter:
    """Several threads may share one.

    Attributes:
        size: the samples in a symbol.
    """

    def __init__(self, layout: PulsedLayout, bits: Bits) -> None:
        self._layout, self._bits = layout, bits
        each = bits if isinstance(bits, tuple) else [bits]
        self._linear = sum(_LINEAR_SHARE[own] for own in each) / len(each)
        self.size, self.timing = layout.pulse.samples_per_symbol, Timing(layout)

    def __call__(self, frame: np.ndarray) -> np.ndarray:
        """The ADCs' levels (frame_samples, N) to (symbols, N)."""
        if isinstance(self._bits, tuple):
            frame = frame * equalising_scales(frame, self._bits)
        pulse, count = self._layout.pulse, self._layout.symbols.frame_samples
        delays = self.timing.delays(frame)
        symbols = pulse.match(frame, count, delays)
        # The pulses at the frame's ends lie partly outside it, which would shrink their symbols.
        ends = np.arange(min(BLOCK, count)) + 0.5
        for part, lead in ((symbols, delays[0]), (symbols[::-1], -delays[-1])):
            part[: len(ends)] /= pulse.energy_before(ends + lead).clip(0.5)[:, None]
        return symbols

    def snr_after(self, snr_db: float | None) -> float | None:
        """The SNR of a filtered symbol, with the ADCs' distortion counted as white noise."""
        if snr_db is None:
            return None
        distortion = (1 - self._linear) * self._layout.users
        return decibels(self.size * self._linear / (distortion + 10 ** (-min(snr_db, 100) / 10)))

    def users_before(self, users: Users) -> Users:
        """With the SNRs and offsets of a sample before the ADCs: the inverse of `snr_after`."""
        snrs = 10 ** (users.snr_db / 10)
        noise = self.size * self._linear - (1 - self._linear) * snrs.sum()
        snr_db = 10 * np.log10(snrs / max(noise, 0.01))
        return users._replace(snr_db=snr_db, offsets=users.offsets / self.size)
