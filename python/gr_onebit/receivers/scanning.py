"""From a stream of samples to received frames: one chain for the library and the commands."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from ..air.quantizer import holds_nan
from ..sync.finder import Found, FrameFinder
from .detection import Detection


class Break(NamedTuple):
    """Stands between two pieces of a stream where samples were lost, and says how we know."""

    cause: str


class Outcome(NamedTuple):
    """A frame's first item, its data and its samples; or None for those two, and why."""

    start: int
    data: Detection | None
    reason: str = ""
    samples: np.ndarray | None = None


def receive_all(
    pieces: Iterable[np.ndarray | Break],
    finder: FrameFinder,
    receive: Callable[[np.ndarray], Detection],
    threads: int,
) -> Iterator[Outcome]:
    """Each frame in turn. Only a few pieces are held at a time, however long the stream is."""

    def received(frames: list[Found]) -> list[Outcome]:
        return [_outcome(frame, receive) for frame in frames]

    with ThreadPoolExecutor(threads) as pool:
        queue: deque[Future[list[Outcome]]] = deque()
        try:
            for frames in _found(pieces, finder):
                queue.append(pool.submit(received, frames))
                if len(queue) > threads:
                    yield from queue.popleft().result()
            while queue:
                yield from queue.popleft().result()
        finally:
            pool.shutdown(cancel_futures=True)


def _found(pieces: Iterable[np.ndarray | Break], finder: FrameFinder) -> Iterator[list[Found]]:
    for piece in pieces:
        yield finder.flush(piece.cause) if isinstance(piece, Break) else finder.feed(piece)
    yield finder.flush("the end of the recording", at_end=True)


def _outcome(frame: Found, receive: Callable[[np.ndarray], Detection]) -> Outcome:
    if frame.samples is None:
        return Outcome(frame.start, None, frame.reason)
    if holds_nan(frame.samples):
        return Outcome(frame.start, None, "it holds NaN")
    return Outcome(frame.start, receive(frame.samples), "", frame.samples)
