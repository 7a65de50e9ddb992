"""Where a sweep's chunks run: on the local cores through joblib, or on a Dask cluster."""

import contextlib
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any, NamedTuple

from .. import checks

_CONNECT_SECONDS = 5
_NO_WORKER_SECONDS = 30


class Workers(NamedTuple):
    size: Callable[[], int]
    run: Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]  # as map: results in order


@contextlib.contextmanager
def local(jobs: int | None) -> Iterator[Workers]:
    import joblib

    count = joblib.cpu_count() if jobs is None else checks.whole_number("jobs", jobs, 1, 4096)
    with joblib.Parallel(count, max_nbytes=None) as parallel:

        def run(work: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
            try:
                return parallel(map(joblib.delayed(work), chunks))
            except BrokenExecutor as error:
                raise ChildProcessError(
                    f"jobs: one of {count} workers died, most likely for lack of memory; try fewer"
                ) from error

        yield Workers(lambda: count, run)


@contextlib.contextmanager
def cluster(address: str) -> Iterator[Workers]:
    """Dask runs the chunks of a worker that dies again on another."""
    try:
        import distributed
    except ImportError as error:
        raise ImportError("scheduler: needs Dask; pip install 'dask[distributed]'") from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise ConnectionError(f"scheduler: cannot reach {address}: {error}") from error

    def count() -> int:
        return sum(client.nthreads().values())

    def run(work: Callable[[Any], Any], chunks: Sequence[Any]) -> list[Any]:
        futures, last_seen = client.map(work, chunks, pure=False), time.monotonic()
        while True:
            with contextlib.suppress(distributed.TimeoutError):
                distributed.wait(futures, timeout=1)
                return client.gather(futures)
            if count():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _NO_WORKER_SECONDS:
                raise ConnectionError(f"scheduler: {address} has no workers; start a dask worker")

    with client:
        try:
            yield Workers(count, run)
        except Exception as error:
            lost = client.status != "running" or "Cancelled" in type(error).__name__
            if lost or isinstance(error, distributed.KilledWorker):
                raise ConnectionError(f"scheduler: lost the work on {address}: {error}") from error
            raise
