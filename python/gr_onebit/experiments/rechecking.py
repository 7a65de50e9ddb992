"""Refusing to go on from a file whose results a user's own code no longer gives."""

import functools
import math
import warnings
from collections.abc import Callable
from typing import Any

from .chunks import CHUNK_FRAMES, Chunk, blame, one_thread, point_in_words, run_chunk
from .link import Link
from .method import Method
from .results import Results
from .tally import Tally
from .witness import CHANNEL, Prints, changed, own_parts, prints_of

_MOST_FRAMES_TO_REPEAT = 100  # of a point that has no witness, as in the files of older releases
# How far its sums may lie from the stored ones, after other rounding and an older solver.
_SHARE, _BIT_ERRORS = 0.01, 3


def check_own_code(
    results: Results, links: list[Link], methods: dict[str, Method], path: object
) -> None:
    for place, (label, method) in enumerate(methods.items()):
        if not (own_parts(links[0]) or own_parts(method)):
            continue
        records = [point[place] for point in results._records]
        runs = [
            _Run(link, label, method, results.settings["seed"], point_in_words(results, point))
            for point, link in enumerate(links)
        ]
        for run, record in zip(runs, records, strict=True):
            if witness := record.witness:
                again = functools.partial(run.prints, witness.frame)
                _compare(witness.prints, again, changed, run, path)
        old = [(r.tally, run) for run, r in zip(runs, records, strict=True) if not r.witness]
        old = [(tally, run) for tally, run in old if tally.frames]
        if cheap := [each for each in old if each[0].frames <= _MOST_FRAMES_TO_REPEAT]:
            tally, run = min(cheap, key=lambda each: (not each[0].errors, each[0].frames))
            _compare(tally, functools.partial(run.tally, tally.frames), _changed_sums, run, path)
        elif old:
            warnings.warn(
                f"{path} is from an earlier release, and too long to check that the method "
                f"{label!r} still gives its results; if you have changed or retrained that since, "
                "choose another file",
                stacklevel=3,
            )


class _Run:
    """Runs a stored point's frames again, in this process."""

    def __init__(self, link: Link, label: str, method: Method, seed: int, point: str) -> None:
        self.link, self.label, self.method, self.seed, self.point = link, label, method, seed, point

    def prints(self, frame: int) -> Prints:
        before = frame % CHUNK_FRAMES
        with one_thread():
            *_, trial = self.link.trials(self.seed, frame - before, before + 1)
            try:
                return prints_of(self.method, trial, self.method.outcome(self.link, trial))
            except Exception as failure:
                blame(failure, self.label, self.point)

    def tally(self, frames: int) -> Tally:
        total, methods = Tally(), {self.label: self.method}
        for first in range(0, frames, CHUNK_FRAMES):
            count = min(CHUNK_FRAMES, frames - first)
            chunk = Chunk(self.link, methods, (), self.seed, first, count, self.point, {})
            total = total.plus(run_chunk(chunk)[self.label].tally)
        return total


def _changed_sums(stored: Tally, found: Tally) -> list[str]:
    same = math.isclose(stored.errors, found.errors, rel_tol=_SHARE, abs_tol=_BIT_ERRORS)
    same &= math.isclose(stored.nmse, found.nmse, rel_tol=_SHARE, abs_tol=1e-6)
    return [] if same else ["sums"]


def _compare(
    stored: Any,
    again: Callable[[], Any],
    differences: Callable[[Any, Any], list[str]],
    run: _Run,
    path: object,
) -> None:
    found = again()
    if not (names := differences(stored, found)):
        return
    who = "the link's model" if CHANNEL in names else f"the method {run.label!r}"
    if differences(found, again()):
        source = "only from the generator that it is given"
        if CHANNEL not in names:
            source = "from a generator that it seeds in each call, as np.random.default_rng(0) does"
        raise ValueError(
            f"{path}: cannot go on, since {who} gives another result each time for the same frame "
            f"(at {run.point}), so nothing shows that it is unchanged. Let it keep nothing between "
            f"frames and draw its random numbers {source}; then choose another file. "
            "Results.load still reads this one"
        )
    raise ValueError(
        f"{path} holds a sweep with other settings: {who} has changed since, as by retraining, and "
        f"no longer gives the stored result at {run.point}; delete the file or choose another"
    )
