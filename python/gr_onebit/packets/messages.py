"""Joining packets into messages, in bounded memory."""

import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

from .format import Packet

MAX_MESSAGE_BYTES = 16 << 20
MAX_UNFINISHED_BYTES = 128 << 20  # over all users


class Message(NamedTuple):
    """A whole message from one user.

    `snr_db` and `frequency_offset`, in cycles a sample, are means over its packets.
    """

    user: int
    data: bytes
    snr_db: float
    frequency_offset: float


@dataclass
class _Unfinished:
    data: bytearray = field(default_factory=bytearray)
    packets: int = 0
    snr_sum: float = 0
    offset_sum: float = 0


class Joiner:
    """Holds each user's unfinished message. One whose start or middle is missing is dropped."""

    def __init__(self) -> None:
        self._messages: dict[int, _Unfinished] = {}

    def clear(self) -> None:
        self._messages.clear()

    def add(self, packet: Packet, follows: bool, snr_db: float, offset: float) -> Message | None:
        """`follows` says that no packet is missing between this user's last one and this one."""
        user = packet.user
        if packet.first and packet.last:  # the usual case needs no memory
            self._messages.pop(user, None)
            return Message(user, packet.payload, snr_db, offset)
        if packet.first:
            self._messages[user] = _Unfinished()
        elif not follows:
            self._messages.pop(user, None)
        if (message := self._messages.get(user)) is None:
            return None
        message.data += packet.payload
        message.packets += 1
        message.snr_sum += snr_db
        message.offset_sum += offset
        if len(message.data) > MAX_MESSAGE_BYTES:
            self._drop(user, f"it grew past {MAX_MESSAGE_BYTES:,} bytes")
        elif packet.last:
            del self._messages[user]
            means = message.snr_sum / message.packets, message.offset_sum / message.packets
            return Message(user, bytes(message.data), *means)
        elif sum(len(held.data) for held in self._messages.values()) > MAX_UNFINISHED_BYTES:
            longest = max(self._messages, key=lambda other: len(self._messages[other].data))
            self._drop(longest, f"all unfinished ones grew past {MAX_UNFINISHED_BYTES:,} bytes")
        return None

    def _drop(self, user: int, reason: str) -> None:
        del self._messages[user]
        warnings.warn(
            f"dropped a message from user {user}, as {reason}: send shorter messages, or record "
            "the samples and use decode --payloads",
            stacklevel=2,
        )
