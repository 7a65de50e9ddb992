"""A sweep's settings as JSON, to store with its results and to compare when it goes on."""

import dataclasses
import functools
import hashlib
import inspect
import math
from typing import Any

import numpy as np

from ..waveform.constellation import Constellation


def describe(value: Any) -> Any:
    """Large arrays and functions stand as digests, so that a change to them is noticed."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, dict):
        return {str(key): describe(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [describe(item) for item in value]
    if isinstance(value, np.ndarray):
        return f"array {value.shape} {_digest(value.astype('<c16').tobytes())}"
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {
            field.name: describe(getattr(value, field.name)) for field in dataclasses.fields(value)
        }
    if isinstance(value, functools.partial):
        return describe([value.func, value.args, value.keywords])
    if callable(value):
        return _describe_function(value)
    if isinstance(value, Constellation) or hasattr(value, "pre_diff_code"):
        return describe(Constellation(value).points)
    return str(value)


def _describe_function(function: Any) -> str:
    named = function if hasattr(function, "__qualname__") else type(function)
    try:
        code = inspect.getsource(named).encode()
    except (OSError, TypeError):  # typed at a prompt, or compiled
        code = getattr(getattr(named, "__code__", None), "co_code", b"")
    return f"function {named.__qualname__} {_digest(code)}"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def first_difference(stored: Any, wanted: Any, name: str = "settings") -> str | None:
    if isinstance(stored, dict) and isinstance(wanted, dict) and list(stored) == list(wanted):
        found = (first_difference(stored[key], wanted[key], key) for key in wanted)
        return next(filter(None, found), None)
    if stored == wanted and not isinstance(wanted, dict):
        return None
    there, here = (list(side) if isinstance(side, dict) else side for side in (stored, wanted))
    return f"{name} is {there} there and {here} here"
