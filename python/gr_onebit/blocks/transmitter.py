from typing import Any

import numpy as np

from ..waveform import Waveform, loose
from ..waveform.fingerprint import SETTINGS, fingerprint
from ..waveform.peaks import PeakWarner
from .stream.agreement import KEY, SOURCE, TRANSMITTER, Agreement, tag_value
from .stream.frame_block import frame_block
from .stream.frames import DropFrame, Frame, Packet
from .stream.framing import takes_waveform
from .stream.tags import check_key


class transmitter(frame_block):
    """uint8 indices (K) to frames of samples (K), with their pilots and a `waveform` tag.

    Args:
        frame_length: items in a frame, pilots included. None makes one frame of each tagged packet
            of the input, whatever its length.
        pilots: None, "scrambled", "dft" or an array (pilot_length, users).
        reference_tag_key: the tag that carries the frame's indices to `error_meter`.
        waveform: any `Waveform`, in place of the first five arguments, which make a flat one.
    """

    _block_name = "onebit_transmitter"

    @takes_waveform()
    def __init__(
        self,
        users: int = 4,
        pilot_length: int = 20,
        frame_length: int | None = 500,
        constellation: Any = "qpsk",
        pilots: Any = None,
        len_tag_key: str = "packet_len",
        reference_tag_key: str = "true_indices",
        waveform: Waveform | None = None,
    ) -> None:
        waveform = waveform or loose.build(
            users=users,
            pilot_length=pilot_length,
            frame_length=frame_length,
            constellation=constellation,
            pilots=pilots,
        )
        inputs, outputs = [(np.uint8, waveform.users)], [(np.complex64, waveform.users)]
        length = None if frame_length is None else waveform.data_length
        super().__init__(self._block_name, inputs, outputs, len_tag_key, fixed_length=length)
        self._layout, self._constellation = waveform.layout, waveform.constellation
        self._peaks = PeakWarner()
        self._reference_key = check_key("reference_tag_key", reference_tag_key)
        own = fingerprint(waveform, fixed_length=length is not None)
        self._fingerprint = tag_value(own, TRANSMITTER, SETTINGS)
        self._agreement = Agreement(own, ["bits_per_symbol"], [SOURCE])

    def process(self, frame: Frame) -> Packet:
        try:
            layout = self._layout.resized(self._layout.samples_for(len(frame.samples)))
        except ValueError as error:
            raise DropFrame(str(error)) from None
        symbols = self._constellation.symbols(frame.samples)
        self._peaks.check(layout, symbols, self._constellation.points)
        samples = layout.modulate(symbols)
        return Packet([samples], {self._reference_key: frame.samples, KEY: self._fingerprint})

    def output_offset(self, offset: int, length_in: int, length_out: int) -> int:
        return self._layout.resized(length_out).sample_at(offset)
