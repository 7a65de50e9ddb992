import numpy as np

from .. import checks
from ..waveform.carriers import Grid
from .stream.frame_block import frame_block
from .stream.frames import Frame
from .stream.symbols import place_tag, symbols_of


class ofdm_cp_remover(frame_block):
    """Takes the cyclic prefix off each symbol of a frame (N). It must cover `taps` taps."""

    def __init__(
        self,
        antennas: int = 16,
        subcarriers: int = 256,
        cp_length: int = 16,
        taps: int = 1,
        len_tag_key: str = "packet_len",
        threads: int = 1,
    ) -> None:
        ports = [(np.complex64, checks.antennas(antennas))]
        super().__init__("onebit_ofdm_cp_remover", ports, ports, len_tag_key, threads)
        self._grid = Grid(subcarriers, None, cp_length)
        self._grid.check_taps(taps)

    def process(self, frame: Frame) -> np.ndarray:
        return np.concatenate(symbols_of(frame, self._grid))

    def output_offset(self, offset: int, length_in: int, length_out: int) -> int:
        return place_tag(offset, self._grid, self._grid.size)
