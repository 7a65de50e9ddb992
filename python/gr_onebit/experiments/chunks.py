"""A worker's share of a sweep: a few frames of one point, through each method."""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

from ..receivers.metrics import bit_errors, channel_error
from .coded import packet_format
from .link import Link
from .method import Method, Outcome
from .metrics import METRICS, Frame
from .own_code import with_origin
from .results import Results
from .tally import Record, Sums, Tally, Witness
from .trials import Trial
from .witness import own_parts, prints_of

CHUNK_FRAMES = 10  # part of the file format: it decides which random numbers a frame gets


class Chunk(NamedTuple):
    link: Link
    methods: dict[str, Method]
    metrics: Sequence[str]  # besides those that a Tally holds
    seed: int
    first: int
    frames: int
    point: str  # for error messages
    most_errors: dict[str, int]  # for methods that need a witness: those of the one that they have


def chunk_of(
    results: Results, links: list[Link], methods: dict[str, Method], point: int, first: int
) -> Chunk:
    """The frames from `first` on, for the methods that have not had them with every metric."""
    settings, link = results.settings, links[point]
    records = dict(zip(methods, results._records[point], strict=True))
    due = {label: methods[label] for label, record in records.items() if record.frames <= first}
    most_errors = {
        label: record.witness.errors if record.witness else -1
        for label, record in records.items()
        if own_parts(link) or own_parts(methods[label])
    }
    frames = min(CHUNK_FRAMES, settings["max_frames"] - first)
    metrics, where = list(results._records[point][0].sums), point_in_words(results, point)
    return Chunk(link, due, metrics, settings["seed"], first, frames, where, most_errors)


def point_in_words(results: Results, point: int) -> str:
    return f"{results.settings['axis']} = {results.settings['values'][point]}"


def run_chunk(chunk: Chunk) -> dict[str, Record]:
    link, most_errors = chunk.link, dict(chunk.most_errors)
    tallies, witnesses = dict.fromkeys(chunk.methods, Tally()), {}
    sums = {label: dict.fromkeys(chunk.metrics, Sums()) for label in chunk.methods}
    measures = {name: measure for name in chunk.metrics if (measure := METRICS[name].measure)}
    bits_per_symbol = link.sent_waveform.constellation.bits_per_symbol
    packets = packet_format(link.sent_waveform) if "packet_loss" in measures else None
    with one_thread():
        trials = link.trials(chunk.seed, chunk.first, chunk.frames)
        for number, trial in enumerate(trials, chunk.first):
            for label, method in chunk.methods.items():
                try:
                    outcome = method.outcome(link, trial, packets)
                    for name, measure in measures.items():
                        frame = Frame(link, trial, method, outcome)
                        sums[label][name] = sums[label][name].plus(measure(frame))
                except Exception as failure:
                    blame(failure, label, chunk.point)
                tally = _tally(outcome, trial, bits_per_symbol)
                tallies[label] = tallies[label].plus(tally)
                if tally.errors > most_errors.get(label, math.inf):
                    most_errors[label], prints = tally.errors, prints_of(method, trial, outcome)
                    witnesses[label] = Witness(number, tally.errors, prints)
    return {label: Record(tallies[label], sums[label], witnesses.get(label)) for label in tallies}


def _tally(outcome: Outcome, trial: Trial, bits_per_symbol: int) -> Tally:
    estimate, indices = outcome.channel, outcome.indices
    bits = 0 if indices is None else indices.size * bits_per_symbol
    wrong = int(bit_errors(indices, trial.sent).sum()) if indices is not None and bits else 0
    error = 0.0 if estimate is None else channel_error(estimate, trial.channel)
    return Tally(1, bits, wrong, wrong**2, int(estimate is not None), error, error**2)


def blame(failure: Exception, label: str, point: str) -> NoReturn:
    if (marked := with_origin(failure, f"in the method {label!r}, at {point}")) is failure:
        raise failure
    raise marked from failure


def one_thread() -> Any:
    """A context without a threaded BLAS, which rounds differently on each machine."""
    return _thread_pools().limit(limits=1)


@functools.cache
def _thread_pools() -> Any:
    import scipy.special  # noqa: F401 - its BLAS must be loaded to be limited
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
