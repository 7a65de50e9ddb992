"""A worker's share of a sweep: a few frames of one point, through each method."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..receivers.metrics import bit_errors, channel_error
from .coded import packet_format
from .link import Link
from .method import Method
from .metrics import METRICS, Frame
from .own_code import with_origin
from .tally import Record, Sums, Tally

CHUNK_FRAMES = 10  # part of the file format: it decides which random numbers a frame gets


class Chunk(NamedTuple):
    link: Link
    methods: dict[str, Method]
    metrics: Sequence[str]  # besides those that a Tally holds
    seed: int
    first: int
    frames: int
    point: str  # for error messages


def run_chunk(chunk: Chunk) -> dict[str, Record]:
    link = chunk.link
    records = dict.fromkeys(chunk.methods, Record(Tally(), dict.fromkeys(chunk.metrics, Sums())))
    measures = {name: measure for name in chunk.metrics if (measure := METRICS[name].measure)}
    bits_per_symbol = link.sent_waveform.constellation.bits_per_symbol
    packets = packet_format(link.sent_waveform) if "packet_loss" in measures else None
    with one_thread():
        for number, trial in enumerate(link.trials(chunk.seed, chunk.first, chunk.frames)):
            for label, method in chunk.methods.items():
                with blaming(label, chunk.point):
                    outcome = method.outcome(link, trial, packets)
                    again = functools.partial(method.outcome, link, trial)
                    frame = Frame(trial.sent, bits_per_symbol, outcome, again)
                    sums = {name: measure(frame) for name, measure in measures.items()}
                estimate, indices = outcome.channel, outcome.indices
                bits = 0 if indices is None else indices.size * bits_per_symbol
                wrong = int(bit_errors(indices, trial.sent).sum()) if bits else 0
                error = 0.0 if estimate is None else channel_error(estimate, trial.channel)
                tally = Tally(1, bits, wrong, wrong**2, int(estimate is not None), error, error**2)
                records[label] = records[label].plus(Record(tally, sums), number)
    return records


@contextlib.contextmanager
def blaming(label: str, point: str) -> Iterator[None]:
    try:
        yield
    except Exception as failure:
        if (marked := with_origin(failure, f"in the method {label!r}, at {point}")) is failure:
            raise
        raise marked from failure


def one_thread() -> Any:
    """A context without a threaded BLAS, which rounds differently on each machine."""
    return _thread_pools().limit(limits=1)


@functools.cache
def _thread_pools() -> Any:
    import scipy.special  # noqa: F401 - its BLAS must be loaded to be limited
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
