from typing import Any

import numpy as np

from .. import checks
from ..air.faults import Faults
from ..air.noise import StreamNoise
from .stream.base import SyncBlock


class awgn(SyncBlock):
    """Adds white Gaussian noise of power 1/SNR to each antenna, then the base station's faults.

    Args:
        seed: None differs every run.
        thresholds: the ADCs' thresholds, which are subtracted here, as a share of the RMS of an
            ADC's input so far. One number is the standard deviation with which they are drawn,
            once. A list has one for each antenna: I's in the real part, Q's in the imaginary.
        dead_antennas: a list of the antennas, counted from 0, that give only zeros.
    """

    def __init__(
        self,
        antennas: int = 32,
        snr_db: float = 0.0,
        seed: int | None = 0,
        thresholds: Any = None,
        dead_antennas: Any = None,
    ) -> None:
        antennas = checks.antennas(antennas)
        super().__init__("onebit_awgn", antennas, antennas)
        self._noise = StreamNoise(checks.seed(seed), "noise")
        self._faults = Faults(antennas, seed, thresholds, dead_antennas)
        self.set_snr_db(snr_db)

    def set_snr_db(self, snr_db: float) -> None:
        self._snr_db = checks.real_number("snr_db", snr_db, -100)

    def transform(self, items: np.ndarray, output: np.ndarray) -> None:
        self._noise.add_into(items, self._snr_db, output)
        self._faults(output)
