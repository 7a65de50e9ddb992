"""Where the samples of one file lie in the radio's stream, by its counters and time stamps."""

import itertools
import warnings
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

HOST_JITTER = 0.01  # seconds: the most that we put down to a computer's clock
CLOCK_DRIFT = 2e-5  # between a computer's clock and a radio's
_JITTER_MARGIN = 3  # times the jitter that was seen, since a few stamps show only part of it
_SAME_FREQUENCY = 1.0  # Hz; radios report what their synthesizers reached
_RESTART = 1 << 80  # added when a counter or clock goes back, so that positions always rise


class Stamp(NamedTuple):
    """A time and its precision, in seconds. `exact` if it follows the radio's sample clock."""

    seconds: Fraction
    precision: Fraction
    field: str = "core:datetime"
    exact: bool = False


class Capture(NamedTuple):
    """What the metadata says of the item `start` of a file. `counter` is the radio's own index."""

    start: int
    counter: int | None = None
    stamp: Stamp | None = None
    frequency: float | None = None
    counter_field: str = "core:global_index"


class Run(NamedTuple):
    """Items `start` to `end` of a file, without a loss or a retune, from `position` in the stream.

    `cause` says what parts it from the run before. `rough` if `position` rests on a time stamp
    that is less precise than one sample.
    """

    start: int
    end: int
    position: int
    frequency: float | None = None
    cause: str = ""
    rough: bool = False

    @property
    def stop(self) -> int:
        return self.position + self.end - self.start


def retuned(before: float | None, after: float | None) -> bool:
    return before is not None and after is not None and abs(after - before) > _SAME_FREQUENCY


def runs_of(
    captures: Sequence[Capture], items: int, first: int, rate: float | None, label: str
) -> list[Run]:
    """`first` is the position of item 0, unless a capture there has a counter."""
    captures = [capture for capture in captures if capture.start < max(items, 1)]
    steps = _time_steps(captures, first, rate, label)
    runs = [Run(0, items, first)]
    for capture in captures:
        run = runs[-1]
        expected = run.position + capture.start - run.start
        step, cause, rough = 0, "", run.rough
        if capture.counter is not None and capture.counter != expected % _RESTART:
            step = capture.counter - expected % _RESTART
            cause = f"lost samples ({capture.counter_field})"
        elif capture.stamp and capture.start in steps:
            step, coarse = steps.pop(capture.start)
            cause, rough = f"lost samples ({capture.stamp.field})", rough or coarse
            if capture.counter is not None:  # the counter did not run; later ones must still fit
                step = 0
        elif retuned(run.frequency, capture.frequency):
            cause = f"a retune to {capture.frequency:,.0f} Hz"
        frequency = run.frequency if capture.frequency is None else capture.frequency
        if capture.start == run.start:
            runs[-1] = run._replace(position=expected + step, frequency=frequency)
        elif cause:
            runs[-1] = run._replace(end=capture.start)
            position = expected + step + _RESTART * (step < 0)
            runs.append(Run(capture.start, items, position, frequency, cause, rough))
        elif run.frequency is None:
            runs[-1] = run._replace(frequency=frequency)
    return runs


def _time_steps(
    captures: Sequence[Capture], first: int, rate: float | None, label: str
) -> dict[int, tuple[int, bool]]:
    """By item, the samples that time stamps show to be missing, and whether that count is rough."""
    stamped: list[tuple[int, Stamp, int, bool]] = []
    lost = first  # how far the counter is ahead of the file
    for capture in captures:
        if capture.counter is not None:
            lost = capture.counter - capture.start
        # Some recorders copy the first stamp into every capture.
        if capture.stamp and not (stamped and capture.stamp.seconds == stamped[-1][1].seconds):
            stamped.append((capture.start, capture.stamp, lost, capture.counter is not None))
    if len(stamped) < 2:
        return {}
    if rate is None:
        if not all(counted for *_, counted in stamped[1:]):
            warn_of_no_rate(label)
        return {}
    # Writers leave out trailing zeros, so the longest stamp shows the precision of all.
    precision = float(min(stamp.precision for _, stamp, _, _ in stamped) * Fraction(rate))
    errors = []
    for (before, early, lost_before, _), (start, stamp, lost, counted) in itertools.pairwise(
        stamped
    ):
        elapsed = start - before + lost - lost_before
        error = float((stamp.seconds - early.seconds) * Fraction(rate) - elapsed)
        errors.append((start, error, elapsed, counted, stamp.exact))
    # A radio cannot gain samples, so a stamp that comes a little early shows the clock's jitter.
    early_by = [-e for _, e, elapsed, _, _ in errors if 0 < -e < min(elapsed, HOST_JITTER * rate)]
    jitter = max((error for error in early_by if error > precision), default=0)
    steps = {}
    for start, error, elapsed, counted, exact in errors:
        doubt = 0 if exact else _JITTER_MARGIN * jitter + CLOCK_DRIFT * abs(elapsed)
        if counted:
            doubt += HOST_JITTER * rate
        if abs(error) > max(precision + doubt, 0.5):
            steps[start] = round(error), precision > 1 or jitter > 0
    return steps


def warn_of_no_rate(label: str) -> None:
    warnings.warn(
        f"{label}: without a sample rate, core:datetime cannot show where samples lie or were "
        "lost; give --sample-rate",
        stacklevel=2,
    )
