from typing import Any

from .. import checks
from ..waveform import Waveform, loose
from ..waveform.carriers import check_subcarriers
from .stream.framing import takes_waveform
from .transmitter import transmitter


class ofdm_transmitter(transmitter):
    """uint8 indices (K), one item for each occupied carrier, to frames of time samples (K).

    A frame is the pilot symbol and `data_symbols` more, each with its prefix.

    Args:
        data_symbols: None makes one frame of each tagged packet of the input.
        pilots: None, or an array (subcarriers, users) in FFT bin order.
        reference_tag_key: the tag that carries the frame's indices to `error_meter`.
        waveform: a `Waveform`, in place of the first seven arguments.
    """

    _block_name = "onebit_ofdm_transmitter"

    @takes_waveform()
    def __init__(
        self,
        users: int = 2,
        subcarriers: int = 256,
        cp_length: int = 16,
        data_symbols: int | None = 9,
        constellation: Any = "qpsk",
        pilots: Any = None,
        occupied_carriers: Any = None,
        len_tag_key: str = "packet_len",
        reference_tag_key: str = "true_indices",
        waveform: Waveform | None = None,
    ) -> None:
        waveform = waveform or loose.build(
            users=users,
            subcarriers=check_subcarriers(subcarriers),
            cp_length=cp_length,
            data_symbols=1
            if data_symbols is None
            else checks.whole_number("data_symbols", data_symbols, 1),
            constellation=constellation,
            pilots=pilots,
            occupied_carriers=occupied_carriers,
        )
        super().__init__(
            frame_length=None if data_symbols is None else waveform.frame_samples,
            len_tag_key=len_tag_key,
            reference_tag_key=reference_tag_key,
            waveform=waveform,
        )
