"""Where a packet's bits go in a frame. docs/packets.md describes both formats to the bit."""

import hashlib
import math
from fractions import Fraction

import numpy as np

from .. import _kernel, checks
from ..waveform import Waveform
from . import ldpc
from .code import CODES, bytes_that_fit, encode, sent_bits
from .packet import (
    CRC_BYTES,
    FORMAT_2_OVERHEAD,
    HEADER_BYTES,
    CheckedPacket,
    format_1_bytes,
    format_2_bytes,
)

LDPC_CODES = ("ldpc-1/3", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6")  # format 2, in its order
ALL_CODES = LDPC_CODES + CODES
_RATES = {code: Fraction(code.removeprefix("ldpc-")) for code in LDPC_CODES}
_NAME_BITS = 32  # format 2 names its code by a Walsh sequence
_HEADER_CODE, _LONGEST_PAYLOAD = "1/2", (1 << 18) - 1  # of format 1
_CODED_HEADER_BITS = len(sent_bits(HEADER_BYTES, _HEADER_CODE))


def _random_bytes(label: str, count: int) -> bytes:
    return hashlib.shake_128(f"gr-onebit {label}".encode()).digest(count)


def capacity(frame_bits: int, code: str) -> int:
    """The payload bytes of a packet; 0 if the frame is too short for this code."""
    if code in LDPC_CODES:
        return max((frame_bits - _NAME_BITS) * _RATES[code] // 8 - FORMAT_2_OVERHEAD, 0)
    body = bytes_that_fit(frame_bits - _CODED_HEADER_BITS, code)
    return min(max(body - CRC_BYTES, 0), _LONGEST_PAYLOAD)


def code_for(waveform: Waveform, code: str) -> str:
    """The code that this name means with this waveform."""
    code = checks.choice("code", code, ALL_CODES)
    if waveform.layout.aligned or code in LDPC_CODES:
        return code
    if f"ldpc-{code}" not in LDPC_CODES:
        raise ValueError(
            f"code: got {code!r}, expected one of {', '.join(LDPC_CODES)}: an unaligned waveform "
            "always carries packet format 2"
        )
    return f"ldpc-{code}"


def _bits_for_one_byte(code: str) -> int:
    if code in LDPC_CODES:
        return _NAME_BITS + math.ceil(8 * (1 + FORMAT_2_OVERHEAD) / _RATES[code])
    return _CODED_HEADER_BITS + int(sent_bits(1 + CRC_BYTES, code).sum())


class Format:
    """The layout of both formats in the frame of one waveform.

    Attributes:
        interleaver: each bit's place in the frame, int32.
    """

    def __init__(self, waveform: Waveform) -> None:
        self._users, self._bits_per_symbol = waveform.users, waveform.constellation.bits_per_symbol
        self._frame_bits = waveform.data_length * self._bits_per_symbol
        keys = np.frombuffer(_random_bytes("interleaver", 8 * self._frame_bits), "<u8")
        self.interleaver = np.argsort(keys, kind="stable").astype(np.int32)

    def capacity(self, code: str) -> int:
        return capacity(self._frame_bits, code)

    def check_room(self, code: str) -> None:
        if not self.capacity(code):
            least = -(-_bits_for_one_byte(code) // self._bits_per_symbol)
            raise ValueError(
                f"waveform: got {self._frame_bits // self._bits_per_symbol} data symbols in a "
                f"frame, expected at least {least} for a packet of one byte with code {code!r}; "
                "use a longer frame"
            )

    def whitening(self, user: int) -> np.ndarray:
        stream = _random_bytes(f"whitening {user}", -(-self._frame_bits // 8))
        return np.unpackbits(np.frombuffer(stream, np.uint8), count=self._frame_bits)

    def header_places(self) -> np.ndarray:
        return self.interleaver[:_CODED_HEADER_BITS]

    def body_places(self, code: str) -> np.ndarray:
        """Each coded bit's place in the frame. A punctured one has the place after the last."""
        if not self.capacity(code):
            return np.empty(0, np.int32)
        sent = sent_bits(self.capacity(code) + CRC_BYTES, code)
        places = np.full(len(sent), self._frame_bits, np.int32)
        places[sent] = self.interleaver[_CODED_HEADER_BITS:][: sent.sum()]
        return places

    def ldpc_blocks(self, code: str) -> list[ldpc.Block]:
        if not self.capacity(code):
            return []
        byte_count = self.capacity(code) + FORMAT_2_OVERHEAD
        return ldpc.blocks_for(byte_count, self._frame_bits - _NAME_BITS, _RATES[code])

    def tables(self) -> _kernel.PacketTables:
        """What the kernel needs to decode any user's packets, of any code."""
        self.check_room("none")  # which needs the shortest frame
        whitening = np.array([self.whitening(user) for user in range(self._users)])
        bodies = [self.body_places(code) for code in CODES]
        blocks = [self.ldpc_blocks(code) for code in LDPC_CODES]
        header = self.header_places()
        return _kernel.PacketTables(whitening, header, bodies, self.interleaver, blocks)


class Encoder:
    """One user's packets, with one code, to constellation indices (data_length,)."""

    def __init__(self, waveform: Waveform, user: int, code: str) -> None:
        form = Format(waveform)
        form.check_room(code)
        self.capacity, self._code, self._whitening = form.capacity(code), code, form.whitening(user)
        if code in LDPC_CODES:
            self._number, self._blocks = LDPC_CODES.index(code), form.ldpc_blocks(code)
            walsh = [(j & self._number + 1).bit_count() % 2 for j in range(_NAME_BITS)]
            self._name, places = np.array(walsh, np.uint8), [form.interleaver]
        else:
            self._number, places = CODES.index(code), [form.header_places(), form.body_places(code)]
        self._places = np.concatenate(places, dtype=np.intp)
        self._weights = 1 << np.arange(waveform.constellation.bits_per_symbol, dtype=np.uint8)[::-1]

    def __call__(self, packet: CheckedPacket) -> np.ndarray:
        bits = np.zeros(len(self._whitening) + 1, np.uint8)  # the last takes the punctured ones
        bits[self._places] = np.concatenate(self._coded(packet))
        return (bits[:-1] ^ self._whitening).reshape(-1, len(self._weights)) @ self._weights

    def _coded(self, packet: CheckedPacket) -> tuple[np.ndarray, np.ndarray]:
        if self._code in LDPC_CODES:
            data = format_2_bytes(packet, self._number, self.capacity)
            return self._name, ldpc.encode(data, self._blocks)
        header, body = format_1_bytes(packet, self._number, self.capacity)
        return encode(header, _HEADER_CODE), encode(body, self._code)
