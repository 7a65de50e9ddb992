"""samples → front end → search → framer → frame receiver → results, in order → monitor.

The caller's thread only packs the samples and hands them over in batches. A worker searches its
batch, waits for its turn at the framer, and receives the frames that the framer gives it. The
search is a function of the samples around each place alone, and the framer sees the peaks in order.
So the results depend neither on the batches nor on the threads.
"""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from .. import checks
from ..monitor.monitor import Monitor, warn
from ..receivers.result import Result
from ..sync.search import Peak
from ..waveform.layout import Layout
from . import front_end
from .framing import AnyReceiver, Framing, Until, framings
from .front_end import Break, FrontEnd, Piece
from .workers import Workers

# A batch is this long while the workers are busy. The search then seldom has to find a run of
# frames anew, and the Python around it is cheap.
_BATCH_SAMPLES, _MOST_BATCH_ITEMS = 1 << 20, 1 << 15
_BATCHES_FOR_EACH_THREAD = 2  # one at work and one waiting; more would only add latency

# A batch's results, and the signs of the items that were new in it.
Batch = tuple[list[Result], np.ndarray | None]
# A batch sets the first once it has left `Framing.frames`, and the second after `settle`.
Turns = tuple[threading.Event, threading.Event]


class Chain:
    """Each method returns the frames that are finished by then. Use it from one thread at a time.

    Only a few batches are held at a time, however long the stream is.

    Args:
        receiver: None gives the frames' samples as they came.
        threads: of the workers; with 0, the caller's thread does their work.
        keeps_samples: False gives packed signs as the frames' samples, where there is no receiver.
        deliver: is also given the results, in order, as soon as they are there: on a worker's
            thread.
        max_offset: the largest carrier offset of unaligned users, if there is no receiver to say.
    """

    def __init__(
        self,
        layout: Layout,
        antennas: int,
        false_alarm_rate: float,
        receiver: AnyReceiver | None = None,
        monitor: Monitor | None = None,
        threads: int = 0,
        keeps_samples: bool = False,
        deliver: Callable[[list[Result]], None] | None = None,
        max_offset: float | None = None,
    ) -> None:
        self._layout, self._antennas = layout, antennas
        self._receiver = receiver
        self.monitor: Any = monitor
        max_offset = receiver.settings.max_offset if receiver else max_offset
        self._new_framing = framings(layout, antennas, false_alarm_rate, receiver, max_offset)
        self._workers: Workers[Batch] = Workers(
            threads, deliver and (lambda batch: deliver(batch[0]))
        )
        bits = 1 if receiver is None else receiver.settings.bits
        self._new_front_end = partial(FrontEnd, bits, keeps_samples)
        self.close()
        # A shorter batch would spend most of its search on the items around it.
        self._least_batch = self._framing.search.before + self._framing.search.after
        self._batch = max(min(_BATCH_SAMPLES // antennas, _MOST_BATCH_ITEMS), self._least_batch)

    @classmethod
    def receiving(
        cls,
        receiver: AnyReceiver,
        false_alarm_rate: float,
        threads: int = 0,
        tell: Callable[[str], Any] = warn,
        deliver: Callable[[list[Result]], None] | None = None,
    ) -> "Chain":
        """The whole chain around a frame receiver. Its `monitor` gives `tell` each finding."""
        waveform, antennas = receiver.settings.waveform, receiver.settings.antennas
        packets = receiver.packets and type(receiver.packets)
        monitor = Monitor(waveform, antennas, tell, None, packets, receiver.settings.max_offset)
        return cls(
            waveform.layout, antennas, false_alarm_rate, receiver, monitor, threads, False, deliver
        )

    @property
    def items(self) -> int:
        """How many have been fed since it was made or closed."""
        return self._front_end.items

    @property
    def oldest(self) -> int:
        """No frame that is still to come starts before this item, if no worker is busy."""
        return int(self._framing.oldest)

    @property
    def waiting(self) -> bool:
        """Whether `release` may have a frame to return."""
        whole = self.items >= self.oldest + self._layout.frame_samples
        whole = whole or self._framing.holds_results
        return bool(self._workers) or (whole and self.items > self._released)

    def feed(self, piece: Any) -> list[Result]:
        """Copy in samples (count, N). It blocks while the workers are far behind."""
        return [result for results in self._batches_of(piece) for result in results]

    def feed_packed(self, signs: np.ndarray, nan_items: Sequence[int] = ()) -> list[Result]:
        """As `feed`, for signs in the packed form. `nan_items` count from the first of these."""
        results = []
        for first in range(0, len(signs), self._batch):
            part = signs[first : first + self._batch]
            marked = [item - first for item in nan_items if 0 <= item - first < len(part)]
            results += self._add(self._front_end.take_packed(part, marked))
        return results

    def collect(self, wait: bool = False) -> list[Result]:
        """With `wait`, all that the samples so far decide."""
        results = self._finished()
        if self._new and (wait or self._calls_for_a_batch()):
            self._submit_batch()
        return results + self._finished(0) if wait else results

    def linger(self, seconds: float) -> list[Result]:
        """As `collect`, but it waits so long for the oldest batch."""
        self._workers.ready(seconds)
        return self.collect()

    def release(self) -> list[Result]:
        """The stream pauses: stop `waiting`."""
        results = self.collect(wait=True)
        if self.waiting:
            self._submit(Until(self.items, pauses=True))
            self._released = self.items
        return results + self._finished(0)

    def flush(self, cause: str, at_end: bool = False) -> list[Result]:
        """The stream ends here, or goes on after a break. Frames that this cuts name `cause`."""
        if self._held or self._new:
            self._submit(Until(self.items, cause=cause, at_end=at_end))
        self._begin_stretch()
        results = self._finished(0)
        if at_end and self.monitor:
            self.monitor.finish()
        return results

    def close(self) -> None:
        """End the threads and forget what is unfinished. The next piece begins a new stream."""
        self._workers.stop(forget=True)
        self._front_end = self._new_front_end()
        self._begin_stretch()

    def run(self, pieces: Iterable[Any]) -> Iterator[Result]:
        """Each frame of a whole stream in turn. The pieces are samples, `Break` or `Pause`."""
        self.close()
        try:
            for piece in pieces:
                if isinstance(piece, Break):
                    yield from self.flush(piece.cause)
                    continue
                if isinstance(piece, front_end.Pause):
                    yield from self.release()
                    continue
                for results in self._batches_of(piece):
                    yield from results
            yield from self.flush("the end of the recording", at_end=True)
        finally:
            self.close()

    def __getstate__(self) -> dict[str, Any]:
        # The workers come first: their jobs must have left the framer before it is pickled.
        return {"_workers": self._workers} | vars(self) | {"_turns": None}

    def _begin_stretch(self) -> None:
        """Of samples without a break."""
        self._framing: Framing = self._new_framing(self.items)
        self._held: list[Piece] = []  # which the workers have been given, and may need again
        self._new: list[Piece] = []
        self._submitted = self.items  # the place up to which batches search
        self._released = self.items
        self._turns: Turns | None = None  # of the last batch

    def _batches_of(self, piece: Any) -> Iterator[list[Result]]:
        array = front_end.checked_piece(piece, self._antennas)
        for first in range(0, len(array), self._batch):
            yield self._add(self._front_end.take(array[first : first + self._batch]))

    def _add(self, piece: Piece) -> list[Result]:
        if piece.first == 0 and self.monitor:
            self.monitor.reset(hears=True)
        self._new.append(piece)
        results = self._finished()
        if self._calls_for_a_batch():
            self._submit_batch()
        return results + self._finished(_BATCHES_FOR_EACH_THREAD * self._workers.threads)

    def _calls_for_a_batch(self) -> bool:
        """Batches are short while a worker is idle, which keeps the latency low."""
        if not self._workers and (run := self._framing.run) is not None:
            due = run + self._layout.frame_samples + self._framing.search.reach
            return self.items > due + self._framing.search.after  # nothing is decided before
        idle = len(self._workers) < max(self._workers.threads, 1)
        return self.items - self._new[0].first >= (self._least_batch if idle else self._batch)

    def _submit_batch(self) -> None:
        stop = max(self.items - self._framing.search.after, self._submitted)
        self._submit(Until(stop))
        self._submitted = stop
        self._held = [piece for piece in self._held if piece.end > stop - self._framing.behind]

    def _submit(self, until: Until) -> None:
        """A job that searches from the last batch's place on."""
        new = front_end.joined(self._new) if self._new else None
        self._held, self._new = [*self._held, *([new] if new else [])], []
        previous, self._turns = self._turns, (threading.Event(), threading.Event())
        job = partial(
            self._work, self._framing, self._held, self._submitted, until, previous, self._turns
        )
        self._workers.submit(lambda: (job(), new.signs if new else None))

    def _finished(self, most_left: int | None = None) -> list[Result]:
        """Those that are ready, and as many more as leave `most_left` batches."""
        results, workers = [], self._workers
        while workers.ready() or (most_left is not None and len(workers) > most_left):
            frames, signs = workers.take()
            if self.monitor:
                self.monitor.note(frames)
                if signs is not None:
                    self.monitor.heard(signs)
            results += frames
        return results

    def _work(
        self,
        framing: Framing,
        pieces: list[Piece],
        first: int,
        until: Until,
        previous: Turns | None,
        turns: Turns,
    ) -> list[Result]:
        """All that a worker does for one batch."""
        try:
            peaks = _peaks(framing, pieces, first, until.stop, not previous or previous[0].is_set())
            if previous:
                previous[0].wait()
            frames = framing.frames(peaks, pieces, until)
            oldest = framing.oldest if until.goes_on else math.inf
            turns[0].set()
            for frame in frames:
                if not frame.dropped:
                    self._cut_out(frame, pieces)
            if self._receiver and frames:
                self._receiver.receive(frames)
                framing.mend(frames, pieces, self._front_end)
            if not framing.settles:
                return frames
            if previous:
                previous[1].wait()
            return framing.settle(frames, oldest)
        finally:  # after an error too, so that no later batch waits for ever
            for turn in turns:
                turn.set()

    def _cut_out(self, frame: Result, pieces: list[Piece]) -> None:
        """Gives the frame its samples, or the reason why it has none."""
        length, packed = self._layout.frame_samples, pieces[0].samples is None
        if front_end.nan_between(pieces, frame.start, frame.start + length):
            frame.dropped = front_end.HOLDS_NAN
            return
        samples = front_end.items_between(pieces, frame.start, frame.start + length, packed)
        if missing := length - len(samples):  # at the stream's end; an OFDM symbol is cyclic
            last = samples[-self._layout.subcarriers :]
            samples = np.concatenate([samples, np.resize(last, (missing, samples.shape[1]))])
        frame.samples = self._front_end.levels(samples)
        if frame.samples is None:
            frame.dropped = front_end.HOLDS_TOO_MUCH


def _peaks(framing: Framing, pieces: list[Piece], first: int, stop: int, turn: bool) -> list[Peak]:
    if first == stop:
        return []
    origin = max(first - framing.search.before, pieces[0].first)
    signs = front_end.items_between(pieces, origin, stop + framing.search.after, signs=True)
    peaks = framing.peaks(signs, origin, first - origin, stop - origin, turn)
    return [Peak(origin + peak.place, origin + peak.start, *peak[2:]) for peak in peaks]


def check_threads(threads: Any) -> int:
    return checks.whole_number("threads", threads, 1, 256)
