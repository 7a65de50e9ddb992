"""What the blocks that put out detected data share."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ... import _kernel, checks
from ...receivers.detection import Detection
from ...stream.front_end import HOLDS_TOO_MUCH, FrontEnd
from ...waveform import Waveform
from .frame_block import frame_block
from .frames import DropFrame, Frame, Packet
from .framing import Framing


class DetectingBlock(frame_block):
    """Outputs: uint8 indices (K), and if connected, soft symbols (K) and LLRs (K · bits).

    With one bit its frames hold signs, and otherwise the samples as they came.
    """

    def __init__(
        self,
        name: str,
        antennas: int,
        waveform: Waveform,
        framing: Framing,
        snr_db: float | None,
        len_tag_key: str,
        threads: int,
        bits: Any = 1,
    ) -> None:
        antennas, users = checks.array_size(antennas, waveform.users)
        outputs = [
            (np.uint8, users),
            (np.complex64, users),
            (np.float32, users * waveform.constellation.bits_per_symbol),
        ]
        inputs = [(np.complex64, antennas)]
        super().__init__(name, inputs, outputs, len_tag_key, threads, required_outputs=1)
        self._antennas, self._users, self._framing = antennas, users, framing
        self._bits = checks.antenna_bits(bits, antennas)
        self._front_end = FrontEnd(self._bits)
        self.set_snr_db(snr_db)

    def start(self) -> bool:
        self._front_end = FrontEnd(self._bits)
        return super().start()

    def _own_copy(self, items: np.ndarray) -> tuple[np.ndarray, bool]:
        return self._front_end.take_framed(items)

    def set_snr_db(self, snr_db: float | None) -> None:
        """The SNR to assume from the next frame on; None estimates it from each frame."""
        self._snr_db = checks.snr(snr_db)

    def output_offset(self, offset: int, length_in: int, length_out: int) -> int:
        return self._framing.layout(length_in).data_item_at(offset) if offset else 0

    def levels(self, frame: Frame) -> np.ndarray:
        if (levels := self._front_end.levels(frame.samples)) is None:
            raise DropFrame(HOLDS_TOO_MUCH)
        return levels

    def packet(self, frame: Frame, found: Detection, tags: Mapping[str, Any]) -> Packet:
        if found.damage:
            raise DropFrame(found.damage)
        fields = ("indices", "soft", "llr")[: frame.outputs]
        length = found.indices.size // self._users
        outputs = [getattr(found, field).reshape(length, -1) for field in fields]
        extras = {"user_snr_db": found.user_snr_db, "frequency_offsets": found.frequency_offsets}
        extras["active"] = None if found.active is None else found.active.view(np.uint8)
        known = {key: values for key, values in extras.items() if values is not None}
        return Packet(outputs, {"snr_db": float(found.snr_db), **known, **tags})


def tagged_channel(frame: Frame, key: str, shape: tuple[int, ...]) -> np.ndarray:
    """The channel in the frame's tag `key`. The first axis of `shape` may be -1."""
    channel = frame.array(key)
    if channel is None:
        raise DropFrame(f"it has no {key} tag on its first item")
    channel = channel.astype(np.complex64, copy=False)
    if not _kernel.largest(channel) < 1e12:
        raise DropFrame(f"its {key} tag holds NaN or infinity, or a value past 1e12")
    try:
        return channel.reshape(shape)
    except ValueError:
        expected = " x ".join("taps" if size < 0 else str(size) for size in shape)
        axes = " x ".join(("taps", "antennas", "users")[-len(shape) :])
        raise ValueError(
            f"tag {key}: got {channel.size} values, expected {expected} ({axes})"
        ) from None
