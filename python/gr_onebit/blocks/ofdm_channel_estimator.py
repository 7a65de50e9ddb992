from typing import Any

from ..solvers.options import DEFAULT_SVM, SvmOptions
from ..waveform import Waveform
from ..waveform.carriers import check_subcarriers
from .channel_estimator import channel_estimator
from .stream.framing import any_length, takes_waveform


class ofdm_channel_estimator(channel_estimator):
    """Takes the pilot symbol out of each frame (N), and passes the data on with a `csi` tag.

    The input has no prefixes, unless `cp_length` is given; the output never has. The other
    arguments are those of `gr_onebit.ofdm.estimate_channel`. With `waveform`, it is the same as
    `channel_estimator`.
    """

    _block_name = "onebit_ofdm_channel_estimator"

    @takes_waveform()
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
        waveform: Waveform | None = None,
    ) -> None:
        waveform = waveform or any_length(
            users=users,
            subcarriers=check_subcarriers(subcarriers),
            cp_length=cp_length,
            taps=taps,
            pilots=pilots,
            occupied_carriers=occupied_carriers,
        )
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
