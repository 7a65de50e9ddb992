import functools
from typing import cast

import numpy as np
import pmt

from .. import checks
from ..waveform import Waveform
from ..waveform.constellation import as_constellation
from ..waveform.fingerprint import without_prefixes
from ..waveform.grid import Grid
from ..waveform.grid_checks import data_grid
from .stream.agreement import KEY, Agreement
from .stream.frame_block import frame_block
from .stream.frames import Frame
from .stream.framing import AnyLength, Framing, own_fingerprint, takes_waveform
from .stream.tags import Tag, symbol

_SYMBOL_SETTINGS = ("kind", "subcarriers", "cp_length", "frame_length")
_without_prefixes = functools.lru_cache(maxsize=256)(without_prefixes)


class ofdm_cp_remover(frame_block):
    """Takes the cyclic prefix off each symbol of a frame (N). It must cover `taps` taps.

    With `waveform`, each symbol's prefix is as that has it.
    """

    @takes_waveform()
    def __init__(
        self,
        antennas: int = 16,
        subcarriers: int = 256,
        cp_length: int = 16,
        taps: int = 1,
        len_tag_key: str = "packet_len",
        threads: int = 1,
        waveform: Waveform | None = None,
    ) -> None:
        ports = [(np.complex64, checks.antennas(antennas))]
        super().__init__("onebit_ofdm_cp_remover", ports, ports, len_tag_key, threads)
        if waveform is None:
            grid = data_grid(1, subcarriers, cp_length, taps, 1, None)
            waveform = AnyLength(grid, as_constellation("qpsk"), cp_length is not None)
        if not isinstance(waveform.layout, Grid):
            raise ValueError(f"waveform: got {waveform}, expected one with cyclic prefixes (OFDM)")
        self._framing = Framing(waveform, waveform.layout)
        self._agreement = Agreement(own_fingerprint(waveform), _SYMBOL_SETTINGS)

    def process(self, frame: Frame) -> np.ndarray:
        frame.tags = [_past_remover(tag) if tag.key == KEY else tag for tag in frame.tags]
        symbols = self._grid(len(frame.samples)).remove_prefixes(frame.samples)
        return symbols.reshape(-1, frame.samples.shape[1])

    def output_offset(self, offset: int, length_in: int, length_out: int) -> int:
        if offset == 0:
            return 0
        grid = self._grid(length_in)
        number, within = grid.place_of(offset)
        return number * grid.subcarriers + within

    def _grid(self, length: int) -> Grid:
        return cast(Grid, self._framing.layout(length))


def _past_remover(tag: Tag) -> Tag:
    """The blocks further down need not agree with the transmitter on the prefixes."""
    if not pmt.is_symbol(tag.value):
        return tag
    return tag._replace(value=symbol(_without_prefixes(pmt.symbol_to_string(tag.value))))
