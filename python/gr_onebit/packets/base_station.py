"""The whole receiver: samples in, messages out."""

from collections.abc import Iterator
from typing import Any, NamedTuple, cast

import numpy as np

from .. import checks
from ..air.quantizer import levels_of
from ..receivers.checked import CheckedReceiver
from ..receivers.decoded import Decoded
from ..receivers.detection import Detection
from ..receivers.diagnosis.watch import StreamWatch
from ..receivers.prepared import prepare_receiver
from ..receivers.scanning import Outcome, Scanner, pieces_of, short_pieces
from ..sync.finder import FALSE_ALARM_RATE
from ..waveform import Waveform
from ..waveform.loose import check_waveform
from .format import Format, Packet, parse
from .losses import Arrival, LossCounter
from .messages import Joiner, Message

# The ADCs' distortion of a strong user can pass for a silent one's signal, this far below it or
# more. A user that weak counts as on the air only if its packet passes, or in mid-message.
_DISTORTION_DB = 13


class Report(NamedTuple):
    """What one frame brought.

    Attributes:
        start: the number of its first sample in the stream.
        reason: why it was dropped, or "". Then nobody is active, and the measurements are NaN.
        packets: each user's; None if it was silent, failed its CRC, or sent a duplicate.
        messages: those that this frame completed.
        active, user_snr_db, frequency_offsets: (K,), as a `Detection` has them.
        detection: the symbols as they were when the CRCs passed, if `detections` were asked for.
        duplicates: the users whose packet passed, but had come before.
    """

    start: int
    reason: str
    packets: list[Packet | None]
    messages: list[Message]
    active: np.ndarray
    user_snr_db: np.ndarray
    frequency_offsets: np.ndarray
    detection: Detection | None
    duplicates: Any = ()


class BaseStation:
    """Finds frames, receives them with the turbo receiver, and decodes each user's packets.

    `receive` takes a whole stream. For a live one, call `feed` with each piece, and at the end
    `flush` and `close`. The results depend neither on `threads` nor on how the stream is cut. Call
    it from one thread at a time.

    Args:
        bits, false_alarm_rate: as for `Receiver`.
        threads: how many frames to work on at once.
        detections: whether each `Report` has a `Detection`, which takes longer.
        join: whether to join packets into messages. Without, there are only `Report.packets`.

    Attributes:
        waveform, antennas, bits: as given.
        frames_found: all that were found, with the dropped ones.
        frames_dropped: those that were cut short or held NaN.
        watch: for the package's own use; it says why there are no frames.
    """

    def __init__(
        self,
        waveform: Waveform,
        antennas: int,
        bits: int | None = 1,
        threads: int = 1,
        *,
        false_alarm_rate: float = FALSE_ALARM_RATE,
        detections: bool = False,
        join: bool = True,
    ) -> None:
        self.waveform = check_waveform(waveform)
        self.antennas = checks.array_size(antennas, waveform.users)[0]
        checks.frame_size("waveform", waveform.frame_samples, self.antennas)
        self.bits = bits = checks.bits(bits)
        self.frames_found = self.frames_dropped = 0
        detections, self._join = checks.flag("detections", detections), checks.flag("join", join)
        tables = Format(waveform).tables()
        turbo = cast(CheckedReceiver, prepare_receiver(waveform, self.antennas, "turbo", bits=bits))

        def decode(frames: list[np.ndarray]) -> list[Decoded]:
            if bits != 1:
                frames = [levels_of("samples", frame, bits) for frame in frames]
            return turbo.decode(frames, antennas, tables, detections)

        self.watch = StreamWatch(waveform)
        self._scanner = Scanner(
            waveform.layout, self.antennas, false_alarm_rate, decode, threads, self.watch, bits == 1
        )
        self._counters, self._joiner = [LossCounter() for _ in range(waveform.users)], Joiner()

    @property
    def packets_good(self) -> np.ndarray:
        """Each user's count (K,), over all streams so far."""
        return np.array([counter.good for counter in self._counters])

    @property
    def packets_lost(self) -> np.ndarray:
        """Each user's count (K,), from failed CRCs and from gaps in the sequence numbers."""
        return np.array([counter.lost for counter in self._counters])

    @property
    def waiting(self) -> bool:
        """Whether a whole frame may be held back, or is still being worked on."""
        return self._scanner.waiting

    def receive(self, samples: Any) -> Iterator[Message]:
        """Each whole message in samples (T, N), or in an iterable of such pieces."""
        if not self._join:
            raise ValueError("join: got False, so receive() has no messages; use feed()")
        return self._messages(pieces_of(samples, self.antennas, self.bits != 1))

    def feed(self, piece: Any) -> list[Report]:
        """Copy in samples (count, N), and return the frames that are finished by now.

        It blocks while too many frames wait for a thread. A frame that holds NaN is dropped.
        """
        pieces = short_pieces(piece, self.antennas, self.bits != 1)
        return [report for short in pieces for report in self._reports(self._scanner.feed(short))]

    def _feed_packed(self, items: np.ndarray, nan_items: list[int]) -> list[Report]:
        """For the block: as `feed`, for signs in the packed form."""
        return self._reports(self._scanner.feed_packed(items.copy(), nan_items))

    def collect(self, wait: bool = False) -> list[Report]:
        """The frames that are finished by now; with `wait`, all that are being worked on."""
        return self._reports(self._scanner.collect(wait))

    def release(self) -> list[Report]:
        """Call it if the stream pauses: it finishes a frame that waits for later samples."""
        return self._reports(self._scanner.release())

    def flush(self, cause: str, at_end: bool = False) -> list[Report]:
        """Say that samples were lost here, or that the stream is `at_end`.

        A frame that this cuts short is dropped, and the `reason` in its Report names `cause`.
        """
        reports = self._reports(self._scanner.flush(cause, at_end))
        if at_end:
            self._begin_stream()
        return reports

    def close(self) -> None:
        """End the threads and forget what is unfinished. The next piece begins a new stream."""
        self._scanner.close()
        self._begin_stream()

    def _begin_stream(self) -> None:
        self._joiner.clear()
        for counter in self._counters:
            counter.begin_stream(self._scanner.items / self.waveform.frame_samples)

    def _messages(self, pieces: Iterator[np.ndarray]) -> Iterator[Message]:
        self.close()
        try:
            for outcome in self._scanner.run(pieces):
                yield from self._report(outcome).messages
        finally:
            self.close()

    def _reports(self, outcomes: list[Outcome]) -> list[Report]:
        return [self._report(outcome) for outcome in outcomes]

    def _report(self, outcome: Outcome) -> Report:
        self.frames_found += 1
        if outcome.data is None:
            return self._dropped(outcome)
        found: Decoded = outcome.data
        time = outcome.start / self.waveform.frame_samples
        report = Report(outcome.start, "", [None] * len(found.packets), [], *found[1:])._replace(
            duplicates=[]
        )
        for user, (data, counter) in enumerate(zip(found.packets, self._counters, strict=True)):
            if data is None:
                weak = found.user_snr_db[user] < found.user_snr_db.max() - _DISTORTION_DB
                if weak and not counter.in_message:
                    report.active[user] = False
                if report.active[user]:
                    counter.frame_failed()
                continue
            packet = parse(data)
            if (arrival := counter.arrived(packet, time)) is Arrival.DUPLICATE:
                report.duplicates.append(user)
                continue
            report.packets[user] = packet
            if self._join:
                measured = float(found.user_snr_db[user]), float(found.frequency_offsets[user])
                if message := self._joiner.add(packet, arrival is Arrival.NEXT, *measured):
                    report.messages.append(message)
        return report

    def _dropped(self, outcome: Outcome) -> Report:
        self.frames_dropped += 1
        for counter in self._counters:
            counter.frame_dropped()
        users = self.waveform.users
        snr_db, offsets = np.full((2, users), np.nan, np.float32)
        active = np.zeros(users, bool)
        return Report(
            outcome.start, outcome.reason, [None] * users, [], active, snr_db, offsets, None
        )

    def __repr__(self) -> str:
        return f"<BaseStation with {self.antennas} antennas for {self.waveform}>"
