"""The turbo receiver with its settings checked once, to be called for frame after frame."""

from typing import Any

import numpy as np

from ... import _kernel, checks
from ...waveform.constellation import Constellation
from ...waveform.layout import Layout
from ..decoded import Decoded
from ..detection import Detection
from ..metrics import decibels
from ..plain_data import usable_symbols
from .setup import describe

NAME = "turbo"
_REPETITION = 12  # random data pass it in about one of 10⁵ sums


def is_turbo(method: Any) -> bool:
    """It estimates and detects in one, so it pairs with no other method."""
    parts = method if isinstance(method, tuple | list) else [method]
    named = [isinstance(part, str) and part == NAME for part in parts]
    if any(named) and not all(named):
        raise ValueError(
            "method: turbo estimates and detects in one, and cannot be paired with another method"
        )
    return any(named)


def check_bits(bits: Any, method: Any) -> int | None:
    if checks.bits(bits) != 1 and not is_turbo(method):
        raise ValueError(f"bits: got {bits}, but this method serves one bit only; use turbo")
    return checks.bits(bits)


class PreparedTurbo:
    """Takes the ADCs' levels (items, N). Several threads may call it at once."""

    def __init__(
        self,
        layout: Layout,
        constellation: Constellation,
        antennas: int,
        bits: int | None = 1,
        estimate_offsets: Any = True,
        covariance: Any = None,
    ) -> None:
        if covariance is not None:
            raise ValueError("covariance: turbo cannot use one; svm and bmmse can")
        checks.array_size(antennas, layout.users)
        self._layout, self._constellation = layout, constellation
        self._settings = antennas, bits, checks.flag("estimate_offsets", estimate_offsets)
        self._by_length: dict[int, tuple[_kernel.Turbo, np.ndarray]] = {}
        self.kernel = self._for_length(layout.frame_samples)[0]
        # Without its prefixes a frame does not say how much time passes between its symbols.
        without_prefixes = not np.any(layout.settings().get("cp_length", 1))
        self._reports_offsets = estimate_offsets and not without_prefixes

    def __call__(self, frame: np.ndarray, snr_db: float | None, refinements: int) -> Detection:
        """It works out the SNR, and how many rounds to take, itself."""
        kernel, to_taps = self._for_length(len(frame))
        result = kernel.receive(frame)
        found = self._detection(result, to_taps, snr_db)
        if result["repetition"] < _REPETITION:
            return found
        # Data that repeat mislead the channel and pass for thresholds, so first do without them.
        layout = self._layout.resized(len(frame))
        fitted = usable_symbols(None, layout)
        first = self._detection(kernel.receive(frame, fitted=fitted), to_taps, snr_db)
        usable = usable_symbols(first, layout)
        if np.array_equal(usable, fitted):
            return first
        return self._detection(kernel.receive(frame, fitted=usable), to_taps, snr_db)

    def decode(self, frame: np.ndarray, tables: _kernel.PacketTables, detection: bool) -> Decoded:
        """As far as the packets, with no more rounds than their CRCs need."""
        kernel, to_taps = self._for_length(len(frame))
        result = kernel.receive(frame, tables, detection)
        return Decoded(
            result["packets"],
            result["active"].view(bool),
            10 * np.log10(result["user_snr"]),
            result["offsets"],
            self._detection(result, to_taps, None) if detection else None,
        )

    def decode_packed(
        self, frames: list[np.ndarray], tables: _kernel.PacketTables
    ) -> list[Decoded]:
        """As `decode` for frames of packed signs, all in one native call."""
        packets, active, snr, offsets = self.kernel.decode_packed(frames, tables)
        by_frame = zip(packets, active.view(bool), 10 * np.log10(snr), offsets, strict=True)
        return [Decoded(*fields, None) for fields in by_frame]

    def _detection(
        self, result: dict[str, Any], to_taps: np.ndarray, snr_db: float | None
    ) -> Detection:
        snr, active, llr = result["user_snr"], result["active"].view(bool), result["llr"]
        coefficients = result["coefficients"]
        taps = (to_taps @ coefficients.reshape(len(coefficients), -1)).reshape(
            -1, *coefficients.shape[1:]
        )
        taps /= np.sqrt(np.vdot(taps, taps).real / taps[0].size + 1e-30)
        found = Detection(
            result["indices"],
            result["soft"],
            taps[0] if self._layout.subcarriers == 1 else taps,
            self._constellation,
            decibels(float((snr[active] if active.any() else snr).mean()))
            if snr_db is None
            else snr_db,
            llr,
            10 * np.log10(snr),
        )
        found.active = active
        found.frequency_offsets = result["offsets"] if self._reports_offsets else None
        return found

    def _for_length(self, items: int) -> tuple[_kernel.Turbo, np.ndarray]:
        if (known := self._by_length.get(items)) is None:
            setup = describe(self._layout.resized(items), self._constellation, *self._settings)
            if len(self._by_length) >= 4:  # each holds the memory for a frame
                self._by_length = {}
            known = self._by_length[items] = _kernel.Turbo(**setup.arguments), setup.to_taps
        return known
