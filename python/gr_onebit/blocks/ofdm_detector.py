from typing import Any

from ..solvers.options import DEFAULT_SVM, SvmOptions
from ..waveform import Waveform
from ..waveform.constellation import as_constellation
from ..waveform.grid_checks import data_grid
from .detector import detector
from .stream.framing import AnyLength, takes_waveform


class ofdm_detector(detector):
    """Detects each frame of data symbols (N) with the taps in its `csi` tag.

    One item comes out for each occupied carrier. The input has no prefixes, unless `cp_length` is
    given. taps=None takes as many as the tag holds. The other arguments are those of
    `gr_onebit.ofdm.detect`. With `waveform`, it is the same as `detector`.
    """

    _block_name = "onebit_ofdm_detector"

    @takes_waveform()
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
        waveform: Waveform | None = None,
    ) -> None:
        if waveform is None:
            least_taps = 1 if taps is None else taps
            grid = data_grid(users, subcarriers, cp_length, least_taps, 1, occupied_carriers)
            waveform = AnyLength(grid, as_constellation(constellation))
        super().__init__(
            antennas,
            method=method,
            snr_db=snr_db,
            svm=svm,
            len_tag_key=len_tag_key,
            csi_tag_key=csi_tag_key,
            threads=threads,
            waveform=waveform,
        )
        if taps is not None:
            self._channel_shape = (taps, self._antennas, self._users)
