"""The flat SVM on frames (count, 500, 32) of signs, with names that commit c936d89 has."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks as stock
from gnuradio import gr

import gr_onebit as ob
from gr_onebit import blocks

_PILOTS = ob.make_pilots(4, 20)
# Each takes a frame and its channel.
CALLS: dict[str, Callable[[np.ndarray, np.ndarray], Any]] = {
    "estimate_channel": lambda frame, _: ob.estimate_channel(frame[:20], _PILOTS),
    "detect": lambda frame, channel: ob.detect(frame[20:], channel),
    "receive, svm": lambda frame, _: ob.receive(frame, _PILOTS, refinements=0),
    "receive, svm:1": lambda frame, _: ob.receive(frame, _PILOTS),
}
SEPARATE = "quantizer, estimator and detector blocks"
CHAINS: dict[str, Callable[[], list[Any]]] = {
    SEPARATE: lambda: [blocks.quantizer(), blocks.channel_estimator(), blocks.detector()],
    "receiver block, svm": lambda: [blocks.receiver(refinements=0)],
    "receiver block, svm:1": lambda: [blocks.receiver()],
}


def library(name: str, frames: np.ndarray, channels: np.ndarray, loops: int) -> float:
    began = time.perf_counter()
    for _ in range(loops):
        for frame, channel in zip(frames, channels, strict=True):
            CALLS[name](frame, channel)
    return time.perf_counter() - began


def flowgraph(name: str, frames: np.ndarray, loops: int) -> float:
    """A stock source of tagged frames → the chain → Head → Null Sink."""
    gr.logging().set_default_level(gr.log_levels.err)  # Head cuts the last frame short
    length = pmt.intern("packet_len"), pmt.from_long(500), pmt.PMT_F
    tags = [gr.python_to_tag((500 * number, *length)) for number in range(len(frames))]
    source = stock.vector_source_c(frames.ravel().tolist(), True, 32, tags)
    source.set_min_output_buffer(0, 8192)
    top, chain, count = gr.top_block(), CHAINS[name](), loops * len(frames)
    top.connect(source, *chain, stock.head(4, count * 480), stock.null_sink(4))
    began = time.perf_counter()
    top.run()
    elapsed = time.perf_counter() - began
    if chain[-1].frames_processed < count:
        raise RuntimeError(f"{name}: {chain[-1].frames_processed} of {count} frames came out")
    return elapsed
