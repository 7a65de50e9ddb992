"""Several files as one stream: which follow each other, and what those side by side share."""

import bisect
import itertools
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from .dataset import Dataset
from .source import Source
from .timeline import CLOCK_DRIFT, HOST_JITTER, Run, Stamp, retuned, runs_of, warn_of_no_rate

_COUNTERS = "core:offset or core:global_index"
_AS_THEY_ARE = "to take them as they are, give the data files with --datatype"


class Span(NamedTuple):
    """So many items of a file, from its item `start`."""

    dataset: Dataset
    start: int
    items: int


class Alignment(NamedTuple):
    """How to read the files.

    Attributes:
        tracks: for each group of antennas, the spans to read. All have the same counts.
        breaks: by item of the joint stream, why it does not continue the item before.
        order: the fields by which files follow each other, or "" if none does.
    """

    tracks: list[list[Span]]
    breaks: dict[int, str]
    order: str


@dataclass
class _File:
    source: Source
    runs: list[Run]
    slack: float = 0  # samples by which its start may be wrong

    @property
    def start(self) -> int:
        return self.runs[0].position

    @property
    def label(self) -> str:
        return self.source.dataset.label

    @property
    def counted(self) -> bool:
        return any(capture.counter is not None for capture in self.source.captures)

    @property
    def stamp(self) -> Stamp | None:
        return next((capture.stamp for capture in self.source.captures if capture.stamp), None)

    def move(self, start: int, rough: bool = False) -> None:
        step = start - self.start
        self.runs = [
            r._replace(position=r.position + step, rough=r.rough or rough) for r in self.runs
        ]

    def time_zero(self, rate: float) -> Fraction | None:
        """When the stream's position 0 was taken, in samples since 1970, by the first stamp."""
        for capture in self.source.captures:
            for run in self.runs if capture.stamp else ():
                if capture.stamp and run.start <= capture.start < run.end:
                    position = run.position + capture.start - run.start
                    return capture.stamp.seconds * Fraction(rate) - position
        return None


def common_rate(sources: Sequence[Source]) -> float | None:
    rates = [(source.sample_rate, source.dataset.label) for source in sources if source.sample_rate]
    for rate, label in rates[1:]:
        if not math.isclose(rate, rates[0][0], rel_tol=1e-7):
            raise ValueError(
                f"the files differ in sample rate: {rates[0][1]} has {rates[0][0]:,.10g} and "
                f"{label} has {rate:,.10g} samples a second; resample them to one rate"
            )
    return rates[0][0] if rates else None


def align(sources: Sequence[Source], rate: float | None) -> Alignment:
    files = [
        _File(s, runs_of(s.captures, s.dataset.items, s.first, rate, s.dataset.label))
        for s in sources
    ]
    if len(files) > 1 and (empty := next((f for f in files if not f.source.dataset.items), None)):
        raise ValueError(f"{empty.label}: got no samples, expected some in each of the files")
    field = _place_by_time(files, rate)
    tracks = _tracks(files, field, rate)
    runs = [[(file, run) for file in track for run in file.runs] for track in tracks]
    _check_precision(runs)
    spans, breaks = _shared(runs, field)
    _report_left_out(tracks, sum(span.items for span in spans[0]), field)
    return Alignment(spans, breaks, field if len(tracks) < len(files) else "")


def side_by_side(datasets: Sequence[Dataset]) -> Alignment:
    """Of pipes, which have no metadata, and of which some may have come further than others."""
    items = min(dataset.items for dataset in datasets)
    return Alignment([[Span(dataset, 0, items)] for dataset in datasets], {}, "")


def _precision(files: Sequence[_File], rate: float) -> float:
    """Of the time stamps, in samples."""
    stamps = (c.stamp for file in files for c in file.source.captures if c.stamp)
    return max(float(min((stamp.precision for stamp in stamps), default=0) * Fraction(rate)), 0.5)


def _place_by_time(files: list[_File], rate: float | None) -> str:
    """Moves the files to their time stamps, unless counters place them. Names the field used."""
    stamps = [file.stamp for file in files]
    if len({file.start for file in files}) > 1 or len({s.seconds for s in stamps if s}) < 2:
        return _COUNTERS
    if rate is None:
        warn_of_no_rate(files[0].label)
        return _COUNTERS
    zeros = {n: zero for n, f in enumerate(files) if (zero := f.time_zero(rate)) is not None}
    field, precision = next(stamp.field for stamp in stamps if stamp), _precision(files, rate)
    shortest = min(file.source.dataset.items for file in files)
    spread = max(zeros.values(), default=0) - min(zeros.values(), default=0)
    if spread <= min(precision, shortest / 2):
        return _COUNTERS
    counted = all(file.counted for file in files)
    if len(zeros) < len(files) or (counted and spread < min(HOST_JITTER * rate, shortest / 2)):
        why = "their core:global_index agrees" if counted else "some have none"
        warnings.warn(
            f"the files' {field} differs by up to {round(spread):,} samples, but {why}, so they "
            "are taken to start together",
            stacklevel=2,
        )
        return _COUNTERS
    earliest = together = min(zeros.values())
    for number in sorted(zeros, key=zeros.__getitem__):
        if zeros[number] - together > min(precision, shortest / 2):
            together = zeros[number]
        file = files[number]
        file.move(file.start + round(together - earliest), rough=precision > 1)
        file.slack = file.source.dataset.items / 10
    return field


def _tracks(files: list[_File], field: str, rate: float | None) -> list[list[_File]]:
    """A file continues the first track that has ended and has as many channels, or begins one."""
    tracks: list[list[_File]] = []
    precision = _precision(files, rate) if rate else 0
    for file in sorted(files, key=lambda file: file.start):
        for track in tracks:
            last = track[-1]
            alike = last.source.dataset.channels == file.source.dataset.channels
            start, stop = file.start, last.runs[-1].stop
            if field == _COUNTERS and not file.counted:  # core:offset counts no lost samples
                start += stop - last.source.first - last.source.dataset.items
            if alike and start >= stop - min(file.slack, last.slack):
                file.move(start)
                _join(last, file, field, rate, precision)
                track.append(file)
                break
        else:
            tracks.append([file])
    given = {id(file): number for number, file in enumerate(files)}
    return sorted(tracks, key=lambda track: given[id(track[0])])


def _join(last: _File, file: _File, field: str, rate: float | None, precision: float) -> None:
    end, cause = last.runs[-1], ""
    if abs(file.start - end.stop) > min(precision, file.slack):
        cause = f"lost samples between two files ({field})"
        file.move(max(file.start, end.stop))
    else:
        file.move(end.stop)
        if rate and field == _COUNTERS and file.stamp and last.stamp not in (None, file.stamp):
            late = float((file.time_zero(rate) or 0) - (last.time_zero(rate) or 0))
            drift = CLOCK_DRIFT * last.source.dataset.items
            if abs(late) > precision + drift + HOST_JITTER * rate * file.counted:
                cause = f"lost samples between two files ({file.stamp.field})"
                if late > 0 and not file.counted:
                    file.move(end.stop + round(late), rough=precision > 1)
    if not cause and retuned(end.frequency, file.runs[0].frequency):
        cause = f"a retune to {file.runs[0].frequency:,.0f} Hz"
    file.runs[0] = file.runs[0]._replace(cause=cause)


def _check_precision(tracks: list[list[tuple[_File, Run]]]) -> None:
    """Rough positions do no harm as long as all antennas have the same."""
    rough = next((file for track in tracks for file, run in track if run.rough), None)
    if rough and len({tuple(run.position for _, run in track) for track in tracks}) > 1:
        raise ValueError(
            f"{rough.label}: the time stamps (core:datetime or rx_time) say that the files are not "
            "aligned, but are too coarse to align them to a sample; add core:global_index, or, "
            f"{_AS_THEY_ARE}"
        )


def _shared(
    tracks: list[list[tuple[_File, Run]]], field: str
) -> tuple[list[list[Span]], dict[int, str]]:
    """The stretches that every track has, at one frequency."""
    starts = [[run.position for _, run in track] for track in tracks]
    edges = {edge for track in tracks for _, run in track for edge in (run.position, run.stop)}
    spans: list[list[Span]] = [[] for _ in tracks]
    breaks, items, reached, mistuned = {}, 0, None, ""
    for low, high in itertools.pairwise(sorted(edges)):
        here = [t[bisect.bisect(at, low) - 1] for t, at in zip(tracks, starts, strict=True)]
        if not all(run.position <= low < run.stop for _, run in here):
            continue
        tuned = [(run.frequency, file.label) for file, run in here if run.frequency is not None]
        if tuned and retuned(min(tuned)[0], max(tuned)[0]):
            mistuned = " and ".join(
                f"{label} is at {hertz:,.0f} Hz" for hertz, label in (min(tuned), max(tuned))
            )
            continue
        cause = next((run.cause for _, run in here if run.position == low and run.cause), "")
        if items and (cause or low != reached):
            breaks[items] = cause or f"lost samples ({field})"
        for track, (file, run) in zip(spans, here, strict=True):
            track.append(Span(file.source.dataset, run.start + low - run.position, high - low))
        items, reached = items + high - low, high
    if mistuned:
        message = f"the files differ in centre frequency (core:frequency): {mistuned}"
        if not items:
            raise ValueError(f"{message}; {_AS_THEY_ARE}")
        warnings.warn(f"{message} for a time, which is left out", stacklevel=2)
    return spans, breaks


def _report_left_out(tracks: list[list[_File]], items: int, field: str) -> None:
    sizes = [sum(file.source.dataset.items for file in track) for track in tracks]
    if items == max(sizes):
        return
    if not items:
        raise ValueError(
            f"{tracks[0][0].label} and the other files share no samples by their {field}, and do "
            f"not follow each other with the same channels; {_AS_THEY_ARE}"
        )
    if len({tuple(run.position for f in track for run in f.runs) for track in tracks}) == 1:
        short, long = (tracks[sizes.index(pick(sizes))][-1].label for pick in (min, max))
        what = (
            f"the antennas' files are of unequal length: {short} has {min(sizes):,} samples and "
            f"{long} has {max(sizes):,}"
        )
    else:
        what = f"the files start or lose samples at different places, and were aligned by {field}"
    warnings.warn(f"{what}; reading the {items:,} samples that all have", stacklevel=2)
