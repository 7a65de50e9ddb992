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
    """

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._executor: ThreadPoolExecutor | None = None
        self._jobs: deque[Future[Value] | Callable[[], Value]] = deque()

    def __len__(self) -> int:
        """The jobs whose results have not been taken."""
        return len(self._jobs)

    def submit(self, job: Callable[[], Value]) -> None:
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

    def __getstate__(self) -> dict[str, Any]:
        """Jobs with threads are finished first, and their results are kept."""
        jobs = [partial(_given, j.result()) if isinstance(j, Future) else j for j in self._jobs]
        return {"threads": self.threads, "_executor": None, "_jobs": deque(jobs)}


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
