"""A packet's fields, and their bytes in each format. docs/packets.md describes both to the bit."""

import struct
import zlib
from typing import Any, NamedTuple

SEQUENCE_NUMBERS, RUNS = 1 << 16, 1 << 21
HEADER_BYTES, CRC_BYTES = 6, 4  # of format 1, and of both
_FIELDS = struct.Struct(">BBBHHI")  # of format 2: code, user, flags and run, sequence, check
_UNSENT_BYTES = 2  # the code and the user, which only the CRC covers
FORMAT_2_OVERHEAD = _FIELDS.size - _UNSENT_BYTES + CRC_BYTES
_FIRST, _LAST, _FULL, _END_OF_PAYLOAD = 0x80, 0x40, 0x20, b"\x80"


class Packet(NamedTuple):
    """One user's data in one frame. `first` and `last` mark the ends of a message."""

    user: int
    sequence: int
    first: bool
    last: bool
    payload: bytes

    @property
    def run(self) -> int | None:
        """The number that its terminal drew when it started; None in format 1."""
        return None

    @property
    def check(self) -> int | None:
        """The CRC-32 of its message up to the end of this payload; None in format 1."""
        return None


class CheckedPacket(Packet):
    """A packet of format 2. It unpacks and compares as its five fields."""

    run: int = 0
    check: int = 0

    def __new__(cls, *fields: Any, run: int = 0, check: int = 0) -> "CheckedPacket":
        packet = tuple.__new__(cls, fields)
        packet.run, packet.check = run, check
        return packet

    def _replace(self, **changes: Any) -> "CheckedPacket":
        run, check = changes.pop("run", self.run), changes.pop("check", self.check)
        return CheckedPacket(*Packet(*self)._replace(**changes), run=run, check=check)


def running_check(payload: bytes, before: int = 0) -> int:
    """A packet's `check`, from that of the packet before it in the message."""
    return zlib.crc32(payload, before)


def parse(data: bytes) -> Packet | None:
    """From what the kernel returns once a CRC has passed. None if it breaks the format's rules."""
    if data[0] >> 4 == 1:
        first, last = bool(data[0] & 2), bool(data[0] & 1)
        return Packet(data[1] >> 2, data[4] << 8 | data[5], first, last, data[HEADER_BYTES:])
    _, user, flags, run, sequence, check = _FIELDS.unpack_from(data)
    payload, first, last = data[_FIELDS.size :], flags & _FIRST != 0, flags & _LAST != 0
    if not flags & _FULL:
        payload = payload.rstrip(b"\0")
        if not (last and payload.endswith(_END_OF_PAYLOAD)):
            return None
        payload = payload[:-1]
    packet = tuple.__new__(CheckedPacket, (user, sequence, first, last, payload))
    packet.run, packet.check = (flags << 16 | run) % RUNS, check
    return packet


def format_1_bytes(packet: Packet, code_number: int, capacity: int) -> tuple[bytes, bytes]:
    """The header and the body."""
    flags = 0x10 | code_number << 2 | packet.first << 1 | packet.last
    fields = flags << 40 | packet.user << 34 | len(packet.payload) << 16 | packet.sequence
    header, padded = fields.to_bytes(HEADER_BYTES, "big"), packet.payload.ljust(capacity, b"\0")
    return header, padded + _crc(header + padded)


def format_2_bytes(packet: CheckedPacket, code_number: int, capacity: int) -> bytes:
    full = len(packet.payload) == capacity
    flags = _FIRST * packet.first | _LAST * packet.last | _FULL * full | packet.run >> 16
    data = _FIELDS.pack(
        0x20 + code_number, packet.user, flags, packet.run & 0xFFFF, packet.sequence, packet.check
    )
    data += packet.payload if full else (packet.payload + _END_OF_PAYLOAD).ljust(capacity, b"\0")
    return data[_UNSENT_BYTES:] + _crc(data)


def _crc(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(CRC_BYTES, "little")
