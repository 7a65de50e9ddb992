from typing import Any

import numpy as np

from .. import checks
from ..air.quantizer import quantize
from ..receivers.flat.prepared import PreparedEstimator
from ..solvers.options import DEFAULT_SVM, SvmOptions
from ..waveform.pilots import resolve_pilots
from .stream.detecting import require_data
from .stream.frame_block import frame_block
from .stream.frames import Frame, Packet
from .stream.tags import check_key


class channel_estimator(frame_block):
    """Takes the pilots out of each frame (N), and passes the data on with a `csi` tag.

    `pilots` is None, "scrambled", "dft" or an array (pilot_length, users). The other arguments are
    those of `gr_onebit.estimate_channel`.
    """

    def __init__(
        self,
        antennas: int = 32,
        users: int = 4,
        pilot_length: int = 20,
        pilots: Any = None,
        method: Any = "svm",
        covariance: Any = None,
        snr_db: float | None = None,
        svm: SvmOptions = DEFAULT_SVM,
        len_tag_key: str = "packet_len",
        csi_tag_key: str = "csi",
        threads: int = 1,
    ) -> None:
        antennas, users = checks.array_size(antennas, users)
        ports = [(np.complex64, antennas)]
        super().__init__("onebit_channel_estimator", ports, ports, len_tag_key, threads)
        self._pilots = resolve_pilots(pilots, users, pilot_length)
        self._csi_key = check_key("csi_tag_key", csi_tag_key)
        self._estimate = PreparedEstimator(antennas, self._pilots, method, covariance, svm)
        self.set_snr_db(snr_db)

    def set_snr_db(self, snr_db: float | None) -> None:
        self._snr_db = checks.snr(snr_db)

    def process(self, frame: Frame) -> Packet:
        length = len(self._pilots)
        require_data(frame, length)
        channel = self._estimate(quantize(frame.samples[:length]), self._snr_db)
        return Packet([frame.samples[length:]], {self._csi_key: channel})
