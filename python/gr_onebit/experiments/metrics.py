"""What a sweep can measure. Rows, files, the printed table and plots all read `METRICS`."""

import itertools
import math
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import checks
from ..receivers.metrics import bit_errors
from .link import Link
from .method import Method, Outcome
from .tally import Interval, Record, Sums
from .trials import Trial

DEFAULT_METRICS = ("ber", "nmse_db")  # every sweep measures these, whichever it shows

# The factors on the LLRs among which the rate takes the best: 1/64 to 8, with 1 among them.
_LLR_SCALES = 2 ** (np.arange(-12, 7, dtype=np.float32) / 2)

Row = dict[str, Any]


class Frame(NamedTuple):
    """What a metric sees of one frame and one method."""

    link: Link
    trial: Trial
    method: Method
    outcome: Outcome

    @property
    def bits_per_symbol(self) -> int:
        return self.link.sent_waveform.constellation.bits_per_symbol


class Counts(NamedTuple):
    """For a rate of errors: the columns that count them and the trials, and words for both."""

    errors: str
    trials: str
    none: str = "no errors"
    unit: str = "bits"


class Metric(NamedTuple):
    """A row has its value in the column `name`, and its interval in `name`_low and `name`_high.

    Attributes:
        title, label: for its column in the printed table, and for its axis in a plot.
        columns: its part of a row.
        measure: its sums for one frame; None for those that a `Tally` holds.
        counts: None unless it is a rate of errors. With no errors, such a rate's value is None.
        per_user: whether each user has columns of their own; `parts` gives a metric for each.
        style: of its numbers in the printed table.
    """

    name: str
    title: str
    label: str
    columns: Callable[[Record], Row]
    measure: Callable[[Frame], Sums] | None = None
    counts: Counts | None = None
    logarithmic: bool = False
    per_user: bool = False
    needs_llrs: bool = False
    style: str = ""

    def parts(self, rows: Sequence[Row]) -> list["Metric"]:
        """Itself, or one metric for each user in these rows."""
        if not self.per_user or self.counts is None:
            return [self]
        return [
            self._replace(
                name=f"{self.name}_{user}",
                title=f"user {user}: {self.title}",
                counts=self.counts._replace(errors=f"{self.counts.errors}_{user}"),
                per_user=False,
            )
            for user in range(max(len(row[self.name] or ()) for row in rows))
        ]

    def has_no_errors(self, row: Row) -> bool:
        counts = self.counts
        return counts is not None and bool(row.get(counts.trials)) and row.get(counts.errors) == 0

    def cell(self, row: Row) -> str:
        """Its text in the printed table."""
        value, low, high = (row.get(self.name + end) for end in ("", "_low", "_high"))
        if self.counts and self.has_no_errors(row):
            # The "rule of three": the 95 % bound if errors are independent. The interval's high end
            # assumes the worst bursts, and would put the best method above all the others.
            trials, counts = row[self.counts.trials], self.counts
            return f"< {min(3 / trials, 1):.1e} ({counts.none} in {trials:,} {counts.unit})"
        if value is None:
            return "no LLRs" if self.needs_llrs and row["finished"] else ""
        if self.counts:
            return f"{value:.2e} ({low:.1e} to {high:.1e})"
        if "interval" not in self.title or low is None or high is None:
            return format(value, self.style)
        return f"{value:{self.style}} ({low:{self.style}} to {high:{self.style}})"


def _interval(name: str, interval: Interval) -> Row:
    return dict(zip((name, f"{name}_low", f"{name}_high"), interval, strict=True))


def _ber_columns(record: Record) -> Row:
    tally = record.tally
    return {"bits": tally.bits, "errors": tally.errors, **_interval("ber", tally.ber())}


def _nmse_columns(record: Record) -> Row:
    return _interval("nmse_db", record.tally.nmse_db())


def _user_errors(frame: Frame) -> Sums:
    indices = frame.outcome.indices
    if indices is None or not indices.size:
        return Sums.of_frame()
    errors = bit_errors(indices, frame.trial.sent).tolist()
    return Sums.of_frame(errors, indices.size // len(errors) * frame.bits_per_symbol)


def _user_ber_columns(record: Record) -> Row:
    sums = record.sums["user_ber"]
    intervals = [sums.error_rate(user) for user in range(len(sums.totals))]
    row: Row = {"user_bits": sums.trials, "user_ber": [each[0] for each in intervals] or None}
    for user, (errors, interval) in enumerate(zip(sums.totals, intervals, strict=True)):
        row |= {f"user_errors_{user}": errors, **_interval(f"user_ber_{user}", interval)}
    return row


def _information(frame: Frame) -> Sums:
    """Bits a symbol and user, for each of the scales s: the generalized mutual information.

    Each bit gives 1 − log2(1 + exp(−s L)), where L is its LLR, signed to be positive if it is
    right. A decoder that takes the bits as independent achieves this rate for any s, so the best s
    forgives LLRs that are all too large or too small (Martinez and others, 2009).
    """
    if frame.outcome.llr is None or not frame.trial.sent.size:
        return Sums.of_frame()
    width = frame.bits_per_symbol
    bits = np.unpackbits(frame.trial.sent.reshape(-1, 1), axis=1)[:, -width:]
    llr = frame.outcome.llr().reshape(bits.shape)
    sizes, against = np.abs(llr), np.maximum(np.where(bits, -llr, llr), 0).mean(dtype=float)
    losses = (
        float(scale) * against + np.log1p(np.exp(-scale * sizes)).mean(dtype=float)
        for scale in _LLR_SCALES
    )
    return Sums.of_frame([width * (1 - float(loss) / math.log(2)) for loss in losses])


def _rate_columns(record: Record) -> Row:
    sums = record.sums["rate"]
    best = int(np.argmax(sums.totals)) if sums.measured else 0
    return _interval("rate", _not_negative(sums.mean(best)))


def _lost_packets(frame: Frame) -> Sums:
    packets = frame.outcome.packets
    if packets is None or frame.outcome.llr is None:
        return Sums.of_frame()
    return Sums.of_frame([packets.count(None)], len(packets))


def _packet_columns(record: Record) -> Row:
    sums = record.sums["packet_loss"]
    counts = {"packets": sums.trials, "packets_lost": sum(sums.totals)}
    return counts | _interval("packet_loss", sums.error_rate())


def _time(frame: Frame) -> Sums:
    """Of a second run, so that neither setting up nor the other metrics count."""
    start = time.perf_counter()
    frame.method.outcome(frame.link, frame.trial)
    return Sums.of_frame([time.perf_counter() - start])


def _time_columns(record: Record) -> Row:
    return _interval("seconds", _not_negative(record.sums["seconds"].mean()))


def _not_negative(interval: Interval) -> Interval:
    value, low, high = (None if x is None else max(x, 0.0) for x in interval)
    return value, low, high


_TABLE = (
    Metric(
        "ber",
        "BER (95 % interval)",
        "Bit error rate",
        _ber_columns,
        counts=Counts("errors", "bits"),
        logarithmic=True,
    ),
    Metric(
        "nmse_db",
        "NMSE dB",
        "Error of the channel estimate, NMSE (dB)",
        _nmse_columns,
        style="7.2f",
    ),
    Metric(
        "user_ber",
        "BER (95 % interval)",
        "Each user's bit error rate",
        _user_ber_columns,
        _user_errors,
        Counts("user_errors", "user_bits"),
        logarithmic=True,
        per_user=True,
    ),
    Metric(
        "rate",
        "rate (95 % interval)",
        "Achievable rate (bits per symbol and user)",
        _rate_columns,
        _information,
        needs_llrs=True,
        style=".3f",
    ),
    Metric(
        "packet_loss",
        "packet loss (95 % interval)",
        "Packet loss",
        _packet_columns,
        _lost_packets,
        Counts("packets_lost", "packets", "no losses", "packets"),
        logarithmic=True,
        needs_llrs=True,
    ),
    Metric(
        "seconds",
        "seconds a frame (95 % interval)",
        "Time for one frame (s)",
        _time_columns,
        _time,
        logarithmic=True,
        style=".2e",
    ),
)
METRICS = {metric.name: metric for metric in _TABLE}


def check_metrics(metrics: Any, code: str | None) -> list[str]:
    """The names, from one or several. None is the default, and with a code the packet loss too."""
    if metrics is None:
        return [*DEFAULT_METRICS, *["packet_loss"] * (code is not None)]
    try:
        given = [metrics] if isinstance(metrics, str) else list(metrics)
    except TypeError:
        raise TypeError(f"metrics: got {metrics!r}, expected a name or a list of names") from None
    names = list(dict.fromkeys(checks.choice("metrics", name, list(METRICS)) for name in given))
    if not names:
        raise ValueError(f"metrics: got none, expected one or more of {', '.join(METRICS)}")
    if "packet_loss" in names and code is None:
        raise ValueError(
            "metrics: got packet_loss, but the link has no code; expected one, such as "
            "Link(code='ldpc-1/2') or --code ldpc-1/2"
        )
    return names


def with_sums(names: Sequence[str]) -> list[str]:
    """Those of the metrics that a `Tally` does not hold."""
    return [name for name in names if METRICS[name].measure]


def has_errors(record: Record, least: int) -> bool:
    """Whether each rate of errors that can be measured rests on this many."""
    others = (sums.totals for name, sums in record.sums.items() if METRICS[name].counts)
    counts = itertools.chain([record.tally.errors] if record.tally.bits else [], *others)
    return all(count >= least for count in counts)
