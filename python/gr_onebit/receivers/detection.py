"""What a detector returns."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .. import _kernel
from ..keeping_gil import points_at
from ..waveform.constellation import Constellation
from .llr import LARGEST


class Users(NamedTuple):
    """What a frame shows of each user (K,) and of the interferers, as a `Detection` has it."""

    active: np.ndarray
    snr_db: np.ndarray
    offsets: np.ndarray
    interference_db: np.ndarray | None = None


class Detection:
    """T detected symbols of each of K users. Costly fields are computed when first read.

    Attributes:
        indices: uint8 (T, K), into `constellation.points`; their binary digits are the bits.
        symbols: complex64 (T, K), those points.
        soft: complex64 (T, K), the estimate before the decision.
        channel: the one used for these decisions: (antennas, K), or (taps, antennas, K) for OFDM.
            None from a whole receiver of your own.
        snr_db: the SNR that was given, or the estimate.
        llr: each bit's log-likelihood ratio, float32 (T, K, bits): most significant bit first,
            positive for 1.
        user_snr_db: each user's SNR (K,), from "turbo" and "ep"; else None.
        active: whether each user (K,) was on the air, from a `Receiver` or "turbo"; else None.
        frequency_offsets: each user's (K,), in cycles a sample, if they were estimated; else None.
        interference_db: each interferer's power over the noise, float32 (count,) and the strongest
            first, from "turbo"; else None.
        damage: why the frame's data cannot be trusted, such as lost samples; or "".
        constellation: the `Constellation`.
    """

    _returned: str | None = None  # what a user's function gave, as `own_results` names it

    def __init__(
        self,
        indices: np.ndarray,
        soft: np.ndarray,
        channel: Any,
        constellation: Constellation,
        snr_db: float | Callable[[], float],
        llr: np.ndarray | Callable[[], np.ndarray],
        user_snr_db: np.ndarray | None = None,
    ) -> None:
        self.indices = indices
        self.soft = soft
        self.channel = channel
        self.constellation = constellation
        self.user_snr_db = user_snr_db
        self.frequency_offsets: np.ndarray | None = None
        self.interference_db: np.ndarray | None = None
        self.damage = ""
        self._snr_db = snr_db
        self._llr = llr
        self._active: Any = None

    # Not cached_property: up to Python 3.11 all instances share its lock, so threads would queue.
    @property
    def symbols(self) -> np.ndarray:
        return points_at(self.constellation.points, self.indices)

    @property
    def llr(self) -> np.ndarray:
        if callable(llr := self._llr):
            # The few that speak against the decision become nearly 0, so signs give `indices`.
            bits = self.constellation.bits_per_symbol
            self._llr = llr = _kernel.agreeing_llrs(llr(), self.indices, bits, 1e-3, LARGEST)
        return llr

    @property
    def snr_db(self) -> float:
        if callable(snr_db := self._snr_db):
            self._snr_db = snr_db = snr_db()
        return snr_db

    @snr_db.setter
    def snr_db(self, value: float | Callable[[], float]) -> None:
        self._snr_db = value

    @property
    def active(self) -> Any:
        if callable(active := self._active):
            self._active = active()
        return self._active

    @active.setter
    def active(self, value: np.ndarray | Callable[[], np.ndarray] | None) -> None:
        self._active = value

    def _reshape(self, shape: tuple[int, ...]) -> None:
        """Give the axis of time another shape; `shape` ends with K."""
        self.indices, self.soft = self.indices.reshape(shape), self.soft.reshape(shape)
        llr, shape = self._llr, (*shape, self.constellation.bits_per_symbol)
        self._llr = (lambda: llr().reshape(shape)) if callable(llr) else llr.reshape(shape)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the costly fields' values, not the frame and the means to compute them."""
        return {**vars(self), "_llr": self.llr, "_snr_db": self.snr_db, "_active": self.active}

    def __repr__(self) -> str:
        return f"<Detection of {self.indices.shape} symbols from {self.constellation}>"
