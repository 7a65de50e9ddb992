from functools import partial
from typing import Any

import numpy as np

from .. import checks
from ..receivers.ofdm.api import estimate_channel
from ..receivers.ofdm.methods import find_estimator
from ..solvers.options import DEFAULT_SVM, SvmOptions, check_options
from ..waveform.carriers import Grid
from ..waveform.comb import resolve_pilots
from .stream.frame_block import frame_block
from .stream.frames import Frame, Packet
from .stream.symbols import place_tag, symbols_of
from .stream.tags import check_key


class ofdm_channel_estimator(frame_block):
    """Takes the pilot symbol out of each frame (N), and passes the data on with a `csi` tag.

    The input has no prefixes, unless `cp_length` is given; the output never has. The other
    arguments are those of `gr_onebit.ofdm.estimate_channel`.
    """

    def __init__(
        self,
        antennas: int = 16,
        users: int = 2,
        subcarriers: int = 256,
        taps: int = 8,
        pilots: Any = None,
        method: Any = "svm",
        occupied_carriers: Any = None,
        cp_length: int | None = None,
        snr_db: float | None = None,
        svm: SvmOptions = DEFAULT_SVM,
        len_tag_key: str = "packet_len",
        csi_tag_key: str = "csi",
        threads: int = 1,
    ) -> None:
        ports = [(np.complex64, checks.array_size(antennas, users)[0])]
        super().__init__("onebit_ofdm_channel_estimator", ports, ports, len_tag_key, threads)
        self._grid = Grid(subcarriers, occupied_carriers, cp_length)
        self._csi_key = check_key("csi_tag_key", csi_tag_key)
        pilots = resolve_pilots(pilots, users, self._grid, taps)
        find_estimator(method)
        self._estimate = partial(
            estimate_channel, pilots=pilots, taps=taps, method=method, svm=check_options(svm)
        )
        self.set_snr_db(snr_db)

    def set_snr_db(self, snr_db: float | None) -> None:
        self._snr_db = checks.snr(snr_db)

    def process(self, frame: Frame) -> Packet:
        symbols = symbols_of(frame, self._grid, least=2)
        channel = self._estimate(symbols[0], snr_db=self._snr_db)
        return Packet([np.concatenate(symbols[1:])], {self._csi_key: channel})

    def output_offset(self, offset: int, length_in: int, length_out: int) -> int:
        return place_tag(offset, self._grid, self._grid.size, pilot_symbols=1)
