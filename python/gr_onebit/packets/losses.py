"""How each packet continues its user's stream, and how many were lost before it.

This alone decides it: the messages, the counts and the files of `decode` all follow from its steps.
"""

from collections import deque
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from ..waveform.layout import Layout
from .packet import SEQUENCE_NUMBERS, Packet, running_check

MOST_RUNS = 4  # remembered for each user; more terminals than that on one number would only collide
_REMEMBERED = 64  # packets, to know a duplicate by
_NEAR_THE_WRAP = 1024  # from this close to the end, a fall to a low number is no restart
_FASTEST_CLOCK = 1.0002  # a terminal's against ours, if each is off by 100 parts in a million


class Arrival(Enum):
    NEXT = "it follows the packet before it"
    AFTER_GAP = "packets are missing before it, or may be"
    RESTART = "its terminal has begun again at number 0"
    DUPLICATE = "it has come before"
    OTHER_RUN = "it continues a run other than that of the user's last packet"


class Step(NamedTuple):
    """From a user's last packet to this one.

    Attributes:
        missing: how many packets a file of the user's payloads lacks here, at least. That includes
            those sent before the stream began, and one for a message that was broken off.
        joins: whether it begins a message, or surely continues that of its run's last packet.
    """

    arrival: Arrival
    missing: int
    joins: bool


_NEXT, _DUPLICATE = Step(Arrival.NEXT, 0, True), Step(Arrival.DUPLICATE, 0, False)


@dataclass(slots=True)
class _Run:
    """As its last packet left it. Format 1 cannot tell runs apart, so all its packets share one."""

    number: int | None
    start: int  # of that packet's frame
    expected: int | None = None
    in_message: bool = False
    check: int | None = None
    interrupted: bool = False  # an unknown number of samples has been lost since
    recent: deque[int] = field(default_factory=lambda: deque(maxlen=_REMEMBERED))


class UserStream:
    """Is told in order what became of each frame.

    A failed frame counts as lost at once, since no packet may ever follow it. The next good packet
    then tells how many were really lost, and corrects the count.

    Attributes:
        good, lost: counts of packets, over all streams so far.
        failed: the frames since the last good packet that count as lost.
    """

    def __init__(self, layout: Layout, one_run: bool = False) -> None:
        self._frame_samples, self._one_run = layout.frame_samples, one_run
        self._jitter = 2 * (layout.slack + 1)  # in the distance between two frames' starts
        self.good = self.lost = 0
        self.begin(0)

    @property
    def in_message(self) -> bool:
        return self._run.in_message

    def begin(self, item: int) -> None:
        self._run = _Run(None, item - self._frame_samples)
        self._runs: dict[int | None, _Run] = {}  # the one heard last comes last
        self.failed = self._missed = 0  # the second also counts frames that may have held a packet

    def interrupt(self) -> None:
        """Samples were lost here, and nobody knows how many."""
        for run in self._runs.values():
            run.interrupted = True

    def frame_failed(self) -> None:
        """The user was on the air, but its packet did not pass."""
        self.failed += 1
        self._missed += 1
        self.lost += 1

    def frame_dropped(self) -> None:
        """Nobody can tell who sent in it, except that a message that has begun must go on."""
        if self.in_message and not self._missed:
            self.frame_failed()
        else:
            self._missed += 1

    def arrived(self, packet: Packet, start: int) -> Step:
        """In the frame that begins at item `start`."""
        _, sequence, first, last, payload = packet
        run, check, fingerprint = self._run, packet.check, hash(packet)
        if packet.run != run.number:
            run = self._runs.get(packet.run) or _Run(packet.run, run.start)
        joins = first or (run.in_message and sequence == run.expected)
        if check is not None:
            joins = joins and check == running_check(payload, 0 if first else run.check or 0)
        elif joins and not first:  # without a check, only the time rules out a restart or a wrap
            doubtful = not self._one_run and self._could_have_restarted(run, packet, start)
            joins = not (self._missed or doubtful)
        follows = joins and sequence == run.expected and first != run.in_message
        if follows and run is self._run and not self._missed:  # as nearly all do
            step = _NEXT
        elif sequence != run.expected and self._is_duplicate(run, packet, start):
            run.start = start
            return _DUPLICATE
        else:
            step = self._take_up(run, packet, start, joins)
        self.good += 1
        run.expected, run.in_message = (sequence + 1) % SEQUENCE_NUMBERS, not last
        run.start, run.check, run.interrupted = start, check, False
        run.recent.append(fingerprint)
        return step

    def _pause(self, run: _Run, start: int) -> int:
        """How many frames can have been sent since the run's last, if no samples were lost."""
        frames = (start - run.start + self._jitter) * _FASTEST_CLOCK / self._frame_samples
        return max(int(frames) - 1, self._missed)

    def _could_have_restarted(self, run: _Run, packet: Packet, start: int) -> bool:
        """Whether there was time to count from 0 up to this packet."""
        earlier = packet.sequence or (0 if packet.first else SEQUENCE_NUMBERS)
        return run.interrupted or earlier <= self._pause(run, start)

    def _is_duplicate(self, run: _Run, packet: Packet, start: int) -> bool:
        """A terminal that restarts may well send the same packets again, and those are new."""
        if hash(packet) not in run.recent:
            return False
        at_once = not (run.interrupted or self._pause(run, start))
        repeated = at_once and run.in_message and run.recent[-1] == hash(packet)
        return repeated or not self._could_have_restarted(run, packet, start)

    def _take_up(self, run: _Run, packet: Packet, start: int, joins: bool) -> Step:
        """After anything unusual. It corrects the count, and makes `run` the current one."""
        sequence, pause = packet.sequence, self._pause(run, start)
        if run.expected is None:  # its earlier packets are lost only if we were listening by then
            arrival, missing = Arrival.RESTART if self._runs else Arrival.AFTER_GAP, sequence
            lost = max(sequence if sequence <= pause else 0, self.failed)
        elif (gap := self._gap(run, packet, pause, joins)) is None:
            arrival, missing = Arrival.RESTART, sequence + run.in_message
            lost = sequence if self._could_have_restarted(run, packet, start) else 0
            lost = max(lost + (run.in_message and pause > lost), self.failed, not joins)
            run.recent.clear()
        else:
            arrival = Arrival.AFTER_GAP if run is self._run else Arrival.OTHER_RUN
            lost, missing = gap, max(gap, packet.first and run.in_message)
        if run is not self._run:  # a file cannot hold two messages side by side
            missing = max(missing + self.in_message, not packet.first)
        if self._runs and arrival is not Arrival.AFTER_GAP:  # the numbers do not explain those
            missing = max(missing, self.failed)
        missing = max(missing, not joins)
        self.lost += lost - self.failed
        self.failed = self._missed = 0
        self._runs.pop(run.number, None)
        self._runs[run.number] = self._run = run
        if len(self._runs) > MOST_RUNS:
            del self._runs[next(iter(self._runs))]
        return Step(arrival, missing, joins) if missing or arrival != Arrival.AFTER_GAP else _NEXT

    def _gap(self, run: _Run, packet: Packet, pause: int, joins: bool) -> int | None:
        """The packets lost since the run's last; None if it has begun again at 0."""
        assert run.expected is not None
        sequence = packet.sequence
        gap = (sequence - run.expected) % SEQUENCE_NUMBERS
        if sequence < run.expected:
            near = SEQUENCE_NUMBERS - run.expected <= _NEAR_THE_WRAP
            in_time = gap <= pause or (near and run.interrupted)
            if not (in_time and (near or (run.in_message and not packet.first))):
                return None
        if (run.in_message and not joins) or self.failed >= SEQUENCE_NUMBERS:
            # The numbers cannot show a loss of 65,536 packets, but the time that passed does.
            gap += max(pause - gap, 0) // SEQUENCE_NUMBERS * SEQUENCE_NUMBERS
        # Those frames may have held a restart; in format 2, only a whole pass of a loop.
        if sequence + (packet.run is not None) <= self._missed:
            gap = max(gap, self.failed)
        return max(gap, not joins)
