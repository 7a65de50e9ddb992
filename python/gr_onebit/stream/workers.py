"""The pool of threads that all streams use. Results come back in the order of their jobs."""

import os
import threading
import weakref
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, Generic, TypeVar

Value = TypeVar("Value")

_THREAD_NAME = "onebit-worker"
_with_threads: "weakref.WeakSet[Workers[Any]]" = weakref.WeakSet()


class Workers(Generic[Value]):
    """Jobs begin in the order in which they were submitted. Use it from one thread at a time.

    With no threads, a job runs on the caller's thread when its result is taken. Threads start with
    the first job, and again after `stop`, a fork or a pickle.

    Args:
        then: is given each result as soon as it and all before it are there, on a worker's thread.
    """

    def __init__(self, threads: int, then: Callable[[Value], None] | None = None) -> None:
        self.threads, self._then = threads, then
        self._in_order = _InOrder(then) if then else None
        self._executor: ThreadPoolExecutor | None = None
        self._jobs: deque[Future[Value] | Callable[[], Value]] = deque()

    def __len__(self) -> int:
        """The jobs whose results have not been taken."""
        return len(self._jobs)

    def submit(self, job: Callable[[], Value]) -> None:
        if self._in_order:
            job = self._in_order.wrap(job)
        if self.threads and self._executor is None:
            self._executor = ThreadPoolExecutor(self.threads, _THREAD_NAME)
            _with_threads.add(self)
        self._jobs.append(self._executor.submit(job) if self._executor else job)

    def ready(self, seconds: float = 0) -> bool:
        """Whether `take` has a result that needs no more waiting, now or within `seconds`."""
        if not self._jobs:
            return False
        job = self._jobs[0]
        if not isinstance(job, Future) or job.done():
            return True
        return seconds > 0 and bool(wait([job], seconds).done)

    def take(self) -> Value:
        """Waits for the oldest job, and returns its result or raises its exception."""
        job = self._jobs.popleft()
        return job.result() if isinstance(job, Future) else job()

    def stop(self, forget: bool = False) -> None:
        """End the threads once all jobs have run; or `forget` the jobs and their results."""
        if self._executor is not None:
            self._executor.shutdown(cancel_futures=forget)
            self._executor = None
        if forget:
            self._jobs.clear()
            self._in_order = _InOrder(self._then) if self._then else None

    def __getstate__(self) -> dict[str, Any]:
        """Jobs with threads are finished first, and their results are kept."""
        jobs = [partial(_given, j.result()) if isinstance(j, Future) else j for j in self._jobs]
        return vars(self) | {"_executor": None, "_jobs": deque(jobs)}


class _InOrder(Generic[Value]):
    """Passes results on in the order of their jobs. No thread waits for an earlier job."""

    def __init__(self, then: Callable[[Value], None]) -> None:
        self._then, self._lock = then, threading.Lock()
        self._slots: deque[list[Value]] = deque()  # each is empty until its job has run

    def wrap(self, job: Callable[[], Value]) -> Callable[[], Value]:
        slot: list[Value] = []
        self._slots.append(slot)
        return partial(self._run, job, slot)

    def _run(self, job: Callable[[], Value], slot: list[Value]) -> Value:
        slot.append(job())
        with self._lock:
            while self._slots and self._slots[0]:
                self._then(self._slots.popleft()[0])
        return slot[0]


def _given(value: Value) -> Value:
    return value


def _finish_jobs() -> None:
    """A child process gets no threads, so a job that is under way would never end there."""
    if not threading.current_thread().name.startswith(_THREAD_NAME):
        jobs = [job for workers in list(_with_threads) for job in list(workers._jobs)]
        wait([job for job in jobs if isinstance(job, Future) and not job.done()])


def _forget_threads() -> None:
    for workers in _with_threads:
        workers._executor = None


os.register_at_fork(before=_finish_jobs, after_in_child=_forget_threads)
