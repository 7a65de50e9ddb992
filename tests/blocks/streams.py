"""Running blocks on given items and tags, always with a time-out."""

import threading
from dataclasses import dataclass

import numpy as np
import pmt
from gnuradio import blocks, gr

SOURCES = {"c": blocks.vector_source_c, "u": blocks.vector_source_b}
SINKS = {"c": blocks.vector_sink_c, "u": blocks.vector_sink_b, "f": blocks.vector_sink_f}


def run(top, chunk=10_000_000, timeout=60):
    top.start(chunk)
    finish(top, timeout)


def finish(top, timeout=60):
    waiter = threading.Thread(target=top.wait, daemon=True)
    waiter.start()
    waiter.join(timeout)
    if waiter.is_alive():
        top.stop()
        raise TimeoutError("the flowgraph hangs")


def as_pmt(value):
    if isinstance(value, np.ndarray):
        make = pmt.init_u8vector if value.dtype == np.uint8 else pmt.init_c32vector
        return make(value.size, value.ravel().tolist())
    if isinstance(value, tuple):  # a radio's time
        return pmt.make_tuple(pmt.from_uint64(value[0]), pmt.from_double(value[1]))
    return pmt.to_pmt(value)


def source(items, tags=()):
    made = [
        gr.python_to_tag((int(at), pmt.intern(key), as_pmt(v), pmt.PMT_F)) for at, key, v in tags
    ]
    return SOURCES[items.dtype.kind](items.ravel().tolist(), False, items.shape[1], made)


@dataclass
class Output:
    items: np.ndarray
    tags: list

    def tagged(self, key):
        return [(at, value) for at, name, value in self.tags if name == key]


def through(chain, items, tags=(), chunk=10_000_000, ports=1):
    """What comes out of each of the last block's first `ports` outputs."""
    top = gr.top_block()
    top.connect(source(items, tags), *chain)
    types = chain[-1].out_sig().port_types(ports)
    sinks = [SINKS[kind.base.kind](kind.shape[0]) for kind in types]
    for port, sink in enumerate(sinks):
        top.connect((chain[-1], port), sink)
    run(top, chunk)
    return [
        Output(
            np.array(sink.data(), kind.base).reshape(-1, kind.shape[0]),
            [(tag.offset, str(tag.key), pmt.to_python(tag.value)) for tag in sink.tags()],
        )
        for sink, kind in zip(sinks, types, strict=True)
    ]


class Stream:
    """Builds items and tags, frame by frame."""

    def __init__(self, length_key="packet_len"):
        self.parts, self.tags, self.length, self.length_key = [], [], 0, length_key

    def add(self, items, length=None, **tags):
        """`length` is what the length tag claims; None leaves the items outside any frame."""
        if length is not None:
            tags[self.length_key] = length
        self.tags += [(self.length, key, value) for key, value in tags.items()]
        self.parts.append(items)
        self.length += len(items)

    @property
    def items(self):
        return np.concatenate(self.parts)
