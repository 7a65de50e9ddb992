from typing import Any

from .. import checks
from ..receivers.flat.prepared import PreparedDetector
from ..solvers.options import DEFAULT_SVM, SvmOptions
from .stream.detecting import DetectingBlock, tagged_channel
from .stream.frames import Frame, Packet
from .stream.tags import check_key


class detector(DetectingBlock):
    """Detects each frame of data (N) with the channel in its `csi` tag.

    With csi_tag_key="true_csi" it runs on the true channel. The other arguments are those of
    `gr_onebit.detect`.
    """

    def __init__(
        self,
        antennas: int = 32,
        users: int = 4,
        constellation: Any = "qpsk",
        method: Any = "svm",
        snr_db: float | None = None,
        gamma: float | None = None,
        svm: SvmOptions = DEFAULT_SVM,
        len_tag_key: str = "packet_len",
        csi_tag_key: str = "csi",
        threads: int = 1,
    ) -> None:
        name = "onebit_detector"
        super().__init__(name, antennas, users, constellation, snr_db, len_tag_key, threads)
        self._csi_key = check_key("csi_tag_key", csi_tag_key)
        self._detect = PreparedDetector(antennas, users, self._constellation, method, svm)
        self.set_gamma(gamma)

    def set_gamma(self, gamma: float | None) -> None:
        self._gamma = checks.gamma(gamma)

    def process(self, frame: Frame) -> Packet:
        channel = tagged_channel(frame, self._csi_key, (self._antennas, self._users))
        found = self._detect(frame.samples, channel, self._snr_db, self._gamma)
        return self.packet(frame, found, {})
