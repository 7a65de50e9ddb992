"""From a stream of samples to received frames: one chain for the library, blocks and commands."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import _kernel, checks
from ..air.packing import unpack_unchecked
from ..air.quantizer import bipolar, holds_nan, stream_samples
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

    Args:
        receive: takes a list of frames, and returns a result for each.
        packed: whether to pack the samples to signs as they come, and give `receive` those.

    Attributes:
        items: how many have been fed since it was made or closed.
    """

    def __init__(
        self,
        layout: Layout,
        antennas: int,
        false_alarm_rate: float,
        receive: Callable[[list[np.ndarray]], list[Any]],
        threads: int,
        watch: StreamWatch,
        packed: bool = False,
    ) -> None:
        self._watch, self._antennas, self._packed = watch, antennas, packed
        self._frame_samples = layout.frame_samples
        self._nan_items = np.zeros(0, int)  # of those that a frame may still hold
        self._new_finder = partial(FrameFinder, antennas, layout, false_alarm_rate, True, packed)
        self._finder, self._receive, self.items = self._new_finder(), receive, 0
        self._threads = checks.whole_number("threads", threads, 1, 256)
        self._pool: ThreadPoolExecutor | None = None
        self._batches: deque[Future[list[Outcome]]] = deque()

    @property
    def waiting(self) -> bool:
        """Whether `release` may have a frame to return."""
        return self._finder.waiting or bool(self._batches)

    def feed(self, piece: np.ndarray) -> list[Outcome]:
        """Takes complex64 (count, N). It blocks while the threads are far behind.

        Unless it packs the piece, it keeps it.
        """
        items, has_nan = (
            _kernel.pack_signs(bipolar(piece)) if self._packed else (piece, holds_nan(piece))
        )
        nan_items = np.flatnonzero(np.isnan(piece).any(axis=1)) if has_nan else ()
        return self._feed(items, nan_items, piece.copy if self._packed else lambda: piece)

    def feed_packed(self, items: np.ndarray, nan_items: Sequence[int] = ()) -> list[Outcome]:
        """As `feed`, for signs that are packed already. It keeps them."""
        return self._feed(items, nan_items, partial(unpack_unchecked, items, self._antennas))

    def _feed(
        self, items: np.ndarray, nan_items: Any, samples: Callable[[], np.ndarray]
    ) -> list[Outcome]:
        if not self.items:
            self._watch.reset()
        if len(nan_items) or len(self._nan_items):
            recent = self._nan_items[self._nan_items >= self._finder.oldest]
            self._nan_items = np.concatenate([recent, self.items + np.array(nan_items, int)])
        self.items += len(items)
        self._submit(self._finder.feed(items))
        if self._watch.listening:
            self._watch.heard(samples())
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
        self._nan_items = self._nan_items[:0]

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
            frames = list(map(self._without_nan, frames)) if len(self._nan_items) else frames
            self._batches.append(self._pool.submit(self._outcomes, frames))

    def _finished(self, most_left: int) -> list[Outcome]:
        outcomes = []
        while self._batches and (len(self._batches) > most_left or self._batches[0].done()):
            outcomes += self._batches.popleft().result()
        return outcomes

    def _without_nan(self, frame: Found) -> Found:
        first, end = np.searchsorted(
            self._nan_items, [frame.start, frame.start + self._frame_samples]
        )
        return (
            frame
            if frame.samples is None or first == end
            else Found(frame.start, None, "it holds NaN")
        )

    def _outcomes(self, frames: list[Found]) -> list[Outcome]:
        results = iter(self._receive([each.samples for each in frames if each.samples is not None]))
        return [
            Outcome(start, None, reason)
            if samples is None
            else self._outcome(start, samples, next(results))
            for start, samples, reason in frames
        ]

    def _outcome(self, start: int, samples: np.ndarray, data: Any) -> Outcome:
        if self._watch.judging:
            self._watch.received(
                unpack_unchecked(samples, self._antennas) if self._packed else samples, data
            )
        if damage := getattr(data, "damage", ""):
            return Outcome(start, None, damage)
        return Outcome(start, data, "", samples)


def pieces_of(samples: Any, antennas: int, copy: bool = True) -> Iterator[np.ndarray]:
    """Samples (T, N), or an iterable of such, as short complex64 pieces for a `Scanner`.

    Bad samples fail at once if they are one array, and else when their turn comes.
    """
    rows = isinstance(samples, list | tuple) and len(samples) and np.ndim(samples[0]) < 2
    if rows or hasattr(samples, "__array__") or not isinstance(samples, Iterable):
        samples = [_checked(samples, antennas)]
    return (short for piece in samples for short in short_pieces(piece, antennas, copy))


def short_pieces(piece: Any, antennas: int, copy: bool = True) -> Iterator[np.ndarray]:
    array, step = _checked(piece, antennas), _PIECE_SAMPLES // antennas
    for first in range(0, len(array), step):
        yield stream_samples("samples", array[first : first + step], copy)


def _checked(piece: Any, antennas: int) -> np.ndarray:
    array = checks.numeric_array("samples", piece, ("time", "antennas"))
    checks.same_size("samples", array.shape[1], "antennas", "the receiver", antennas)
    return array
