"""A simulated link, without GNU Radio."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..air.channels import ChannelModel, Convolver
from ..air.noise import add_noise, generator
from ..air.quantizer import quantize
from ..air.rotation import check_offsets, phase_ramp
from ..waveform import comb as ofdm_pilots
from ..waveform.carriers import Grid
from ..waveform.constellation import as_constellation
from ..waveform.pilots import resolve_pilots


class Trial(NamedTuple):
    """One frame: the signs received (items, N), the indices sent, and the channel (L, N, K)."""

    signs: np.ndarray
    sent: np.ndarray
    channel: np.ndarray
    covariance: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Link:
    """What is sent, and over which channel. Giving `subcarriers` chooses OFDM.

    `model` is as for `blocks.uplink_channel`, a name or an array; None is "rayleigh", or
    "multipath" for OFDM. With "laplacian", each frame has new angles.
    """

    users: int = 4
    antennas: int = 32
    snr_db: float = 0.0
    pilot_length: int = 20
    data_length: int = 480
    constellation: Any = "qpsk"
    pilots: Any = None
    model: Any = None
    powers_db: Any = None
    spread_deg: float = 10.0
    subcarriers: int | None = None
    cp_length: int = 16
    taps: int = 8
    data_symbols: int = 9
    occupied_carriers: Any = None
    frequency_offsets: Any = None

    @cached_property
    def grid(self) -> Grid | None:
        if self.subcarriers is None:
            return None
        return Grid(self.subcarriers, self.occupied_carriers, self.cp_length)

    @cached_property
    def pilot_values(self) -> np.ndarray:
        if self.grid:
            return ofdm_pilots.resolve_pilots(self.pilots, self.users, self.grid, self.taps)
        return resolve_pilots(self.pilots, self.users, self.pilot_length)

    def check(self) -> None:
        checks.real_number("snr_db", self.snr_db, -100)
        as_constellation(self.constellation)
        check_offsets(self.frequency_offsets, self.users)
        if self._channels(generator(0, "check")).taps > 1 and not self.grid:
            raise ValueError("model: got a multipath channel, which needs subcarriers (OFDM)")
        if self.grid:
            items = checks.whole_number("data_symbols", self.data_symbols, 0) * self.grid.period
        else:
            items = checks.whole_number("data_length", self.data_length, 0)
        checks.frame_size("the frame", items + len(self.pilot_values), self.antennas)

    def trials(self, seed: int, first: int, count: int) -> Iterator[Trial]:
        """Frames from number `first` on. Links that differ in SNR alone share all their draws."""
        fading, data, noise = (
            generator(seed, f"{use} {first}") for use in ("channel", "data", "noise")
        )
        constellation, channels = as_constellation(self.constellation), self._channels(fading)
        convolve = Convolver(channels.taps, self.users)
        length = (self.data_symbols, len(self.grid.bins)) if self.grid else (self.data_length,)
        offsets = check_offsets(self.frequency_offsets, self.users)
        for frame in range(first, first + count):
            if channels.covariance is not None and frame > first:
                channels = self._channels(fading)
            channel = channels.draw(frame)
            sent = data.integers(
                len(constellation.points), size=(*length, self.users), dtype=np.uint8
            )
            symbols = self._transmit(constellation.points.take(sent))
            if offsets is not None:
                symbols *= phase_ramp(offsets, np.arange(len(symbols)))
            samples = convolve(symbols, channel)
            signs = quantize(add_noise(samples, self.snr_db, noise))
            yield Trial(signs, sent, channel, channels.covariance)

    def _transmit(self, symbols: np.ndarray) -> np.ndarray:
        if self.grid:
            return self.grid.modulate(
                np.concatenate([self.pilot_values[None], self.grid.spread(symbols)])
            )
        return np.concatenate([self.pilot_values, symbols])

    def _channels(self, rng: np.random.Generator) -> ChannelModel:
        default = "rayleigh" if self.subcarriers is None else "multipath"
        return ChannelModel(
            self.users,
            self.antennas,
            default if self.model is None else self.model,
            rng,
            powers_db=self.powers_db,
            taps=self.taps,
            spread_deg=self.spread_deg,
        )
