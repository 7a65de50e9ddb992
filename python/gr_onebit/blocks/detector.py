from typing import Any

import numpy as np

from .. import checks
from ..receivers.own_methods import Known
from ..receivers.steps import prepare_detector
from ..solvers.options import DEFAULT_SVM, SvmOptions
from ..waveform import Waveform
from ..waveform.constellation import as_constellation
from ..waveform.flat import FlatLayout
from .stream.agreement import ESTIMATOR, TRANSMITTER, Agreement
from .stream.detecting import DetectingBlock, tagged_channel
from .stream.frames import Frame, Packet
from .stream.framing import AnyLength, Framing, own_fingerprint, takes_waveform
from .stream.tags import check_key

_DATA_SETTINGS = (
    *("kind", "subcarriers", "users", "occupied_carriers", "constellation"),
    *("data_symbols", "data_length"),
)


class detector(DetectingBlock):
    """Detects each frame of data (N) with the channel in its `csi` tag.

    `waveform` is any `Waveform`; the input is then what `channel_estimator` puts out for it.
    Without it, frames are flat and of any length. With csi_tag_key="true_csi" it runs on the true
    channel. The other arguments are those of `gr_onebit.detect`.
    """

    _block_name = "onebit_detector"

    @takes_waveform()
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
        waveform: Waveform | None = None,
    ) -> None:
        taps_axis = () if waveform is None else (-1,)  # the true channel may have other taps
        if waveform is None:
            no_pilots = np.zeros((0, checks.users(users)), np.complex64)
            waveform = AnyLength(FlatLayout(no_pilots, 1), as_constellation(constellation))
        data = waveform.layout if isinstance(waveform, AnyLength) else waveform.layout.data_part()
        framing = Framing(waveform, data)
        super().__init__(
            self._block_name, antennas, waveform, framing, snr_db, len_tag_key, threads
        )
        self._csi_key = check_key("csi_tag_key", csi_tag_key)
        self._channel_shape: tuple[int, ...] = (*taps_axis, self._antennas, self._users)
        self._detect = prepare_detector(
            Waveform(data, waveform.constellation), antennas, method, svm, Known(waveform, antennas)
        )
        settings = list(_DATA_SETTINGS)
        if data.pilots.any():  # pilot tones among the data
            settings.append("pilots")
        if data.frame_samples != data.without_prefixes().frame_samples:
            settings.append("cp_length")
        self._agreement = Agreement(
            own_fingerprint(waveform), settings, (TRANSMITTER, ESTIMATOR), needs_all_users=False
        )
        self.set_gamma(gamma)

    def set_gamma(self, gamma: float | None) -> None:
        self._gamma = checks.gamma(gamma)

    def process(self, frame: Frame) -> Packet:
        most_taps = self._framing.layout(len(frame.samples)).subcarriers
        channel = tagged_channel(frame, self._csi_key, self._channel_shape)
        if channel.ndim == 3 and not 1 <= len(channel) <= most_taps:
            raise ValueError(
                f"tag {self._csi_key}: got {len(channel)} taps for {self._antennas} antennas and "
                f"{self._users} users, expected 1 to {most_taps} for this waveform"
            )
        found = self._detect(frame.samples, channel, self._snr_db, self._gamma)
        return self.packet(frame, found, {})
