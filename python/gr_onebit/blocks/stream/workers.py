"""Processes frames, on threads or on demand, and gives the results in order."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any, NamedTuple

import numpy as np

from .frames import Frame


class Output(NamedTuple):
    """A frame's items for each port, and its tags as (offset, key, value, source), in PMTs."""

    length: int
    arrays: list[np.ndarray]
    tags: list[tuple[Any, ...]]


Result = tuple[Frame, Output | Exception]

_RESERVE_BYTES = 1 << 22  # for each thread


class Workers:
    """Threads take several frames at a time, because waking a thread costs a tenth of a frame."""

    def __init__(self, process: Callable[[Frame], Output | Exception], threads: int) -> None:
        self._process, self._threads = process, threads
        self._pool: ThreadPoolExecutor | None = None
        self._waiting: deque[tuple[list[Frame], Future[list[Result]] | None]] = deque()
        self._finished: deque[Result] = deque()
        self._stopping = False

    def start(self) -> None:
        self._stopping = False
        if self._threads > 1:
            self._pool = ThreadPoolExecutor(self._threads)

    def stop(self) -> None:
        """What has not been processed stays, for when the flowgraph starts again."""
        self._stopping = True
        if self._pool:
            self._pool.shutdown()
            self._pool = None

    def add(self, frames: list[Frame]) -> None:
        size = max(len(frames) // self._threads, 1) if self._pool else 1
        for first in range(0, len(frames), size):
            batch = frames[first : first + size]
            self._waiting.append(
                (batch, self._pool.submit(self._run, batch) if self._pool else None)
            )

    def __bool__(self) -> bool:
        return bool(self._waiting or self._finished)

    @property
    def have_room(self) -> bool:
        """Whether to take more frames: threads need a reserve, but memory must be bounded."""
        if self._pool is None:
            return not self
        held = sum(len(batch) * batch[0].samples.nbytes for batch, _ in self._waiting)
        wanted = 3 if held < self._threads * _RESERVE_BYTES else 1
        return len(self._waiting) <= wanted * self._threads

    @property
    def busy(self) -> bool:
        """Whether `next` would have to wait for a thread."""
        future = None if self._finished else self._waiting[0][1]
        return future is not None and not future.done()

    def next(self, seconds: float) -> Result | None:
        """The oldest frame's result; None if a thread has not finished it in time."""
        if not self._finished:
            batch, future = self._waiting[0]
            if future and not wait([future], seconds).done:
                return None
            done = future.result() if future else self._run(batch)
            self._waiting.popleft()
            self._waiting.extendleft(([frame], None) for frame in reversed(batch[len(done) :]))
            self._finished.extend(done)
        return self._finished.popleft() if self._finished else None

    def _run(self, frames: list[Frame]) -> list[Result]:
        return [(frame, self._process(frame)) for frame in frames if not self._stopping]
