"""Flowgraphs. The times include setting up, and a stock source of tagged frames."""

import statistics
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

from gr_onebit import blocks
from gr_onebit.solvers.options import DEFAULT_SVM
from gr_onebit.solvers.svm import solve_svms

from .baselines import linear_svc, numpy_newton, real_form
from .measure import Report, on_cores, peak_megabytes, seconds
from .signals import flat_frame


def _paper_chain() -> list[Any]:
    return [blocks.quantizer(), blocks.channel_estimator(), blocks.detector()]


def _run(chain: Callable[[], Sequence[Any]], items: int) -> None:
    samples = np.vstack([flat_frame(seed=seed)[0] for seed in range(4)])
    length = pmt.intern("packet_len"), pmt.from_long(500), pmt.PMT_F
    tags = [gr.python_to_tag((start, *length)) for start in range(0, len(samples), 500)]
    source = stock.vector_source_c(samples.ravel().tolist(), True, 32, tags)
    source.set_min_output_buffer(0, 8192)
    gr.logging().set_default_level(gr.log_levels.err)  # Head cuts the last frame short
    top, ours = gr.top_block(), chain()
    top.connect(source, *ours, stock.head(4, items // 500 * 480), stock.null_sink(4))
    top.run()
    assert ours[-1].frames_processed >= items // 500


def flowgraph(report: Report) -> None:
    frame, pilots, channel = flat_frame()
    data, items = frame[len(pilots) :], 2_000_000
    ours, paper, batched = seconds(
        partial(_run, _paper_chain, items),
        partial(linear_svc, real_form(channel), data),
        partial(numpy_newton, real_form(channel), data),
    )
    frame_time = ours / (items / len(frame))
    report.line("quantizer, estimator, detector on one core", ours / items * 1e6, "µs/item")
    report.line("  against LinearSVC, stage 1 alone", paper / frame_time, "times", least=400)
    report.line("  against Newton in NumPy, stage 1 alone", batched / frame_time, "times")


def _receiver(refinements: int, threads: int, method: str = "svm") -> list[Any]:
    return [blocks.receiver(method=method, refinements=refinements, threads=threads)]


def _radio_chain() -> list[Any]:
    return [blocks.frame_sync(), *_receiver(0, 2)]


def _solve(frame: np.ndarray, channel: np.ndarray, threads: int) -> None:
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda _: solve_svms(channel, frame, DEFAULT_SVM), range(100)))


def threads(report: Report) -> None:
    """Both cores are free for either run, so with one thread the source has a core of its own."""
    items = 1_000_000
    chains: list[Any] = [
        partial(_receiver, refinements, count) for refinements in (0, 1) for count in (1, 2)
    ]
    chains += [partial(_receiver, 0, count, "turbo") for count in (1, 2)]
    frame, _, channel = flat_frame(data_length=20_000)
    with on_cores(2):
        works = [partial(_run, chain, items) for chain in [*chains, _radio_chain]]
        works += [partial(_solve, frame, channel, count) for count in (1, 2)]
        *times, synced, alone, paired = seconds(*works, rounds=5)
    report.line("the kernel alone, as the machine allows: two against one", alone / paired, "times")
    for label, (one, two) in [
        ("pilots only", times[:2]),
        ("joint", times[2:4]),
        ("turbo", times[4:]),
    ]:
        report.line(f"receiver, {label}: two threads against one", one / two, "times")
        report.line("  over the kernel's gain", one / two / (alone / paired), "", least=0.85)
        report.line("  sustained, against 1.92", items / two / 1e6, "Msample/s")
    report.line(
        "frame_sync and receiver, pilots only: sustained", items / synced / 1e6, "Msample/s"
    )


class _Metronome(gr.sync_block):
    """Puts out one frame each time it is told to, and notes when."""

    def __init__(self) -> None:
        super().__init__("metronome", None, [(np.complex64, 32)])
        self.set_output_multiple(500)
        self.set_min_output_buffer(0, 8192)
        self.go, self.sent = threading.Semaphore(0), 0.0
        self._frame = flat_frame()[0]

    def work(self, input_items: Any, output_items: Any) -> int:
        if not self.go.acquire(timeout=1):
            return -1
        output_items[0][:500] = self._frame
        self.add_item_tag(0, self.nitems_written(0), pmt.intern("packet_len"), pmt.from_long(500))
        self.sent = time.perf_counter()
        return 500


class _Stopwatch(gr.sync_block):
    def __init__(self, metronome: _Metronome, frames: int) -> None:
        super().__init__("stopwatch", [(np.uint8, 4)], None)
        self.delays: list[float] = []
        self._metronome, self._frames = metronome, frames

    def work(self, input_items: Any, output_items: Any) -> int:
        if (self.nitems_read(0) + len(input_items[0])) % 480 == 0:
            self.delays.append(time.perf_counter() - self._metronome.sent)
            if len(self.delays) < self._frames:
                self._metronome.go.release()
        return len(input_items[0])


def latency(report: Report) -> None:
    """From a frame's last sample in to its last index out, in an otherwise idle flowgraph."""
    for label, refinements in [("pilots only", 0), ("joint", 1)]:
        top, source = gr.top_block(), _Metronome()
        sink = _Stopwatch(source, 2000)
        top.connect(source, *_receiver(refinements, 1), sink)
        source.go.release()
        top.run()
        report.line(f"receiver, {label}: median", statistics.median(sink.delays) * 1e3, "ms")
        report.line("  99th percentile", np.percentile(sink.delays, 99) * 1e3, "ms")


def memory(report: Report) -> None:
    short, long = (peak_megabytes(_run, _paper_chain, items) for items in (10**6, 10**7))
    report.line("a million items through that flowgraph", short, "MB", most=300)
    report.line("growth at ten million", long - short, "MB", most=10)
