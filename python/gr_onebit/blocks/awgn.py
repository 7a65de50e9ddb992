import numpy as np

from .. import checks
from ..air.noise import add_noise, generator
from .stream.base import SyncBlock


class awgn(SyncBlock):
    """Adds white Gaussian noise of power 1/SNR to each antenna. seed=None differs every run."""

    def __init__(self, antennas: int = 32, snr_db: float = 0.0, seed: int | None = 0) -> None:
        antennas = checks.antennas(antennas)
        super().__init__("onebit_awgn", antennas, antennas)
        self._rng = generator(checks.seed(seed), "noise")
        self.set_snr_db(snr_db)

    def set_snr_db(self, snr_db: float) -> None:
        self._snr_db = checks.real_number("snr_db", snr_db, -100)

    def transform(self, items: np.ndarray, output: np.ndarray) -> None:
        output[:] = add_noise(items, self._snr_db, self._rng)
