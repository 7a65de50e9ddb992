"""What a detector returns."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .constellation import Constellation


class Detection:
    """Detected data. What takes time to work out is worked out when it is first read.

    Attributes:
        indices: uint8 (T, K), into `constellation.points`; their binary digits are the bits.
        symbols: complex64 (T, K), those points.
        soft: complex64 (T, K), the estimate before the decision.
        channel: the channel used last.
        snr_db: the SNR that was given, or the estimate.
        constellation: the `Constellation`.
    """

    def __init__(
        self,
        indices: np.ndarray,
        soft: np.ndarray,
        channel: np.ndarray,
        constellation: Constellation,
        snr_db: float | Callable[[], float],
    ) -> None:
        self.indices = indices
        self.soft = soft
        self.channel = channel
        self.constellation = constellation
        self._snr_db = snr_db

    @cached_property
    def symbols(self) -> np.ndarray:
        return self.constellation.points[self.indices]

    @property
    def snr_db(self) -> float:
        if callable(self._snr_db):
            self._snr_db = self._snr_db()
        return self._snr_db

    def __repr__(self) -> str:
        return f"<Detection of {self.indices.shape} symbols from {self.constellation}>"
