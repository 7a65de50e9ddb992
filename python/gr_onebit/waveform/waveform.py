"""The one value that says all that a transmitter and a receiver must agree on."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..wording import counted
from . import grid_checks, stored
from .allocator import allocator_grid
from .constellation import Constellation, as_constellation
from .flat import FlatLayout
from .layout import Layout
from .peaks import PeakWarner
from .picture import draw_frame
from .pilots import resolve_pilots
from .pulsed import ROLLOFF, with_pulses
from .unaligned import unaligned_grid


@dataclass(frozen=True, eq=False, repr=False)
class Waveform:
    """A frame: where its pilots and data lie, and the data's constellation. It is immutable.

    Make one with `flat`, `ofdm`, `grid`, `from_allocator` or `load`.

    Attributes:
        layout: for the package's own use; it may change between releases.
        constellation: the `Constellation` of the data.
    """

    layout: Layout
    constellation: Constellation

    @classmethod
    def flat(
        cls,
        users: int = 4,
        pilot_length: int = 20,
        frame_length: int = 500,
        constellation: Any = "qpsk",
        pilots: Any = None,
        samples_per_symbol: int = 1,
        rolloff: float = ROLLOFF,
    ) -> "Waveform":
        """A single carrier for flat fading: `pilot_length` pilots, then data.

        Args:
            pilot_length: the known symbols that begin a frame. More give a better channel estimate.
            frame_length: in symbols, pilots included.
            constellation: a name such as "qpsk" or "16qam", an array of points, or a
                `gnuradio.digital` constellation.
            pilots: None or "scrambled" for ours; "dft" for the paper's, by which frames cannot be
                found; or your own, as an array (pilot_length, users) or a file.
            samples_per_symbol: 1; or 2 to 8, for root raised cosine pulses. Each sample has unit
                mean power.
            rolloff: the pulses' excess bandwidth, 0.05 to 1.
        """
        values = resolve_pilots(pilots, users, pilot_length)
        length = checks.whole_number("frame_length", frame_length, len(values) + 1)
        layout = with_pulses(FlatLayout(values, length - len(values)), samples_per_symbol, rolloff)
        return cls(layout, as_constellation(constellation))

    @classmethod
    def ofdm(
        cls,
        users: int = 2,
        subcarriers: int = 256,
        cp_length: int = 16,
        taps: int = 8,
        data_symbols: int = 9,
        occupied_carriers: Any = None,
        constellation: Any = "qpsk",
        pilots: Any = None,
        aligned: bool = True,
    ) -> "Waveform":
        """OFDM: one symbol of pilots, then `data_symbols` of data, each with a cyclic prefix.

        Args:
            cp_length: the cyclic prefix, in samples; at least taps − 1.
            taps: the length of the channel that the receiver allows for, in samples. Every echo,
                with its user's lateness added, must arrive within it.
            occupied_carriers: None for all; or those that carry data, in the order of the data,
                negative below DC.
            pilots: None gives each user every `users`-th carrier; or an array (subcarriers, users)
                in FFT bin order, or a file.
            aligned: False lets each user send when it likes, on its own carrier and clock. A frame
                is then one user's, and begins with two symbols of that user's pilots.
        """
        checks.whole_number("data_symbols", data_symbols, 1)
        checks.whole_number("cp_length", cp_length, 0)
        if not checks.flag("aligned", aligned):
            if pilots is not None:
                raise ValueError(
                    "pilots: got some with aligned=False, expected None: unaligned users are found "
                    "by pilots of a fixed design"
                )
            sizes = users, subcarriers, cp_length, taps, data_symbols, occupied_carriers
            return cls(unaligned_grid(*sizes), as_constellation(constellation))
        grid = grid_checks.regular_grid(
            users, subcarriers, cp_length, taps, data_symbols, occupied_carriers, pilots
        )
        return cls(grid, as_constellation(constellation))

    @classmethod
    def grid(
        cls, pilots: Any, data: Any, cp_length: Any, taps: int, constellation: Any = "qpsk"
    ) -> "Waveform":
        """Any OFDM frame of S symbols, Nc subcarriers and K users.

        Args:
            pilots: (S, Nc, K) in FFT bin order, zero where a user sends no pilot. Their scale is
                that of data with unit power.
            data: boolean (S, Nc), true where all users send data. The data fill those cells symbol
                by symbol, and bin by bin within a symbol.
            cp_length: the cyclic prefix: one number, or one for each symbol.
            taps: every delay, a user's lateness included, lies within this many samples.
        """
        values = grid_checks.check_pilot_grid(pilots)
        bins = grid_checks.data_bins_of_mask(data, values.shape[:2])
        grid = grid_checks.any_grid(values, bins, cp_length, taps)
        return cls(grid, as_constellation(constellation))

    @classmethod
    def from_allocator(
        cls,
        fft_len: int,
        occupied_carriers: Any,
        pilot_carriers: Any,
        pilot_symbols: Any,
        sync_words: Any,
        data_symbols: int,
        cp_length: Any,
        taps: int,
        constellation: Any = "qpsk",
        output_is_shifted: bool = True,
    ) -> "Waveform":
        """The frame that users send if each has one of GNU Radio's OFDM Carrier Allocators.

        Args:
            fft_len, occupied_carriers, pilot_carriers, output_is_shifted: the allocators'
                arguments of those names, the same for all users.
            pilot_symbols: the allocators' argument, or a list with each user's if they differ.
            sync_words: each user's, shaped (users, words, fft_len). The channel is estimated from
                them, so they must tell the users apart: let the users take turns, or give each its
                own carriers. Like the pilot symbols, they are on the scale of unit-power data.
            data_symbols: the OFDM symbols of a packet, after the sync words.
            cp_length: the Cyclic Prefixers': a number, or a list that the symbols use in turn.
            taps: as for `grid`.
        """
        grid = allocator_grid(
            fft_len,
            occupied_carriers,
            pilot_carriers,
            pilot_symbols,
            sync_words,
            data_symbols,
            cp_length,
            taps,
            output_is_shifted,
        )
        return cls(grid, as_constellation(constellation))

    @classmethod
    def load(cls, path: str | os.PathLike) -> "Waveform":
        """Read what `save` wrote."""
        return cls(*stored.read(Path(path)))

    @property
    def users(self) -> int:
        return self.layout.users

    @property
    def pilots(self) -> np.ndarray:
        """A copy: (pilot length, users), or for OFDM (symbols, subcarriers, users) by FFT bin."""
        return self.layout.pilots.copy()

    @property
    def data_length(self) -> int:
        """The data symbols that each user sends in one frame."""
        return self.layout.data_length

    @property
    def frame_samples(self) -> int:
        """The length of a frame on the air, with its pilots and prefixes."""
        return self.layout.frame_samples

    def modulate(self, indices: Any) -> np.ndarray:
        """Constellation indices (data_length, K) to one frame's samples (frame_samples, K).

        With OFDM it warns, once, of data that need whitening.
        """
        array, shape = checks.numeric_array("indices", indices), (self.data_length, self.users)
        if array.shape != shape:
            raise ValueError(
                f"indices: got shape {array.shape}, expected (data_length, users) = {shape}"
            )
        symbols = self.constellation.symbols(array)
        self._peak_warner.check(self.layout, symbols, self.constellation.points)
        return self.layout.modulate(symbols)

    def save(self, path: str | os.PathLike) -> None:
        """Write it as JSON, for `load` and for the commands' --waveform."""
        stored.write(Path(path), self.layout, self.constellation)

    def plot(self, path: str | os.PathLike) -> None:
        """Draw each user's pilots and data to a .png, .svg or .pdf file."""
        draw_frame(self.layout, str(self), Path(path))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Waveform) and self._values() == other._values()

    def __hash__(self) -> int:
        return hash((self.users, self.data_length, self.frame_samples))

    def __str__(self) -> str:
        points = self.constellation.name or f"{len(self.constellation.points)} points"
        facts, pulses = self.layout.settings(), ""
        unit = "cells" if self.layout.subcarriers > 1 else "symbols"
        if "rolloff" in facts:
            pulses = f" ({facts['samples_per_symbol']} a symbol, roll-off {facts['rolloff']:g})"
        users = counted(self.users, "user" if self.layout.aligned else "unaligned user")
        return (
            f"{self.layout.kind}, {users}, {points}, "
            f"{self.data_length} data {unit} in {self.frame_samples} samples{pulses}"
        )

    def __repr__(self) -> str:
        return f"<Waveform: {self}>"

    @cached_property
    def _peak_warner(self) -> PeakWarner:
        return PeakWarner()

    def _values(self) -> dict[str, Any]:
        return stored.to_json(self.layout, self.constellation)
