"""Whether a user's own code still gives the results that a file holds.

Its source does not tell: weights, closures and globals change without it. So each point keeps a
few sums of what the code made of one frame, and that frame is run again when the sweep goes on.
"""

import dataclasses
import functools
import hashlib
from collections.abc import Mapping, Sequence

import numpy as np

from .link import Link
from .method import Method, Outcome
from .trials import Trial

# All of these are part of the file format.
_PARTS = 32  # of each array, each with its own sum
CHANNEL, _INPUT, _ESTIMATE, _SOFT, _LLR = "channel", "input", "estimate", "soft", "llr"

# Another processor rounds differently, and the solvers then stop at slightly different answers.
_TOLERANCE = 1e-3  # of the array's RMS value
# Seldom, its rounding even takes a sample over an ADC's threshold, which moves every result.
_SAME_INPUT, _TOLERANCE_WITH_OTHER_INPUT = 1e-4, 0.1
_CLOSE_DECISIONS = 2  # parts of the data in which a decision may fall the other way

Prints = Mapping[str, Sequence[float]]


def own_parts(settings: Link | Method) -> set[str]:
    """The names of the fields that hold a user's function."""
    names = (field.name for field in dataclasses.fields(settings))
    return {name for name in names if callable(getattr(settings, name))}


def prints_of(method: Method, trial: Trial, outcome: Outcome) -> Prints:
    """Of the frame, and of each result that the user's functions have a hand in."""
    arrays = {CHANNEL: trial.channel, _INPUT: trial.signs}
    own = own_parts(method)
    if own - {"detector"} and outcome.channel is not None:
        arrays[_ESTIMATE] = outcome.channel
    if own - {"estimator"} and outcome.soft is not None:
        arrays[_SOFT] = outcome.soft
    if own - {"estimator"} and outcome.llr is not None:
        arrays[_LLR] = outcome.llr()
    return {name: _print(array) for name, array in arrays.items() if array.size}


def changed(stored: Prints, found: Prints) -> list[str]:
    """The names of the arrays that differ by more than rounding."""

    def differing(name: str, tolerance: float) -> int:
        old, new = stored.get(name, ()), found.get(name, ())
        if len(old) != len(new):
            return _PARTS
        return int(np.sum(np.abs(np.subtract(old, new)) > tolerance * old[0])) if old else 0

    if differing(CHANNEL, _TOLERANCE):
        return [CHANNEL]
    tolerance = _TOLERANCE_WITH_OTHER_INPUT if differing(_INPUT, _SAME_INPUT) else _TOLERANCE
    allowed = {_ESTIMATE: 0, _SOFT: _CLOSE_DECISIONS, _LLR: _CLOSE_DECISIONS}
    return [name for name, most in allowed.items() if differing(name, tolerance) > most]


def _print(array: np.ndarray) -> list[float]:
    """Its RMS value, then a sum with random signs for each part, scaled to that same size."""
    values = np.ravel(array).astype(complex if np.iscomplexobj(array) else float).view(float)
    count = min(_PARTS, len(values))
    lengths = len(values) // count + (np.arange(count) < len(values) % count)
    parts = np.add.reduceat(values * _signs(len(values)), lengths.cumsum() - lengths)
    sums = np.append((values @ values / len(values)) ** 0.5, parts / lengths**0.5)
    return [float(f"{value:.6g}") for value in np.nan_to_num(sums).tolist()]


@functools.lru_cache(maxsize=8)
def _signs(count: int) -> np.ndarray:
    stream = hashlib.shake_128(b"gr-onebit witness").digest(count)
    return (np.frombuffer(stream, np.int8) >> 7 | 1).astype(float)
