from typing import Any

import numpy as np

from .. import checks
from ..waveform.carriers import Grid
from ..waveform.comb import resolve_pilots
from ..waveform.constellation import as_constellation
from .stream.frame_block import frame_block
from .stream.frames import DropFrame, Frame, Packet
from .stream.tags import check_key


class ofdm_transmitter(frame_block):
    """uint8 indices (K), one item for each occupied carrier, to frames of time samples (K).

    A frame is the pilot symbol and `data_symbols` more, each with its prefix.

    Args:
        data_symbols: None makes one frame of each tagged packet of the input.
        pilots: None, or an array (subcarriers, users) in FFT bin order.
        reference_tag_key: the tag that carries the frame's indices to `error_meter`.
    """

    def __init__(
        self,
        users: int = 2,
        subcarriers: int = 256,
        cp_length: int = 16,
        data_symbols: int | None = 9,
        constellation: Any = "qpsk",
        pilots: Any = None,
        occupied_carriers: Any = None,
        len_tag_key: str = "packet_len",
        reference_tag_key: str = "true_indices",
    ) -> None:
        grid = Grid(subcarriers, occupied_carriers, cp_length)
        pilots = resolve_pilots(pilots, users, grid)
        length = None
        if data_symbols is not None:
            length = checks.whole_number("data_symbols", data_symbols, 1) * len(grid.bins)
            checks.frame_size("data_symbols", (1 + data_symbols) * grid.period, users)
        inputs, outputs = [(np.uint8, users)], [(np.complex64, users)]
        super().__init__(
            "onebit_ofdm_transmitter", inputs, outputs, len_tag_key, fixed_length=length
        )
        self._grid, self._pilots = grid, pilots
        self._constellation = as_constellation(constellation)
        self._reference_key = check_key("reference_tag_key", reference_tag_key)

    def process(self, frame: Frame) -> Packet:
        (length, users), carriers = frame.samples.shape, len(self._grid.bins)
        if length % carriers:
            raise DropFrame(f"its {length} items are no whole number of symbols of {carriers}")
        symbols = self._constellation.symbols(frame.samples).reshape(-1, carriers, users)
        spectra = np.concatenate([self._pilots[None], self._grid.spread(symbols)])
        return Packet([self._grid.modulate(spectra)], {self._reference_key: frame.samples})

    def output_offset(self, offset: int, length_in: int, length_out: int) -> int:
        symbol, carrier = divmod(offset, len(self._grid.bins))
        return (1 + symbol) * self._grid.period + self._grid.prefix + carrier
