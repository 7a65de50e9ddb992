"""The packets that a link with a code sends."""

import functools

import numpy as np

from ..packets.format import Encoder, Format, code_for
from ..packets.packet import SEQUENCE_NUMBERS, CheckedPacket, running_check
from ..waveform import Waveform


def random_packets(waveform: Waveform, code: str, rng: np.random.Generator) -> np.ndarray:
    """The indices (data length, K) of a frame in which each user sends one full packet."""
    columns = []
    for user, encode in enumerate(_encoders(waveform, code)):
        payload, sequence = rng.bytes(encode.capacity), int(rng.integers(SEQUENCE_NUMBERS))
        packet = CheckedPacket(user, sequence, True, True, payload, check=running_check(payload))
        columns.append(encode(packet))
    return np.column_stack(columns)


@functools.lru_cache(maxsize=16)
def packet_format(waveform: Waveform) -> Format:
    """The same object each time, so that a receiver for it can be kept."""
    return Format(waveform)


@functools.lru_cache(maxsize=16)
def _encoders(waveform: Waveform, code: str) -> list[Encoder]:
    code = code_for(waveform, code)
    return [Encoder(waveform, user, code) for user in range(waveform.users)]
