from typing import Any

from .. import checks
from ..receivers.flat.prepared import PreparedReceiver
from ..solvers.options import DEFAULT_SVM, SvmOptions
from ..waveform.pilots import resolve_pilots
from .stream.detecting import DetectingBlock, require_data
from .stream.frames import Frame, Packet
from .stream.tags import check_key


class receiver(DetectingBlock):
    """Estimator and detector in one: frames (N) to data, with the refined channel as `csi`.

    `pilots` is None, "scrambled", "dft" or an array (pilot_length, users). The other arguments are
    those of `gr_onebit.receive`.
    """

    def __init__(
        self,
        antennas: int = 32,
        users: int = 4,
        pilot_length: int = 20,
        pilots: Any = None,
        constellation: Any = "qpsk",
        method: Any = "svm",
        refinements: int = 1,
        snr_db: float | None = None,
        covariance: Any = None,
        gamma: float | None = None,
        svm: SvmOptions = DEFAULT_SVM,
        len_tag_key: str = "packet_len",
        csi_tag_key: str = "csi",
        threads: int = 1,
        estimate_offsets: bool = False,
    ) -> None:
        name = "onebit_receiver"
        super().__init__(name, antennas, users, constellation, snr_db, len_tag_key, threads)
        self._pilots = resolve_pilots(pilots, users, pilot_length)
        self._csi_key = check_key("csi_tag_key", csi_tag_key)
        self._receive = PreparedReceiver(
            antennas,
            self._pilots,
            self._constellation,
            method,
            covariance,
            gamma,
            svm,
            estimate_offsets,
        )
        self.set_refinements(refinements)

    def set_refinements(self, refinements: int) -> None:
        self._refinements = checks.refinements(refinements)

    def process(self, frame: Frame) -> Packet:
        require_data(frame, len(self._pilots))
        found = self._receive(frame.samples, self._snr_db, self._refinements)
        return self.packet(frame, found, {self._csi_key: found.channel})
