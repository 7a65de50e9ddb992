"""From each frame's result to its packets, the messages that they complete, and the counts."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..receivers.detection import Detection
from ..receivers.paired import DISTORTION_DB
from ..receivers.result import Result
from ..waveform import Waveform
from .losses import Arrival, Step, UserStream
from .messages import Joiner, Message
from .packet import Packet, parse


class _Fields(NamedTuple):
    start: int
    reason: str
    packets: list[Packet | None]
    messages: list[Message]
    active: np.ndarray
    user_snr_db: np.ndarray
    frequency_offsets: np.ndarray
    detection: Detection | None
    duplicates: Any = ()


class Report(_Fields):
    """What one frame brought.

    Attributes:
        start: the number of its first sample in the stream.
        reason: why it was dropped, or "". Then nobody is active, and the measurements are NaN.
        packets: each user's; None if it was silent, failed its CRC, or sent a duplicate.
        messages: those that this frame completed.
        active, user_snr_db, frequency_offsets: (K,), as a `Detection` has them.
        detection: the symbols as they were when the CRCs passed, if `detections` were asked for.
        duplicates: the users whose packet passed, but had come before.
        interference_db: as a `Detection` has it. It is no field of the tuple.
    """

    interference_db: np.ndarray | None = None


class Reporter:
    """Takes a stream's results in order.

    Args:
        join: whether to join packets into messages.
        one_run: whether it is known that no terminal restarts.

    Attributes:
        streams: each user's, with its counts.
        on_packet: if set, it is given each packet that is no duplicate, and its step.
    """

    def __init__(self, waveform: Waveform, join: bool = False, one_run: bool = False) -> None:
        self._users, self._stretch = waveform.users, 0
        self._joiner = Joiner() if join else None
        self.streams = [UserStream(waveform.layout, one_run) for _ in range(self._users)]
        self.on_packet: Callable[[Packet, Step], None] | None = None

    @property
    def packets_good(self) -> np.ndarray:
        return np.array([stream.good for stream in self.streams])

    @property
    def packets_lost(self) -> np.ndarray:
        return np.array([stream.lost for stream in self.streams])

    def begin_stream(self, item: int) -> None:
        """Unfinished messages are forgotten."""
        self._joiner = self._joiner and Joiner()
        for stream in self.streams:
            stream.begin(item)

    def report(self, result: Result) -> Report:
        if result.stretch != self._stretch:
            self._stretch = result.stretch
            for stream in self.streams:
                stream.interrupt()
        if result.dropped:
            for stream in self.streams if result.user is None else [self.streams[result.user]]:
                stream.frame_dropped()
            measured = np.zeros(self._users, bool), self._unknown(), self._unknown()
            return Report(result.start, result.dropped, [None] * self._users, [], *measured, None)
        if result.packets is None:
            report = self._without_packets(result)
        else:
            measured = result.active, result.user_snr_db, result.frequency_offsets
            nothing: list[Packet | None] = [None] * self._users
            report = Report(result.start, "", nothing, [], *measured, result.detection, [])
            self._add_packets(report, result.packets)
        report.interference_db = result.interference_db
        return report

    def _add_packets(self, report: Report, packets: list[bytes | None]) -> None:
        start, joiner = report.start, self._joiner
        snrs_db, offsets = report.user_snr_db.tolist(), report.frequency_offsets.tolist()
        for user, data in enumerate(packets):
            stream = self.streams[user]
            if data is None and not report.active[user]:
                continue
            if data is None or (packet := parse(data)) is None:
                # A user that weak counts as on the air only in mid-message.
                if snrs_db[user] < max(snrs_db) - DISTORTION_DB and not stream.in_message:
                    report.active[user] = False
                if report.active[user]:
                    stream.frame_failed()
                continue
            step = stream.arrived(packet, start)
            if step.arrival is Arrival.DUPLICATE:
                report.duplicates.append(user)
                continue
            report.packets[user] = packet
            if self.on_packet:
                self.on_packet(packet, step)
            if joiner and (message := joiner.add(packet, step.joins, snrs_db[user], offsets[user])):
                report.messages.append(message)

    def _without_packets(self, result: Result) -> Report:
        """What a method does not measure is NaN, and all users count unless it measures them."""
        found = result.detection
        assert found is not None
        active, snrs_db, offsets = np.ones(self._users, bool), self._unknown(), self._unknown()
        if found.user_snr_db is not None:
            active, snrs_db = found.active, found.user_snr_db
        if found.frequency_offsets is not None:
            offsets = found.frequency_offsets
        return Report(result.start, "", [], [], active, snrs_db, offsets, found)

    def _unknown(self) -> np.ndarray:
        return np.full(self._users, np.nan, np.float32)
