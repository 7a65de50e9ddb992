"""A simulated link, without GNU Radio."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .. import checks
from ..air.channels import RAY_MODELS, ChannelModel
from ..air.clocks import Clocks, own_timing
from ..air.delays import check_lateness
from ..air.faults import Faults
from ..air.interferers import Interferers
from ..air.noise import generator
from ..air.propagation import Propagation
from ..packets.format import code_for
from ..waveform import Waveform, loose
from .coded import packet_format
from .dataset import Dataset, make_dataset
from .settings import changed_fields
from .trials import Trial, trials_with_gaps

_FLAT_FIELDS = ("pilot_length", "data_length")
_OFDM_FIELDS = ("subcarriers", "cp_length", "taps", "data_symbols", "occupied_carriers")

# A field whose type allows an int or a float can be the axis of a sweep.
OneOrEach: TypeAlias = float | Sequence[float] | np.ndarray | None


class _NotGiven(int):
    """A default, told apart from the same number given: it may grow to suit the user's channels."""


_CP_LENGTH, _TAPS = _NotGiven(16), _NotGiven(8)


@dataclass(frozen=True, eq=False)
class Link:
    """What is sent, and over which channel.

    Give a `waveform`, or describe the frame with the other fields; `subcarriers` then chooses OFDM.
    Beside a waveform, those fields keep their defaults or repeat it, and `sent_waveform` is the
    place to look for the frame's sizes. `frame_length`, in samples, takes the place of
    `data_length` or `data_symbols`: more pilots then leave less room for data.

    `model` (a name, an array or a function), `spread_deg`, `rician_k_db` and `rays` are as for
    `blocks.uplink_channel`. None is Rayleigh fading. That, "rician" and "sparse" have as many taps
    as the frame allows for beside `lateness`. Each frame has new angles. `taps` and `cp_length`,
    unless they are given, grow to make room for an array's taps.

    `delay_spread`, `lateness`, `doppler`, `interferers`, `clock_ppm` and `linewidth` are as for
    `blocks.uplink_channel`, and `thresholds` and `dead_antennas` as for `blocks.awgn`. Each trial
    draws the interferers' paths anew, and its clocks agree at its first sample. `bits` is 1 to 4,
    with a gain control that is set for each frame, or None for full resolution; or a list with
    each antenna's.

    With a `code`, any that `Terminal` takes, each user's data in each frame are a packet.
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
    cp_length: int = _CP_LENGTH
    taps: int = _TAPS
    data_symbols: int = 9
    occupied_carriers: Any = None
    frequency_offsets: OneOrEach = None
    waveform: Waveform | None = None
    bits: int | Sequence[int | None] | None = 1
    delay_spread: float = 0.0
    lateness: OneOrEach = None
    doppler: float = 0.0
    thresholds: OneOrEach = None
    dead_antennas: Any = None
    interferers: Any = None
    clock_ppm: OneOrEach = None
    linewidth: float = 0.0
    code: str | None = None
    frame_length: int | None = None
    rician_k_db: float | None = None
    rays: int | None = None

    def __post_init__(self) -> None:
        if checks.is_list(self.bits):
            object.__setattr__(self, "bits", checks.antenna_bits(self.bits, self.antennas))
        if self.waveform is not None:
            loose.check_no_conflict(self.waveform, changed_fields(self))
        elif self.subcarriers is not None and isinstance(self.taps, _NotGiven):
            self._make_room_for_taps()

    def _make_room_for_taps(self) -> None:
        if self.model is None or isinstance(self.model, str) or callable(self.model):
            return
        shape = checks.numeric_array("channels", self.model).shape
        if len(shape) == 4:
            taps = shape[1] + math.ceil(check_lateness(self.lateness, self.users).max())
            object.__setattr__(self, "taps", _NotGiven(max(taps, self.taps)))
            if isinstance(self.cp_length, _NotGiven):
                object.__setattr__(self, "cp_length", _NotGiven(max(taps - 1, self.cp_length)))

    @cached_property
    def sent_waveform(self) -> Waveform:
        """`waveform`, or else the one that the other fields describe."""
        if self.waveform is not None:
            return self.waveform
        if self.subcarriers is not None:
            checks.whole_number("cp_length", self.cp_length, 0)
        waveform = loose.build(**{name: getattr(self, name) for name in frame_fields(self)})
        size = data_field(self)
        given, fitting = getattr(self, size), waveform.layout.settings()[size]
        if self.frame_length is not None and given not in (getattr(Link, size), fitting):
            raise ValueError(
                f"{size}: got {given}, but a frame_length of {self.frame_length} "
                f"leaves {fitting}; give one of the two"
            )
        return waveform

    @cached_property
    def pilot_values(self) -> np.ndarray:
        return self.sent_waveform.layout.settings()["pilots"].copy()

    @property
    def data_share(self) -> float:
        """The part of a frame that holds data, not pilots, prefixes or empty carriers.

        A rate for each data symbol, times this, is the rate for each symbol period on the air.
        """
        layout = self.sent_waveform.layout
        samples_per_symbol = layout.settings().get("samples_per_symbol", 1)
        return layout.data_length * samples_per_symbol / layout.frame_samples

    def check(self) -> None:
        checks.real_number("snr_db", self.snr_db, -100)
        checks.array_size(self.antennas, (self.waveform or self).users)
        waveform = self.sent_waveform
        checks.antenna_bits(self.bits, self.antennas)
        rng = generator(0, "check")
        self._interferers(self._propagation(self._channels(rng), rng, self._clocks(rng)), rng)
        Faults(self.antennas, 0, self.thresholds, self.dead_antennas)
        checks.frame_size("the frame", waveform.frame_samples, self.antennas)
        if self.code is not None:
            packet_format(waveform).check_room(code_for(waveform, self.code))

    def trials(self, seed: int, first: int, count: int) -> Iterator[Trial]:
        """Frames from number `first` on. Links that differ in SNR alone share all their draws."""
        self._check_aligned()
        frames = trials_with_gaps(self, seed, first, itertools.repeat(None, count), 0, steady=False)
        return (trial for _, trial in frames)

    def dataset(self, frames: int, seed: int = 0) -> Dataset:
        """Frames of random data to train on, as the arrays samples, received, channels and sent.

        No sweep uses these frames, whatever its seed. Only channels that you gave as an array
        recur there. The arrays may take up to 4 GiB.
        """
        self._check_aligned()
        return make_dataset(self, frames, seed)

    def _check_aligned(self) -> None:
        if not self.sent_waveform.layout.aligned:
            raise ValueError(
                "waveform: trials need aligned users, and this one has aligned=False; "
                "use record and decode"
            )

    def _clocks(self, rng: np.random.Generator) -> Clocks:
        waveform = self.sent_waveform
        return Clocks(waveform.users, rng, waveform.layout, self.lateness, self.clock_ppm)

    def _interferers(self, air: Propagation, rng: np.random.Generator) -> Interferers:
        return Interferers(self.interferers, self.antennas, air.span, rng)

    def _propagation(
        self, channels: ChannelModel, rng: np.random.Generator, clocks: Clocks
    ) -> Propagation:
        return Propagation(
            channels,
            rng,
            self.sent_waveform.layout,
            frequency_offsets=self.frequency_offsets,
            delay_spread=self.delay_spread,
            lateness=clocks.lateness,
            doppler=self.doppler,
            linewidth=self.linewidth,
        )

    def _sent_shape(self) -> tuple[int, ...]:
        waveform = self.sent_waveform
        if "data_symbols" in frame_fields(self):
            carriers = waveform.layout.settings()["occupied_carriers"]
            return waveform.data_length // len(carriers), len(carriers), waveform.users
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
            rician_k_db=self.rician_k_db,
            rays=self.rays,
        )


def frame_fields(link: Link) -> tuple[str, ...]:
    """The fields that describe this link's frame; none if it was given a waveform."""
    if link.waveform is not None:
        return ()
    sizes = _FLAT_FIELDS if link.subcarriers is None else _OFDM_FIELDS
    return ("users", "constellation", "pilots", "frame_length", *sizes)


def data_field(link: Link) -> str:
    """The field whose place `frame_length` takes."""
    return "data_length" if link.subcarriers is None else "data_symbols"


def channel_of(link: Link) -> tuple[Any, int]:
    """The channel's model, and the taps that it has if it is one of ours with taps."""
    layout = link.sent_waveform.layout
    if link.model is None or (isinstance(link.model, str) and link.model in RAY_MODELS):
        lateness = check_lateness(link.lateness, layout.users)
        room = layout.taps - (0 if own_timing(layout, lateness) else math.ceil(lateness.max()))
        taps = 1 if link.delay_spread else max(room, 1)  # "multipath" of one tap is "rayleigh"
        return link.model or "multipath", taps
    return link.model, layout.settings().get("taps", link.taps)
