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
    parse,
)

LDPC_CODES = ("ldpc-1/3", "ldpc-1/2", "ldpc-2/3", "ldpc-3/4", "ldpc-5/6")  # format 2, in its order
ALL_CODES = LDPC_CODES + CODES
_RATES = {code: Fraction(code.removeprefix("ldpc-")) for code in LDPC_CODES}
_NAME_BITS = 32  # format 2 names its code by a Walsh sequence
_CLEAR_NAME = 3  # standard deviations; noise has such a name in about one of 300 frames
_HEADER_CODE, _LONGEST_PAYLOAD = "1/2", (1 << 18) - 1  # of format 1
_CODED_HEADER_BITS = len(sent_bits(HEADER_BYTES, _HEADER_CODE))


def _random_bytes(label: str, count: int) -> bytes:
    return hashlib.shake_128(f"gr-onebit {label}".encode()).digest(count)


def _name(number: int) -> np.ndarray:
    return np.array([(j & number + 1).bit_count() % 2 for j in range(_NAME_BITS)], np.uint8)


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
        self._waveform, self._encoders = waveform, dict[tuple[int, int], Encoder]()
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

    def tables(self, user: int | None = None) -> _kernel.PacketTables:
        """What the kernel needs to decode packets of any code: all users', or one's."""
        self.check_room("none")  # which needs the shortest frame
        users = range(self._users) if user is None else [user]
        whitening = np.array([self.whitening(each) for each in users])
        bodies = [self.body_places(code) for code in CODES]
        blocks = [self.ldpc_blocks(code) for code in LDPC_CODES]
        header = self.header_places()
        return _kernel.PacketTables(whitening, header, bodies, self.interleaver, blocks, users[0])

    def names_a_code(self, user: int, llr: np.ndarray) -> bool:
        """Whether one user's LLRs show the name of a code of format 2, as chance seldom does."""
        places = self.interleaver[:_NAME_BITS]
        values = llr.ravel()[places] * (1 - 2.0 * self.whitening(user)[places])
        match = max((2.0 * _name(number) - 1) @ values for number in range(len(LDPC_CODES)))
        return bool(match > _CLEAR_NAME * np.linalg.norm(values))

    def samples(self, data: bytes) -> np.ndarray:
        """The frame (frame_samples,) that carried a packet which the kernel has returned."""
        packet, waveform = parse(data), self._waveform
        if not isinstance(packet, CheckedPacket):
            return np.zeros(waveform.frame_samples, np.complex64)
        if (key := (packet.user, data[0] & 15)) not in self._encoders:
            self._encoders[key] = Encoder(waveform, packet.user, LDPC_CODES[key[1]])
        symbols = np.zeros((waveform.data_length, self._users), np.complex64)
        symbols[:, packet.user] = waveform.constellation.points.take(self._encoders[key](packet))
        return waveform.layout.modulate(symbols)[:, packet.user]


class Encoder:
    """One user's packets, with one code, to constellation indices (data_length,)."""

    def __init__(self, waveform: Waveform, user: int, code: str) -> None:
        form = Format(waveform)
        form.check_room(code)
        self.capacity, self._code, self._whitening = form.capacity(code), code, form.whitening(user)
        if code in LDPC_CODES:
            self._number, self._blocks = LDPC_CODES.index(code), form.ldpc_blocks(code)
            self._name, places = _name(self._number), [form.interleaver]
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
