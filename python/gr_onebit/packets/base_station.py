"""The whole receiver: samples in, messages out."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .. import checks
from ..receivers.one_user import receiver_for
from ..receivers.result import Result
from ..receivers.settings import Settings
from ..stream.chain import Chain, check_threads
from ..stream.front_end import pieces_of
from ..sync.search import FALSE_ALARM_RATE
from ..waveform import Waveform
from .format import Format
from .messages import Message
from .reports import Report, Reporter


class BaseStation:
    """Finds frames, receives them, and decodes each user's packets.

    `receive` takes a whole stream. For a live one, call `feed` with each piece, and at the end
    `flush` and `close`. The results depend neither on `threads` nor on how the stream is cut. Call
    it from one thread at a time.

    Args:
        bits, false_alarm_rate: as for `Receiver`.
        threads: how many threads search for frames and receive them.
        detections: whether each `Report` has a `Detection`, which takes longer.
        join: whether to join packets into messages. Without, there are only `Report.packets`.
        method: as for `Receiver`, such as "svm" or "ep:3". Unaligned users need turbo.
        max_offset: the largest carrier offset of unaligned users, in cycles a sample; 1/16 if None.

    Attributes:
        waveform, antennas, bits: as given.
        frames_found: all that were found, with the dropped ones.
        frames_dropped: those that were cut short, or held samples that cannot be received.
        watch: for the package's own use; the monitor, which says why there are no frames.
    """

    def __init__(
        self,
        waveform: Waveform,
        antennas: int,
        bits: Any = 1,
        threads: int = 1,
        *,
        false_alarm_rate: float = FALSE_ALARM_RATE,
        detections: bool = False,
        join: bool = True,
        method: Any = "turbo",
        max_offset: float | None = None,
    ) -> None:
        settings = Settings(waveform, antennas, method, bits, max_offset=max_offset)
        self.waveform, self.antennas, self.bits = waveform, settings.antennas, settings.bits
        receiver = receiver_for(settings, Format(waveform), checks.flag("detections", detections))
        self._join = checks.flag("join", join)
        self._chain = Chain.receiving(receiver, false_alarm_rate, check_threads(threads))
        self.watch, self._reporter = self._chain.monitor, Reporter(waveform, join)
        self.frames_found = self.frames_dropped = 0

    @property
    def packets_good(self) -> np.ndarray:
        """Each user's count (K,), over all streams so far."""
        return self._reporter.packets_good

    @property
    def packets_lost(self) -> np.ndarray:
        """Each user's count (K,), from failed CRCs and from gaps in the sequence numbers."""
        return self._reporter.packets_lost

    @property
    def waiting(self) -> bool:
        """Whether a whole frame may be held back, or is still being worked on."""
        return self._chain.waiting

    def receive(self, samples: Any) -> Iterator[Message]:
        """Each whole message in samples (T, N), or in an iterable of such pieces."""
        if not self._join:
            raise ValueError("join: got False, so receive() has no messages; use feed()")
        return self._messages(pieces_of(samples, self.antennas))

    def feed(self, piece: Any) -> list[Report]:
        """Copy in samples (count, N), and return the frames that are finished by now.

        It blocks while too many samples wait for a thread. A frame that holds NaN is dropped.
        """
        return self._reports(self._chain.feed(piece))

    def collect(self, wait: bool = False) -> list[Report]:
        """The frames that are finished by now; with `wait`, all that are being worked on."""
        return self._reports(self._chain.collect(wait))

    def release(self) -> list[Report]:
        """Call it if the stream pauses: it finishes a frame that waits for later samples."""
        return self._reports(self._chain.release())

    def flush(self, cause: str, at_end: bool = False) -> list[Report]:
        """Say that samples were lost here, or that the stream is `at_end`.

        A frame that this cuts short is dropped, and the `reason` in its Report names `cause`.
        """
        reports = self._reports(self._chain.flush(cause, at_end))
        if at_end:
            self._reporter.begin_stream(self._chain.items)
        return reports

    def close(self) -> None:
        """End the threads and forget what is unfinished. The next piece begins a new stream."""
        self._chain.close()
        self._reporter.begin_stream(0)

    def _messages(self, pieces: Iterable[Any]) -> Iterator[Message]:
        self.close()
        try:
            for result in self._chain.run(pieces):
                yield from self._reports([result])[0].messages
        finally:
            self.close()

    def _reports(self, results: list[Result]) -> list[Report]:
        self.frames_found += len(results)
        self.frames_dropped += sum(bool(result.dropped) for result in results)
        return [self._reporter.report(result) for result in results]

    def __repr__(self) -> str:
        return f"<BaseStation with {self.antennas} antennas for {self.waveform}>"
