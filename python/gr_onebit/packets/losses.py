"""Counting one user's lost packets, from its sequence numbers and from the frames that failed."""

from collections import deque
from enum import Enum

from .format import SEQUENCE_NUMBERS, Packet

_REMEMBERED = 64  # packets, to know a duplicate by
_NEAR_THE_WRAP = 1024  # from this close to the end, a fall to a low number is no restart


class Arrival(Enum):
    NEXT = "it follows the packet before it"
    AFTER_GAP = "packets may be missing before it"
    DUPLICATE = "it has come before"


class LossCounter:
    """A failed frame counts at once, since no packet may ever follow it. The next good packet's
    sequence number then tells how many were really lost, and corrects the count.
    """

    def __init__(self) -> None:
        self.good = self.lost = 0
        self._recent: deque[int] = deque(maxlen=_REMEMBERED)
        self.begin_stream(0)

    def begin_stream(self, time: float) -> None:
        """Times are in frames."""
        self._expected: int | None = None
        self._free_since, self.in_message = time, False
        # Since the last good packet: the frames counted as lost, and those that may have held one.
        self._failed = self._missed = 0
        self._recent.clear()

    def frame_failed(self) -> None:
        """The user was on the air, but its packet did not pass."""
        self._failed += 1
        self._missed += 1
        self.lost += 1

    def frame_dropped(self) -> None:
        """Nobody can tell who sent in it, except that a message that has begun must go on."""
        if self.in_message and not self._missed:
            self.frame_failed()
        else:
            self._missed += 1

    def arrived(self, packet: Packet, time: float) -> Arrival:
        fingerprint = hash(packet)
        if packet.sequence == self._expected != 0 and not self._missed:  # as nearly all do
            self.good += 1
            self._expected = (packet.sequence + 1) % SEQUENCE_NUMBERS
            self._free_since, self.in_message = time + 1, not packet.last
            self._recent.append(fingerprint)
            return Arrival.NEXT
        # A terminal that restarts may well send the same packets again, and those are new.
        restart = 0 < packet.sequence <= self._missed or (packet.sequence == 0 and packet.first)
        repeated = self.in_message and not self._missed and self._recent[-1] == fingerprint
        if repeated or (not restart and fingerprint in self._recent):
            return Arrival.DUPLICATE
        follows = packet.sequence == self._expected and not restart
        self.lost += self._lost_before(packet.sequence, restart, time) - self._failed
        self.good += 1
        self._expected = (packet.sequence + 1) % SEQUENCE_NUMBERS
        self._free_since, self.in_message = time + 1, not packet.last
        self._failed = self._missed = 0
        if restart:
            self._recent.clear()
        self._recent.append(fingerprint)
        return Arrival.NEXT if follows else Arrival.AFTER_GAP

    def _lost_before(self, sequence: int, restart: bool, time: float) -> int:
        if self._expected is not None:
            gap = (sequence - self._expected) % SEQUENCE_NUMBERS
            wrapped = gap - sequence <= _NEAR_THE_WRAP or gap <= self._missed
            if sequence >= self._expected or wrapped:
                return max(gap, self._failed) if restart else gap
        # The terminal began at 0. Its earlier packets are lost only if we were listening by then.
        listening = sequence <= round(time - self._free_since)
        return max(sequence if listening else 0, self._failed)
