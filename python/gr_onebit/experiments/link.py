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
from ..waveform import Waveform, loose
from .settings import changed_fields

_FLAT_FIELDS = ("pilot_length", "data_length")
_OFDM_FIELDS = ("subcarriers", "cp_length", "taps", "data_symbols", "occupied_carriers")


class Trial(NamedTuple):
    """One frame: the signs received (items, N), the indices sent, and the channel (L, N, K).

    `sent` is (data length, K); for a link that was given `subcarriers` and no waveform, it is
    (data symbols, occupied carriers, K).
    """

    signs: np.ndarray
    sent: np.ndarray
    channel: np.ndarray
    covariance: np.ndarray | None


@dataclass(frozen=True, eq=False)
class Link:
    """What is sent, and over which channel.

    Give a `waveform`, or describe the frame with the other fields; `subcarriers` then chooses OFDM.
    Beside a waveform, those fields keep their defaults or repeat it, and `sent_waveform` is the
    place to look for the frame's sizes.

    `model` is as for `blocks.uplink_channel`, a name or an array; None is Rayleigh fading with as
    many taps as the frame allows for. With "laplacian", each frame has new angles.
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
    waveform: Waveform | None = None

    def __post_init__(self) -> None:
        if self.waveform is not None:
            loose.check_no_conflict(self.waveform, changed_fields(self))

    @cached_property
    def sent_waveform(self) -> Waveform:
        """`waveform`, or else the one that the other fields describe."""
        if self.waveform is not None:
            return self.waveform
        if self.subcarriers is not None:
            checks.whole_number("cp_length", self.cp_length, 0)
        return loose.build(**{name: getattr(self, name) for name in frame_fields(self)})

    @cached_property
    def pilot_values(self) -> np.ndarray:
        return self.sent_waveform.layout.settings()["pilots"].copy()

    def check(self) -> None:
        checks.real_number("snr_db", self.snr_db, -100)
        checks.array_size(self.antennas, (self.waveform or self).users)
        waveform = self.sent_waveform
        check_offsets(self.frequency_offsets, waveform.users)
        multipath = self._channels(generator(0, "check")).taps > 1
        if multipath and "taps" not in waveform.layout.settings():
            raise ValueError("model: got a multipath channel, which needs subcarriers (OFDM)")
        checks.frame_size("the frame", waveform.frame_samples, self.antennas)

    def trials(self, seed: int, first: int, count: int) -> Iterator[Trial]:
        """Frames from number `first` on. Links that differ in SNR alone share all their draws."""
        fading, data, noise = (
            generator(seed, f"{use} {first}") for use in ("channel", "data", "noise")
        )
        waveform, channels = self.sent_waveform, self._channels(fading)
        points, users, shape = waveform.constellation.points, waveform.users, self._sent_shape()
        convolve = Convolver(channels.taps, users)
        offsets = check_offsets(self.frequency_offsets, users)
        for frame in range(first, first + count):
            if channels.covariance is not None and frame > first:
                channels = self._channels(fading)
            channel = channels.draw(frame)
            sent = data.integers(len(points), size=shape, dtype=np.uint8)
            symbols = waveform.layout.modulate(points.take(sent).reshape(-1, users))
            if offsets is not None:
                symbols *= phase_ramp(offsets, np.arange(len(symbols)))
            samples = convolve(symbols, channel)
            signs = quantize(add_noise(samples, self.snr_db, noise))
            yield Trial(signs, sent, channel, channels.covariance)

    def _sent_shape(self) -> tuple[int, ...]:
        waveform = self.sent_waveform
        if "data_symbols" in frame_fields(self):
            carriers = waveform.layout.settings()["occupied_carriers"]
            return self.data_symbols, len(carriers), waveform.users
        return waveform.data_length, waveform.users

    def _channels(self, rng: np.random.Generator) -> ChannelModel:
        model, taps = channel_of(self)
        return ChannelModel(
            self.sent_waveform.users,
            self.antennas,
            model,
            rng,
            powers_db=self.powers_db,
            taps=taps,
            spread_deg=self.spread_deg,
        )


def frame_fields(link: Link) -> tuple[str, ...]:
    """The fields that describe this link's frame; none if it was given a waveform."""
    if link.waveform is not None:
        return ()
    sizes = _FLAT_FIELDS if link.subcarriers is None else _OFDM_FIELDS
    return ("users", "constellation", "pilots", *sizes)


def channel_of(link: Link) -> tuple[Any, int]:
    """The channel's model, and the taps that it has if it is "multipath"."""
    layout = link.sent_waveform.layout
    if link.model is None:
        return "multipath", layout.taps  # with one tap, this is "rayleigh"
    return link.model, layout.settings().get("taps", link.taps)
