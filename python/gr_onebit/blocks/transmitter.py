from typing import Any

import numpy as np

from .. import checks
from ..waveform.constellation import as_constellation
from ..waveform.pilots import resolve_pilots
from .stream.frame_block import frame_block
from .stream.frames import Frame, Packet
from .stream.tags import check_key


class transmitter(frame_block):
    """Maps uint8 indices (K) to symbols, and puts the pilots before each frame's data.

    Args:
        frame_length: items in a frame, pilots included. None makes one frame of each tagged packet
            of the input, whatever its length.
        pilots: None, "scrambled", "dft" or an array (pilot_length, users).
        reference_tag_key: the tag that carries the frame's indices to `error_meter`.
    """

    def __init__(
        self,
        users: int = 4,
        pilot_length: int = 20,
        frame_length: int | None = 500,
        constellation: Any = "qpsk",
        pilots: Any = None,
        len_tag_key: str = "packet_len",
        reference_tag_key: str = "true_indices",
    ) -> None:
        pilots = resolve_pilots(pilots, users, pilot_length)
        data_length = None
        if frame_length is not None:
            checks.whole_number("frame_length", frame_length, pilot_length + 1)
            checks.frame_size("frame_length", frame_length, users)
            data_length = frame_length - pilot_length
        inputs, outputs = [(np.uint8, users)], [(np.complex64, users)]
        super().__init__(
            "onebit_transmitter", inputs, outputs, len_tag_key, fixed_length=data_length
        )
        self._pilots, self._constellation = pilots, as_constellation(constellation)
        self._reference_key = check_key("reference_tag_key", reference_tag_key)

    def process(self, frame: Frame) -> Packet:
        symbols = np.concatenate([self._pilots, self._constellation.symbols(frame.samples)])
        return Packet([symbols], {self._reference_key: frame.samples})
