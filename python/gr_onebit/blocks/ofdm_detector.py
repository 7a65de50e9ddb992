from functools import partial
from typing import Any

from ..receivers.ofdm.api import detect
from ..receivers.ofdm.methods import find_detector
from ..solvers.options import DEFAULT_SVM, SvmOptions, check_options
from ..waveform.carriers import Grid
from .stream.detecting import DetectingBlock, tagged_channel
from .stream.frames import Frame, Packet
from .stream.symbols import place_tag, symbols_of
from .stream.tags import check_key


class ofdm_detector(DetectingBlock):
    """Detects each frame of data symbols (N) with the taps in its `csi` tag.

    One item comes out for each occupied carrier. The input has no prefixes, unless `cp_length` is
    given. taps=None takes as many as the tag holds. The other arguments are those of
    `gr_onebit.ofdm.detect`.
    """

    def __init__(
        self,
        antennas: int = 16,
        users: int = 2,
        subcarriers: int = 256,
        constellation: Any = "qpsk",
        method: Any = "svm",
        occupied_carriers: Any = None,
        cp_length: int | None = None,
        taps: int | None = None,
        snr_db: float | None = None,
        svm: SvmOptions = DEFAULT_SVM,
        len_tag_key: str = "packet_len",
        csi_tag_key: str = "csi",
        threads: int = 1,
    ) -> None:
        name = "onebit_ofdm_detector"
        super().__init__(name, antennas, users, constellation, snr_db, len_tag_key, threads)
        self._grid = Grid(subcarriers, occupied_carriers, cp_length)
        self._shape = (-1 if taps is None else self._grid.check_taps(taps), antennas, users)
        self._csi_key = check_key("csi_tag_key", csi_tag_key)
        find_detector(method)
        self._detect = partial(
            detect, method=method, occupied_carriers=self._grid.bins, svm=check_options(svm)
        )

    def process(self, frame: Frame) -> Packet:
        symbols = symbols_of(frame, self._grid)
        channel = tagged_channel(frame, self._csi_key, self._shape)
        found = self._detect(symbols, channel, self._constellation, snr_db=self._snr_db)
        return self.packet(frame, found, {})

    def output_offset(self, offset: int, length_in: int, length_out: int) -> int:
        return place_tag(offset, self._grid, len(self._grid.bins))
