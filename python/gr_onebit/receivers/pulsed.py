"""The matched filter in front of a receiver for one sample a symbol."""

import functools
import itertools
import threading
import warnings
from collections.abc import Callable
from typing import Any, cast

import numpy as np

from .. import _kernel
from ..sync.timing import MOST_SPREAD, Timing
from ..waveform.pulse import BLOCK
from ..waveform.pulsed import PulsedLayout
from .decoded import Decoded
from .detection import Detection
from .metrics import decibels
from .turbo.prepared import PreparedTurbo

# (levels, snr_db, refinements) to the data.
Receive = Callable[[np.ndarray, float | None, int], Detection]

# The share of an ADC's output power that is linear in a Gaussian input (Bussgang), by its bits.
_LINEAR_SHARE = {1: 2 / np.pi, 2: 0.881, 3: 0.963, 4: 0.988, None: 1.0}
# The users' alignment changes slowly, so after the first frames only some are checked.
_FIRST_CHECKED, _THEN_ONE_IN = 4, 32


class PreparedPulsed:
    """Takes the ADCs' levels (frame_samples, N). Several threads may call it at once.

    Args:
        turbo: for the filter's output as it is, one item a symbol.
        on_signs: another method, for the signs of that output; then turbo only measures the SNR,
            of which signs that were taken twice say little.
    """

    def __init__(
        self, layout: PulsedLayout, bits: int | None, turbo: Receive, on_signs: Receive | None
    ) -> None:
        self._layout, self._turbo, self._on_signs = layout, turbo, on_signs
        self._size, self._linear = layout.pulse.samples_per_symbol, _LINEAR_SHARE[bits]
        self._timing, self._frames = Timing(layout), itertools.count()
        self._warned = threading.Lock()  # taken for good by the thread that warns

    def __call__(self, frame: np.ndarray, snr_db: float | None, refinements: int) -> Detection:
        symbols = self._filtered(frame)
        by_turbo = functools.cache(lambda: self._turbo(symbols, None, refinements))
        if self._on_signs is None:
            found = by_turbo()
        else:
            told = None if snr_db is None else self._after_filter(snr_db)
            found = self._on_signs(_kernel.quantize(symbols)[0], told, refinements)
        self._check_alignment(frame, found)
        return self._in_samples(found, snr_db, by_turbo)

    def decode(self, frame: np.ndarray, tables: _kernel.PacketTables, detection: bool) -> Decoded:
        """As `PreparedTurbo.decode`."""
        decoded = cast(PreparedTurbo, self._turbo).decode(self._filtered(frame), tables, True)
        found = cast(Detection, decoded.detection)
        self._check_alignment(frame, found)
        return decoded._replace(
            user_snr_db=10 * np.log10(self._before_adcs(decoded.user_snr_db)),
            frequency_offsets=decoded.frequency_offsets / self._size,
            detection=self._in_samples(found, None, lambda: found) if detection else None,
        )

    def _filtered(self, frame: np.ndarray) -> np.ndarray:
        pulse, count = self._layout.pulse, self._layout.symbols.frame_samples
        delays = self._timing.delays(frame)
        symbols = pulse.match(frame, count, delays)
        # The pulses at the frame's ends lie partly outside it, which would shrink their symbols.
        ends = np.arange(min(BLOCK, count)) + 0.5
        for part, lead in ((symbols, delays[0]), (symbols[::-1], -delays[-1])):
            part[: len(ends)] /= pulse.energy_before(ends + lead).clip(0.5)[:, None]
        return symbols

    def _in_samples(
        self, found: Detection, snr_db: float | None, measured: Callable[[], Detection]
    ) -> Detection:
        """With the SNRs and the frequency offsets of a sample, in place of a filtered symbol's."""

        def mean_snr_db() -> float:
            snrs, active = self._before_adcs(measured().user_snr_db), measured().active
            return decibels(float((snrs[active] if active.any() else snrs).mean()))

        result = Detection(
            found.indices,
            found.soft,
            found.channel,
            found.constellation,
            mean_snr_db if snr_db is None else snr_db,
            lambda: found.llr,
        )
        result.active = lambda: measured().active
        if found.user_snr_db is not None:
            result.user_snr_db = 10 * np.log10(self._before_adcs(measured().user_snr_db))
        if found.frequency_offsets is not None:
            result.frequency_offsets = found.frequency_offsets / self._size
        return result

    def _after_filter(self, snr_db: float) -> float:
        """The SNR of a filtered symbol, with the ADCs' distortion counted as white noise."""
        distortion = (1 - self._linear) * self._layout.users
        return decibels(self._size * self._linear / (distortion + 10 ** (-min(snr_db, 100) / 10)))

    def _before_adcs(self, snrs_db: Any) -> np.ndarray:
        """The inverse of `_after_filter`, for each user and as ratios."""
        snrs = 10 ** (snrs_db / 10)
        noise = self._size * self._linear - (1 - self._linear) * snrs.sum()
        return snrs / max(noise, 0.01)

    def _check_alignment(self, frame: np.ndarray, found: Detection) -> None:
        number = next(self._frames)
        if self._warned.locked() or (number >= _FIRST_CHECKED and number % _THEN_ONE_IN):
            return
        offsets = found.frequency_offsets
        spread = self._timing.spread(
            frame, found.channel, np.zeros(self._layout.users) if offsets is None else offsets
        )
        if spread is not None and self._warned.acquire(blocking=False):
            warnings.warn(
                f"users arrive about {spread:.1f} symbols apart, and a single carrier needs them "
                f"within {MOST_SPREAD}: align them, or use OFDM, whose prefix absorbs delays",
                stacklevel=4,
            )
