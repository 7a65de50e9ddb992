"""Timing, memory, and the lines that report them."""

import contextlib
import multiprocessing
import os
import platform
import re
import statistics
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

_CORES = sorted(os.sched_getaffinity(0))


def processor() -> str:
    name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{name[1] if name else platform.machine()}, {len(_CORES)} cores"


@contextlib.contextmanager
def on_cores(count: int) -> Iterator[None]:
    """Confines this thread, and those it starts."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, _CORES[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def seconds(*works: Callable[[], Any], rounds: int = 5) -> list[float]:
    """The median time of each. They take turns, so that a slow spell slows all alike."""
    times: list[list[float]] = [[] for _ in works]
    for _ in range(rounds):
        for work, record in zip(works, times, strict=True):
            start, calls = time.perf_counter(), 0
            while (elapsed := time.perf_counter() - start) < 0.1 or not calls:
                work()
                calls += 1
            record.append(elapsed / calls)
    return [statistics.median(record) for record in times]


def megabytes(field: str) -> float:
    """This process's memory: "VmRSS" is resident now, and "VmHWM" the peak of that."""
    size = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert size
    return int(size[1]) * 1024 / 1e6


def _peak_after(work: Callable[..., Any], *arguments: Any) -> float:
    work(*arguments)
    return megabytes("VmHWM")


def peak_megabytes(work: Callable[..., Any], *arguments: Any) -> float:
    """The peak resident memory of a new process that does the work."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_peak_after, work, *arguments).result()


class Report:
    def __init__(self) -> None:
        self.missed = False

    def line(
        self,
        label: str,
        value: float,
        unit: str,
        *,
        least: float | None = None,
        most: float | None = None,
    ) -> None:
        verdict = ""
        if least is not None or most is not None:
            met = (least is None or value >= least) and (most is None or value <= most)
            self.missed |= not met
            target = f"at least {least:g}" if least is not None else f"at most {most:g}"
            verdict = f"{target}: {'met' if met else 'MISSED'}"
        digits = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
        print(f"  {label:<62}{digits:>10} {unit:<10}{verdict}".rstrip(), flush=True)
