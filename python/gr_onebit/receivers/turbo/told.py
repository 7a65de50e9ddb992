"""The turbo receiver when it is told the channel: a bound for what estimating it costs."""

from typing import Any

import numpy as np

from ... import _kernel
from ...air.noise import noise_power
from ...air.quantizer import BEST_STEPS, resolutions
from ...checks import Bits
from ...waveform import Waveform
from ..detection import Detection
from .setup import describe


class ToldTurbo:
    """For a channel that holds still, and ADCs whose gain control was set for the frame.

    The rounds still learn the noise and the thresholds.

    Attributes:
        band_share: the share of the subcarriers that a signal can reach.
    """

    def __init__(self, waveform: Waveform, antennas: int, bits: Bits) -> None:
        self._layout, self._constellation = waveform.layout, waveform.constellation
        setup = describe(self._layout, self._constellation, antennas, bits, False).arguments
        self._kernel = _kernel.Turbo(**setup | {"drift": False})
        self._frequencies = np.fft.fftfreq(self._layout.subcarriers)[setup["band"]]
        self.band_share = len(setup["band"]) / self._layout.subcarriers
        self._centre = setup["centre_delay"]
        self._steps = np.zeros(antennas)  # for inputs of unit variance; 0 where none matters
        for own, some in resolutions(bits, antennas):
            self._steps[some] = 0 if own is None or own == 1 else BEST_STEPS[own]

    def receive(
        self,
        frame: np.ndarray,
        channel: np.ndarray,
        snr_db: float,
        tables: _kernel.PacketTables | None = None,
    ) -> tuple[Detection, list[bytes | None] | None]:
        """From levels (items, N) and the channel (taps, N, K): the symbols, as detected without
        the code, and with `tables` the packets.
        """
        delays = np.arange(len(channel)) - self._centre
        response = np.tensordot(
            np.exp(-2j * np.pi * np.outer(self._frequencies, delays)), channel, 1
        )
        noise = noise_power(snr_db)
        signal = np.sum(np.abs(response) ** 2, axis=(0, 2)) / self._layout.subcarriers
        told = self._scaled(frame, response, signal + noise)
        output = self._kernel.receive(frame, **told)
        if self._steps.any():  # the gain control followed these very data, not their expected power
            told = self._scaled(frame, response, self._powers(output["indices"], channel) + noise)
            output = self._kernel.receive(frame, **told)
        found = Detection(
            output["indices"], output["soft"], channel, self._constellation, snr_db, output["llr"]
        )
        if tables is None:
            return found, None
        return found, self._kernel.receive(frame, tables, False, **told)["packets"]

    def _scaled(
        self, frame: np.ndarray, response: np.ndarray, powers: np.ndarray
    ) -> dict[str, Any]:
        """Undoes the gain control, for inputs of these `powers` (N,) besides their thresholds."""
        with_thresholds = np.mean(np.abs(frame) ** 2, axis=0) / (np.var(frame, axis=0) + 1e-3)
        steps = self._steps * np.sqrt(powers * with_thresholds / 2)
        unit = np.sqrt(powers.mean()) + 1e-20
        return {"level_scales": np.where(steps, steps / 2, 1) / unit, "channel": response / unit}

    def _powers(self, indices: np.ndarray, channel: np.ndarray) -> np.ndarray:
        sent = self._layout.modulate(self._constellation.symbols(indices))
        samples = _kernel.convolve(np.pad(sent, ((len(channel) - 1, 0), (0, 0))), channel)
        return np.mean(np.abs(samples) ** 2, axis=0)
