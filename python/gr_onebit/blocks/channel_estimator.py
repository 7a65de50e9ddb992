import functools
from typing import Any

import numpy as np

from .. import checks
from ..air.comparators import bipolar
from ..air.quantizer import quantize
from ..monitor import Monitor
from ..receivers.repair import repair
from ..receivers.result import Result
from ..receivers.steps import prepare_estimator
from ..solvers.options import DEFAULT_SVM, SvmOptions
from ..waveform import Waveform
from ..waveform.layout import Layout
from .stream.agreement import ESTIMATOR, PILOT_SETTINGS, Agreement, own_tag
from .stream.frame_block import frame_block
from .stream.frames import Frame, Packet
from .stream.framing import Framing, any_length, own_fingerprint, takes_waveform
from .stream.tags import check_key

_SHAPE_OF_OUTPUT = ("users", "subcarriers", "data_symbols", "data_length")


class channel_estimator(frame_block):
    """Takes the pilots out of each frame (N), and passes the data on with a `csi` tag.

    `waveform` is any `Waveform`. Its frames may come with or without their cyclic prefixes; the
    output has none. Without it, frames are flat and of any length, and `pilots` is None,
    "scrambled", "dft" or an array (pilot_length, users). The other arguments are those of
    `gr_onebit.estimate_channel`.
    """

    _block_name = "onebit_channel_estimator"

    @takes_waveform()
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
        waveform: Waveform | None = None,
    ) -> None:
        waveform = waveform or any_length(users=users, pilot_length=pilot_length, pilots=pilots)
        antennas, _ = checks.array_size(antennas, waveform.users)
        ports = [(np.complex64, antennas)]
        super().__init__(self._block_name, ports, ports, len_tag_key, threads)
        self._framing = Framing.whole_frames(waveform)
        self._csi_key = check_key("csi_tag_key", csi_tag_key)
        self._agreement = Agreement(
            own_fingerprint(waveform), PILOT_SETTINGS, needs_all_users=False, tell=self._log.warn
        )
        self._tag = own_tag(self._agreement.own, ESTIMATOR, _SHAPE_OF_OUTPUT)
        points = waveform.constellation

        @functools.cache
        def estimator_for(form: Layout) -> Any:
            return prepare_estimator(Waveform(form, points), antennas, method, covariance, svm)

        self._estimator_for = estimator_for
        self._monitor = Monitor(waveform, antennas, self._log.warn)
        estimator_for(waveform.layout)  # so that a bad argument is refused here
        self.set_snr_db(snr_db)

    def set_snr_db(self, snr_db: float | None) -> None:
        self._snr_db = checks.snr(snr_db)

    def process(self, frame: Frame) -> Packet:
        length = len(frame.samples)
        layout, form = self._framing.layout(length), self._framing.form(length)
        frame.samples, faults, left_out, _ = repair(bipolar(frame.samples), form, False)
        self._monitor.note([Result(0, None, faults=faults, left_out=left_out)])
        # Where frames may be of any length, the shortest one already holds all the pilots.
        signs = quantize(frame.samples[: form.frame_samples])
        channel = self._estimator_for(form)(signs, self._snr_db)
        if left_out:  # a detector takes no notice of an antenna without a channel
            channel[..., left_out, :] = 0
        frame.tags.append(self._tag)
        return Packet([layout.data_samples(frame.samples)], {self._csi_key: channel})

    def output_offset(self, offset: int, length_in: int, length_out: int) -> int:
        return self._framing.layout(length_in).data_sample_at(offset) if offset else 0
