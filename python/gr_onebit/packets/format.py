"""Version 1 of the packet format, which docs/packets.md describes to the bit."""

import hashlib

import numpy as np

from .. import _kernel
from ..waveform import Waveform
from .code import CODES, bytes_that_fit, encode, sent_bits
from .packet import (
    CRC_BYTES,
    HEADER_BYTES,
    SEQUENCE_NUMBERS,
    CheckedPacket,
    Packet,
    format_1_bytes,
    parse,
    running_check,
)

__all__ = ["SEQUENCE_NUMBERS", "CheckedPacket", "Encoder", "Format", "Packet", "parse", "running_check"]

_LONGEST_PAYLOAD = (1 << 18) - 1
_HEADER_CODE = "1/2"
_CODED_HEADER_BITS = len(sent_bits(HEADER_BYTES, _HEADER_CODE))


def _random_bytes(label: str, count: int) -> bytes:
    return hashlib.shake_128(f"gr-onebit {label}".encode()).digest(count)


class Format:
    """Where a packet's bits go in the frame of one waveform."""

    def __init__(self, waveform: Waveform) -> None:
        self._users, self._bits_per_symbol = waveform.users, waveform.constellation.bits_per_symbol
        self._frame_bits = waveform.data_length * self._bits_per_symbol
        keys = np.frombuffer(_random_bytes("interleaver", 8 * self._frame_bits), "<u8")
        self._interleaver = np.argsort(keys, kind="stable").astype(np.int32)

    def capacity(self, code: str) -> int:
        """The payload bytes of a packet; 0 if the frame is too short for this code."""
        body = bytes_that_fit(self._frame_bits - _CODED_HEADER_BITS, code)
        return min(max(body - CRC_BYTES, 0), _LONGEST_PAYLOAD)

    def check_room(self, code: str) -> None:
        if not self.capacity(code):
            bits = _CODED_HEADER_BITS + int(sent_bits(1 + CRC_BYTES, code).sum())
            raise ValueError(
                f"waveform: got {self._frame_bits // self._bits_per_symbol} data symbols in a "
                f"frame, expected at least {-(-bits // self._bits_per_symbol)} for a packet of "
                f"one byte with code {code!r}; use a longer frame"
            )

    def whitening(self, user: int) -> np.ndarray:
        stream = _random_bytes(f"whitening {user}", -(-self._frame_bits // 8))
        return np.unpackbits(np.frombuffer(stream, np.uint8), count=self._frame_bits)

    def header_places(self) -> np.ndarray:
        return self._interleaver[:_CODED_HEADER_BITS]

    def body_places(self, code: str) -> np.ndarray:
        """Each coded bit's place in the frame. A punctured one has the place after the last."""
        if not self.capacity(code):
            return np.empty(0, np.int32)
        sent = sent_bits(self.capacity(code) + CRC_BYTES, code)
        places = np.full(len(sent), self._frame_bits, np.int32)
        places[sent] = self._interleaver[_CODED_HEADER_BITS:][: sent.sum()]
        return places

    def tables(self) -> _kernel.PacketTables:
        """What the kernel needs to decode any user's packets, of any code."""
        self.check_room("none")
        whitening = np.array([self.whitening(user) for user in range(self._users)])
        bodies = [self.body_places(code) for code in CODES]
        return _kernel.PacketTables(whitening, self.header_places(), bodies)


class Encoder:
    """One user's packets, with one code, to constellation indices (data_length,)."""

    def __init__(self, waveform: Waveform, user: int, code: str) -> None:
        form = Format(waveform)
        form.check_room(code)
        self.capacity, self._code, self._whitening = form.capacity(code), code, form.whitening(user)
        self._places = np.concatenate([form.header_places(), form.body_places(code)], dtype=np.intp)
        self._weights = 1 << np.arange(waveform.constellation.bits_per_symbol, dtype=np.uint8)[::-1]

    def __call__(self, packet: Packet) -> np.ndarray:
        header, body = format_1_bytes(packet, CODES.index(self._code), self.capacity)
        coded = np.concatenate([encode(header, _HEADER_CODE), encode(body, self._code)])
        bits = np.zeros(len(self._whitening) + 1, np.uint8)  # the last takes the punctured ones
        bits[self._places] = coded
        return (bits[:-1] ^ self._whitening).reshape(-1, len(self._weights)) @ self._weights
