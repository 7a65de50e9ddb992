from functools import partial
from typing import Any

from .. import checks
from ..receivers.ofdm.api import receive
from ..receivers.ofdm.methods import find_receiver
from ..solvers.options import DEFAULT_SVM, SvmOptions, check_options
from ..waveform.carriers import Grid
from ..waveform.comb import resolve_pilots
from .stream.detecting import DetectingBlock
from .stream.frames import Frame, Packet
from .stream.symbols import place_tag, symbols_of
from .stream.tags import check_key


class ofdm_receiver(DetectingBlock):
    """Frames of OFDM symbols (N) to data, with the refined taps as `csi`.

    One item comes out for each occupied carrier. It removes the prefixes itself; behind
    `ofdm_cp_remover`, give cp_length=None. The other arguments are those of
    `gr_onebit.ofdm.receive`.
    """

    def __init__(
        self,
        antennas: int = 16,
        users: int = 2,
        subcarriers: int = 256,
        cp_length: int | None = 16,
        taps: int = 8,
        pilots: Any = None,
        constellation: Any = "qpsk",
        method: Any = "svm",
        refinements: int = 1,
        occupied_carriers: Any = None,
        snr_db: float | None = None,
        svm: SvmOptions = DEFAULT_SVM,
        len_tag_key: str = "packet_len",
        csi_tag_key: str = "csi",
        threads: int = 1,
    ) -> None:
        name = "onebit_ofdm_receiver"
        super().__init__(name, antennas, users, constellation, snr_db, len_tag_key, threads)
        self._grid = Grid(subcarriers, occupied_carriers, cp_length)
        self._csi_key = check_key("csi_tag_key", csi_tag_key)
        find_receiver(method)
        self._receive = partial(
            receive,
            pilots=resolve_pilots(pilots, users, self._grid, taps),
            taps=taps,
            constellation=self._constellation,
            method=method,
            occupied_carriers=self._grid.bins,
            svm=check_options(svm),
        )
        self.set_refinements(refinements)

    def set_refinements(self, refinements: int) -> None:
        self._refinements = checks.refinements(refinements)

    def process(self, frame: Frame) -> Packet:
        symbols = symbols_of(frame, self._grid, least=2)
        found = self._receive(symbols, refinements=self._refinements, snr_db=self._snr_db)
        return self.packet(frame, found, {self._csi_key: found.channel})

    def output_offset(self, offset: int, length_in: int, length_out: int) -> int:
        return place_tag(offset, self._grid, len(self._grid.bins), pilot_symbols=1)
