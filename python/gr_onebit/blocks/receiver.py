import functools
from typing import Any

from .. import checks
from ..monitor import Monitor
from ..receivers.frame_receiver import FrameReceiver
from ..receivers.settings import BY_METHOD, Settings, refinements_of
from ..solvers.options import DEFAULT_SVM, SvmOptions
from ..waveform import Waveform
from ..waveform.fingerprint import SETTINGS
from ..waveform.layout import Layout
from .stream.agreement import Agreement
from .stream.detecting import DetectingBlock
from .stream.frames import Frame, Packet
from .stream.framing import Framing, any_length, own_fingerprint, takes_waveform
from .stream.tags import check_key

OFFSETS_NEED_PREFIXES = (
    "estimate_offsets: got True for frames without their cyclic prefixes, expected whole frames, "
    "as the phase also advances during a prefix; leave out ofdm_cp_remover"
)


class receiver(DetectingBlock):
    """Estimator and detector in one: frames (N) to data, with the refined channel as `csi`.

    `waveform` is any `Waveform`. Its frames may come with or without their cyclic prefixes.
    Without it, frames are flat and of any length, and `pilots` is None, "scrambled", "dft" or an
    array (pilot_length, users). The other arguments are those of `gr_onebit.receive`.

    "turbo" and "lmmse" also serve ADCs of 2 to 4 `bits`, full resolution (None), and a list with
    each antenna's. The input is then a quantizer's levels, or samples that are quantized frame by
    frame. "turbo" always looks for frequency offsets, chooses its own number of refinements, and
    tags which users are `active`.
    """

    _block_name = "onebit_receiver"

    @takes_waveform()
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
        waveform: Waveform | None = None,
        bits: Any = 1,
    ) -> None:
        waveform = waveform or any_length(
            users=users, pilot_length=pilot_length, pilots=pilots, constellation=constellation
        )
        framing = Framing.whole_frames(waveform)
        super().__init__(
            self._block_name, antennas, waveform, framing, snr_db, len_tag_key, threads, bits
        )
        self._csi_key = check_key("csi_tag_key", csi_tag_key)
        self._agreement = Agreement(
            own_fingerprint(waveform), SETTINGS, needs_all_users=False, tell=self._log.warn
        )
        self._monitor = Monitor(waveform, antennas, self._log.warn, framing.layout)
        self._refinements = refinements_of(method, checks.refinements(refinements))
        on_air, points = waveform.layout, waveform.constellation
        offsets = checks.flag("estimate_offsets", estimate_offsets) or BY_METHOD
        settings = method, self._bits, None, None, covariance, gamma, svm, offsets

        @functools.cache
        def receiver_for(form: Layout) -> FrameReceiver:
            if form is not on_air and estimate_offsets:
                raise ValueError(OFFSETS_NEED_PREFIXES)
            return FrameReceiver(Settings(Waveform(form, points), antennas, *settings))

        self._receiver_for = receiver_for
        receiver_for(on_air)  # so that a bad argument is refused here

    def set_refinements(self, refinements: int) -> None:
        """From the next frame on, also in place of a number in `method`."""
        self._refinements = checks.refinements(refinements)

    def process(self, frame: Frame) -> Packet:
        receive = self._receiver_for(self._framing.form(len(frame.samples))).detect
        result = receive(self.levels(frame), self._snr_db, self._refinements, active=False)
        self._monitor.note([result])
        found = result.detection
        assert found is not None
        tags = {} if found.channel is None else {self._csi_key: found.channel}
        return self.packet(frame, found, tags)
