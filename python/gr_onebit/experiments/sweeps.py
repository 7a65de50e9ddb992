"""Running a sweep.

A point's frames come in chunks that are seeded by their place, and are added up in that order until
the point is finished; chunks that were run beyond it are thrown away. So the numbers depend neither
on the workers nor on interruptions. A method or a metric that is added later first catches up with
the others, which gives the numbers that it would have had from the start.
"""

import dataclasses
import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from .. import checks
from ..waveform.constellation import as_constellation
from . import resuming, workers
from .axes import links_along, points_along
from .chunks import CHUNK_FRAMES, chunk_of, run_chunk
from .labels import labelled
from .link import Link
from .method import Method, as_method
from .metrics import DEFAULT_METRICS, check_metrics
from .rechecking import check_own_code
from .results import Results
from .settings import describe, shortened

_SECONDS_BETWEEN_SAVES = 1.0


def sweep(
    link: Link,
    axis: str,
    values: Iterable[float | str | None],
    methods: Mapping[str, Any] | Iterable[Any],
    *,
    errors: int = 1000,
    min_frames: int = 50,
    max_frames: int = 2000,
    seed: int = 0,
    path: str | os.PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    metrics: str | Iterable[str] | None = None,
) -> Results:
    """Measure methods on the same frames, while the field `axis` of the link takes each value.

    Args:
        values: numbers. On the axis "bits", None or "full" is full resolution.
        methods: a list, or a dict by label, of `Method`s, detector functions, or text such as
            "svm", "svm:1" (one refinement), "bmmse+zf", "true+ml", "turbo" and "true+turbo".
        errors, min_frames, max_frames: a point ends when every method has this many bit errors
            and `min_frames` have run, or at `max_frames`. With "packet_loss" it also waits for
            this many lost packets, and with "user_ber" for this many errors of each user.
        path: a .csv or .json file that is kept up to date. If it exists, the sweep goes on from it:
            new values, methods and metrics are added, and the results hold the file's others too.
            Your own functions must then give the stored results again.
        jobs: local processes; None is one for each core.
        scheduler: the address of a Dask scheduler, to run there instead.
        metrics: one or more of "ber" (the bit error rate), "nmse_db" (the channel estimate's
            normalized mean squared error), "user_ber", "rate" (achievable with the LLRs, in bits a
            symbol and user), "packet_loss" (if the link has a `code`) and "seconds" (for a frame).
            None is the first two, and with a code the packet loss too.
    """
    link = dataclasses.replace(link, constellation=_plain(link.constellation))
    points = points_along(axis, list(values))
    links = links_along(link, axis, points)
    sources = labelled(methods)
    named = {label: as_method(source, links[0]) for label, source in sources.items()}
    _check(links, named)
    shown = check_metrics(metrics, link.code)
    settings: dict[str, Any] = {
        "link": {key: value for key, value in describe(link).items() if key != axis},
        "axis": axis,
        "values": points,
        "methods": named,
        "errors": checks.whole_number("errors", errors, 1),
        "min_frames": checks.whole_number("min_frames", min_frames, 1),
        "max_frames": checks.whole_number("max_frames", max_frames, 1),
        "seed": checks.whole_number("seed", seed, 0),
    }
    settings = shortened(describe(settings))
    if stored := resuming.stored_results(None if path is None else Path(path), settings, sources):
        shown = resuming.all_metrics(stored, shown)
        points = resuming.all_values(stored, points)
        named = resuming.all_methods(stored, named, path)
        if (len(points), len(named)) != (len(settings["values"]), len(settings["methods"])):
            links = links_along(link, axis, points)
            _check(links, named)
    if tuple(shown) != DEFAULT_METRICS:
        settings["metrics"] = shown
    results = Results(settings | describe({"values": points, "methods": named}))
    if stored:
        resuming.carry_over(stored, results)
        check_own_code(results, links, named, path)
    if not all(map(results.finished, range(len(points)))):
        with workers.local(jobs) if scheduler is None else workers.cluster(scheduler) as pool:
            _run(results, links, named, pool, path, progress)
    return results


def _check(links: list[Link], methods: dict[str, Method]) -> None:
    for link in links:
        link.check()
        for method in methods.values():
            method.check(link)


def _plain(constellation: Any) -> Any:
    """GNU Radio's objects cannot be sent to a worker."""
    found = as_constellation(constellation)
    return found.name or found.points


def _run(
    results: Results,
    links: list[Link],
    methods: dict[str, Method],
    pool: workers.Workers,
    path: Any,
    progress: bool,
) -> None:
    from tqdm import tqdm

    limit, labels = results.settings["max_frames"], list(methods)
    depth = 1  # chunks for each worker between saves
    shape = "{percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    with tqdm(total=len(links) * limit, disable=not progress, bar_format=shape, leave=False) as bar:
        while unfinished := [point for point in range(len(links)) if not results.finished(point)]:
            done = {point: min(r.frames for r in results._records[point]) for point in unfinished}
            bar.n = bar.total - sum(limit - frames for frames in done.values())
            bar.set_postfix_str(f"{len(links) - len(unfinished)} of {len(links)} points done")
            size = depth * max(pool.size(), 1)
            starts = sorted(
                (first, point)
                for point in unfinished
                for first in range(done[point], limit, CHUNK_FRAMES)[:size]
            )[:size]
            chunks = [chunk_of(results, links, methods, point, first) for first, point in starts]
            began = time.monotonic()
            for (first, point), found in zip(starts, pool.run(run_chunk, chunks), strict=True):
                if not results.finished(point):
                    totals = results._records[point]
                    for label, record in found.items():
                        place = labels.index(label)
                        totals[place] = totals[place].plus(record, first)
            if path is not None:
                results.save(path)
            if time.monotonic() - began < _SECONDS_BETWEEN_SAVES / 2:
                depth = min(2 * depth, 256)
