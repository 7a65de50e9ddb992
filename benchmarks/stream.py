"""The flat SVM in flowgraphs. The times include a stock source of tagged frames."""

import statistics
import threading
import time
from functools import partial
from typing import Any

import numpy as np
import pmt
from gnuradio import gr

from gr_onebit import blocks

from .baselines import linear_svc, numpy_newton, real_form
from .measure import Report, peak_megabytes, seconds
from .releases import Turns
from .runs import svm
from .signals import flat_frame

FIRST_RELEASE = "c936d89"


def _frames() -> tuple[np.ndarray, np.ndarray]:
    """Four frames, and their channels."""
    frames, _, channels = zip(*(flat_frame(seed=seed) for seed in range(4)), strict=True)
    return np.array(frames), np.array(channels)


def against_first_release(report: Report, turns: Turns) -> None:
    """The flat SVM on one core, in the library and as blocks."""
    frames, channels = _frames()
    runs = {name: partial(svm.library, name, frames, channels) for name in svm.CALLS}
    runs |= {name: partial(svm.flowgraph, name, frames) for name in svm.CHAINS}
    with turns.sides(FIRST_RELEASE) as sides:
        for name, run in runs.items():
            today, earlier = turns.times(sides, run)
            report.line(name, today / len(frames) * 1e6, "µs/frame")
            report.line(f"  against {FIRST_RELEASE}", earlier / today, "times", least=1)


def _run_separate_blocks(items: int) -> None:
    frames, _ = _frames()
    svm.flowgraph(svm.SEPARATE, frames, items // (500 * len(frames)))


def flowgraph(report: Report) -> None:
    frame, pilots, channel = flat_frame()
    data, items = frame[len(pilots) :], 2_000_000
    ours, paper, batched = seconds(
        partial(_run_separate_blocks, items),
        partial(linear_svc, real_form(channel), data),
        partial(numpy_newton, real_form(channel), data),
    )
    frame_time = ours / (items / len(frame))
    report.line("quantizer, estimator, detector on one core", ours / items * 1e6, "µs/item")
    report.line("  against LinearSVC, stage 1 alone", paper / frame_time, "times", least=400)
    report.line("  against Newton in NumPy, stage 1 alone", batched / frame_time, "times")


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
        top.connect(source, blocks.receiver(refinements=refinements), sink)
        source.go.release()
        top.run()
        report.line(f"receiver, {label}: median", statistics.median(sink.delays) * 1e3, "ms")
        report.line("  99th percentile", np.percentile(sink.delays, 99) * 1e3, "ms")


def memory(report: Report) -> None:
    short, long = (peak_megabytes(_run_separate_blocks, items) for items in (10**6, 10**7))
    report.line("a million items through that flowgraph", short, "MB", most=300)
    report.line("growth at ten million", long - short, "MB", most=10)
