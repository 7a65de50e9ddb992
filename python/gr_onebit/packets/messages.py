"""Joining packets into messages, in bounded memory."""

import warnings
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from .losses import MOST_RUNS
from .packet import Packet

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
    """Holds the unfinished message of each user's latest runs."""

    def __init__(self) -> None:
        self._users: dict[int, dict[int | None, _Unfinished]] = defaultdict(dict)
        self._bytes = 0

    def add(self, packet: Packet, joins: bool, snr_db: float, offset: float) -> Message | None:
        """`joins` is that of the packet's `Step`. A message with a part missing is dropped."""
        user, _, first, last, payload = packet
        runs = self._users[user]
        message = self._remove(user, packet.run) if runs and packet.run in runs else None
        if joins and first and last:  # the usual case needs no memory
            return Message(user, payload, snr_db, offset)
        if first:
            message = _Unfinished()
        if message is None or not joins:
            return None
        message.data += payload
        message.packets += 1
        message.snr_sum += snr_db
        message.offset_sum += offset
        if len(message.data) > MAX_MESSAGE_BYTES:
            self._warn(user, f"it grew past {MAX_MESSAGE_BYTES:,} bytes")
        elif last:
            means = message.snr_sum / message.packets, message.offset_sum / message.packets
            return Message(user, bytes(message.data), *means)
        else:
            runs[packet.run] = message
            self._bytes += len(message.data)
            if len(runs) > MOST_RUNS:
                self._remove(user, next(iter(runs)))
            if self._bytes > MAX_UNFINISHED_BYTES:
                self._drop_the_longest()
        return None

    def _remove(self, user: int, run: int | None) -> _Unfinished:
        message = self._users[user].pop(run)
        self._bytes -= len(message.data)
        return message

    def _drop_the_longest(self) -> None:
        held = [(user, run) for user, runs in self._users.items() for run in runs]
        user, run = max(held, key=lambda key: len(self._users[key[0]][key[1]].data))
        self._remove(user, run)
        self._warn(user, f"all unfinished ones grew past {MAX_UNFINISHED_BYTES:,} bytes")

    def _warn(self, user: int, reason: str) -> None:
        warnings.warn(
            f"dropped a message from user {user}, as {reason}: send shorter messages, or record "
            "the samples and use decode --payloads",
            stacklevel=2,
        )
