from typing import Any

from .. import checks
from ..solvers.options import DEFAULT_SVM, SvmOptions
from ..waveform import Waveform
from ..waveform.carriers import check_subcarriers
from .receiver import OFFSETS_NEED_PREFIXES, receiver
from .stream.framing import any_length, takes_waveform


class ofdm_receiver(receiver):
    """Frames of OFDM symbols (N) to data, with the refined taps as `csi`.

    One item comes out for each occupied carrier. It removes the prefixes itself; behind
    `ofdm_cp_remover`, give cp_length=None. The other arguments are those of
    `gr_onebit.ofdm.receive`. `bits` and "turbo" are as in `receiver`, and with `waveform` it is
    the same block.
    """

    _block_name = "onebit_ofdm_receiver"

    @takes_waveform()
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
        estimate_offsets: bool = False,
        waveform: Waveform | None = None,
        bits: Any = 1,
    ) -> None:
        if checks.flag("estimate_offsets", estimate_offsets) and cp_length is None and not waveform:
            raise ValueError(OFFSETS_NEED_PREFIXES)
        waveform = waveform or any_length(
            users=users,
            subcarriers=check_subcarriers(subcarriers),
            cp_length=cp_length,
            taps=taps,
            pilots=pilots,
            constellation=constellation,
            occupied_carriers=occupied_carriers,
        )
        super().__init__(
            antennas,
            method=method,
            refinements=refinements,
            snr_db=snr_db,
            svm=svm,
            len_tag_key=len_tag_key,
            csi_tag_key=csi_tag_key,
            threads=threads,
            estimate_offsets=estimate_offsets,
            waveform=waveform,
            bits=bits,
        )
