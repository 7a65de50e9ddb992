"""From a stream of samples to received frames: one chain for the library, blocks and commands."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..air.quantizer import holds_nan, stream_samples
from ..sync.finder import Found, FrameFinder
from ..waveform.layout import Layout
from .diagnosis.watch import StreamWatch

_PIECE_SAMPLES = 1 << 18


class Break(NamedTuple):
    """Stands between two pieces of a stream where samples were lost, and says how we know."""

    cause: str


class Outcome(NamedTuple):
    """A frame's first item, what the receiver made of it, and its samples; or None, and why."""

    start: int
    data: Any
    reason: str = ""
    samples: np.ndarray | None = None


class Scanner:
    """Finds frames on the caller's thread, and has `threads` others call `receive` on them.

    Each method returns the frames that are finished, in the order of the stream. Only a few
    pieces are held at a time, however long the stream is.

    Attributes:
        items: how many have been fed since it was made or closed.
    """

    def __init__(
        self,
        layout: Layout,
        antennas: int,
        false_alarm_rate: float,
        receive: Callable[[np.ndarray], Any],
        threads: int,
        watch: StreamWatch,
    ) -> None:
        self._watch = watch
        self._new_finder = partial(FrameFinder, antennas, layout, false_alarm_rate, follow=True)
        self._finder, self._receive, self.items = self._new_finder(), receive, 0
        self._threads = checks.whole_number("threads", threads, 1, 256)
        self._pool: ThreadPoolExecutor | None = None
        self._batches: deque[Future[list[Outcome]]] = deque()

    @property
    def waiting(self) -> bool:
        """Whether `release` may have a frame to return."""
        return self._finder.waiting or bool(self._batches)

    def feed(self, piece: np.ndarray) -> list[Outcome]:
        """Keeps `piece`, complex64 (count, N). It blocks while the threads are far behind."""
        if not self.items:
            self._watch.reset()
        self.items += len(piece)
        self._submit(self._finder.feed(piece))
        self._watch.heard(piece)
        return self._finished(2 * self._threads)

    def collect(self, wait: bool = False) -> list[Outcome]:
        return self._finished(0 if wait else len(self._batches))

    def release(self) -> list[Outcome]:
        """Stop `waiting`. The stream may go on."""
        if self._finder.waiting:
            self._submit(self._finder.release())
        return self._finished(0)

    def flush(self, cause: str, at_end: bool = False) -> list[Outcome]:
        """The stream ends here, or goes on after a break."""
        self._submit(self._finder.flush(cause, at_end))
        outcomes = self._finished(0)
        if at_end:
            self._watch.finish()
        return outcomes

    def close(self) -> None:
        """End the threads and forget what is unfinished. The next piece begins a new stream."""
        if self._pool is not None:
            self._pool.shutdown(cancel_futures=True)
        if self.items:
            self._finder = self._new_finder()
        self._pool, self.items = None, 0
        self._batches.clear()

    def run(self, pieces: Iterable[np.ndarray | Break]) -> Iterator[Outcome]:
        """Each frame of a whole stream in turn."""
        try:
            for piece in pieces:
                yield from self.flush(piece.cause) if isinstance(piece, Break) else self.feed(piece)
            yield from self.flush("the end of the recording", at_end=True)
        finally:
            self.close()

    def _submit(self, frames: list[Found]) -> None:
        if frames:
            self._watch.found(frames)
            self._pool = self._pool or ThreadPoolExecutor(self._threads)
            self._batches.append(self._pool.submit(lambda: list(map(self._outcome, frames))))

    def _finished(self, most_left: int) -> list[Outcome]:
        outcomes = []
        while self._batches and (len(self._batches) > most_left or self._batches[0].done()):
            outcomes += self._batches.popleft().result()
        return outcomes

    def _outcome(self, frame: Found) -> Outcome:
        if frame.samples is None:
            return Outcome(frame.start, None, frame.reason)
        if holds_nan(frame.samples):
            return Outcome(frame.start, None, "it holds NaN")
        data = self._receive(frame.samples)
        self._watch.received(frame.samples, data)
        if damage := getattr(data, "damage", ""):
            return Outcome(frame.start, None, damage)
        return Outcome(frame.start, data, "", frame.samples)


def pieces_of(samples: Any, antennas: int) -> Iterator[np.ndarray]:
    """Samples (T, N), or an iterable of such, as short complex64 copies for a `Scanner`.

    Bad samples fail at once if they are one array, and else when their turn comes.
    """
    rows = isinstance(samples, list | tuple) and len(samples) and np.ndim(samples[0]) < 2
    if rows or hasattr(samples, "__array__") or not isinstance(samples, Iterable):
        samples = [_checked(samples, antennas)]
    return (short for piece in samples for short in short_pieces(piece, antennas))


def short_pieces(piece: Any, antennas: int) -> Iterator[np.ndarray]:
    array, step = _checked(piece, antennas), _PIECE_SAMPLES // antennas
    for first in range(0, len(array), step):
        yield stream_samples("samples", array[first : first + step])


def _checked(piece: Any, antennas: int) -> np.ndarray:
    array = checks.numeric_array("samples", piece, ("time", "antennas"))
    checks.same_size("samples", array.shape[1], "antennas", "the receiver", antennas)
    return array
