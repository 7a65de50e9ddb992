"""Flowgraphs. The times include a stock source, and stock blocks that mark the frames."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from gnuradio import blocks as stock
from gnuradio import gr

from gr_onebit import blocks

from .baselines import linear_svc, numpy_newton, real_form
from .measure import Report, peak_megabytes, seconds
from .signals import flat_frame


def _paper_chain() -> list[Any]:
    return [blocks.quantizer(), blocks.channel_estimator(), blocks.detector()]


def _run(chain: Callable[[], Sequence[Any]], items: int) -> None:
    samples = np.vstack([flat_frame(seed=seed)[0] for seed in range(4)])
    feed = [
        stock.vector_source_c(samples.ravel().tolist(), True, 32),
        stock.head(8 * 32, items),
        stock.stream_to_tagged_stream(8, 32, 500, "packet_len"),
    ]
    for block in feed:
        block.set_min_output_buffer(0, 8192)
    top, ours = gr.top_block(), chain()
    top.connect(*feed, *ours, stock.null_sink(4))
    top.run()
    assert ours[-1].frames_processed == items // 500


def flowgraph(report: Report) -> None:
    frame, pilots, channel = flat_frame()
    data, items = frame[len(pilots) :], 1_000_000
    ours, paper, batched = seconds(
        partial(_run, _paper_chain, items),
        partial(linear_svc, real_form(channel), data),
        partial(numpy_newton, real_form(channel), data),
    )
    frame_time = ours / (items / len(frame))
    report.line("quantizer, estimator, detector on one core", ours / items * 1e6, "µs/item")
    report.line("  against LinearSVC, stage 1 alone", paper / frame_time, "times", least=400)
    report.line("  against Newton in NumPy, stage 1 alone", batched / frame_time, "times")


def memory(report: Report) -> None:
    short, long = (peak_megabytes(_run, _paper_chain, items) for items in (10**6, 10**7))
    report.line("a million items through that flowgraph", short, "MB", most=300)
    report.line("growth at ten million", long - short, "MB", most=10)
