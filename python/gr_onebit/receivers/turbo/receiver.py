"""The turbo receiver, on the ADCs' levels (items, N). Several threads may call it at once."""

import functools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ... import _kernel
from ..detection import Detection, Users
from ..metrics import decibels
from ..plain_data import usable_symbols
from .setup import describe
from .stages import REPETITION, Stages

if TYPE_CHECKING:
    from ..settings import Settings

_LENGTHS_KEPT = 4  # each holds the memory for a frame


class TurboReceiver:
    """It has the methods of `PairedReceiver`, but needs few of their arguments: it works out the
    SNR and the number of rounds, and leaves out an antenna that is constant.

    Attributes:
        kernel: for frames of the waveform's own length.
    """

    learns_thresholds = True

    def __init__(self, settings: "Settings") -> None:
        self._settings, self._layout = settings, settings.waveform.layout
        self._by_length: dict[int, Stages] = {}
        self.kernel = self._for_length(self._layout.frame_samples)
        # Without its prefixes a frame does not say how much time passes between its symbols.
        without_prefixes = not np.any(self._layout.settings().get("cp_length", 1))
        self._reports_offsets = settings.estimate_offsets and not without_prefixes

    def detect(
        self, frame: np.ndarray, left_out: Sequence[int], snr_db: float | None, refinements: int
    ) -> Detection:
        kernel = self._for_length(len(frame))
        output = kernel.receive(frame)
        if output["repetition"] < REPETITION:
            return self._detection(output, snr_db)
        # Data that repeat mislead the channel and pass for thresholds, so first do without them.
        layout = self._layout.resized(len(frame))
        fitted = usable_symbols(None, layout)
        first = self._detection(kernel.receive(frame, fitted=fitted), snr_db)
        usable = usable_symbols(first, layout)
        if np.array_equal(usable, fitted):
            return first
        return self._detection(kernel.receive(frame, fitted=usable), snr_db)

    def decode(
        self,
        frame: np.ndarray,
        left_out: Sequence[int],
        tables: _kernel.PacketTables,
        symbols: bool,
        **tuning: Any,
    ) -> tuple[list[bytes | None], Users, Detection | None]:
        """It takes no more rounds than the CRCs need. `tuning` is the kernel's shift and known."""
        kernel = self._for_length(len(frame))
        output = kernel.receive(frame, tables, symbols, **tuning)
        snr_db = 10 * np.log10(output["user_snr"])
        users = Users(
            output["active"].view(bool), snr_db, output["offsets"], output["interference_db"]
        )
        found = self._detection(output, self._settings.snr_db) if symbols else None
        return output["packets"], users, found

    def users(self, frame: np.ndarray, channel: Any) -> Users:
        return users_of(self.detect(frame, (), None, 0))

    def _detection(self, output: dict[str, Any], snr_db: float | None) -> Detection:
        snr, active = output["user_snr"], output["active"].view(bool)
        coefficients = output["coefficients"]  # (functions, N, K)
        taps = output["to_taps"] @ coefficients.reshape(len(coefficients), -1)
        taps = taps.reshape(-1, *coefficients.shape[1:])
        taps /= np.sqrt(np.vdot(taps, taps).real / taps[0].size + 1e-30)
        found = Detection(
            output["indices"],
            output["soft"],
            taps[0] if self._layout.subcarriers == 1 else taps,
            self._settings.waveform.constellation,
            mean_snr_db(snr, active) if snr_db is None else snr_db,
            output["llr"],
            10 * np.log10(snr),
        )
        found.active, found.interference_db = active, output["interference_db"]
        found.frequency_offsets = output["offsets"] if self._reports_offsets else None
        return found

    def _for_length(self, items: int) -> Stages:
        if (known := self._by_length.get(items)) is None:
            settings = self._settings
            setup = functools.partial(
                describe,
                self._layout.resized(items),
                settings.waveform.constellation,
                settings.antennas,
                settings.bits,
                settings.estimate_offsets,
            )
            if len(self._by_length) >= _LENGTHS_KEPT:
                self._by_length = {}
            known = self._by_length[items] = Stages(setup)
        return known


def users_of(found: Detection) -> Users:
    """From a detection of turbo's."""
    assert found.user_snr_db is not None
    offsets = found.frequency_offsets
    offsets = np.zeros_like(found.user_snr_db) if offsets is None else offsets
    return Users(found.active, found.user_snr_db, offsets, found.interference_db)


def mean_snr_db(snrs: np.ndarray, active: np.ndarray) -> float:
    """Of the users on the air, from each one's SNR as a ratio."""
    return decibels(float((snrs[active] if active.any() else snrs).mean()))
