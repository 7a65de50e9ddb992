"""A sweep's settings as JSON, to store with its results and to compare when it goes on."""

import dataclasses
import functools
import hashlib
import inspect
import json
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..files import parse_json
from ..waveform import Waveform, stored
from ..waveform.constellation import Constellation

# The last field that each class had in version 1 of the file. A field after it is stored only if
# it differs from its default, so a sweep that was begun before the field existed still goes on.
_LAST_FIELDS = {
    "Link": "frequency_offsets",
    "Method": "estimate_offsets",
    "SvmOptions": "max_iterations",
}
_LONGEST_LIST = 4096  # characters of JSON; a spreadsheet cuts a cell off at 32,767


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
        return f"array {value.shape} {_digest(_pieces(value))}"
    if isinstance(value, Waveform):
        content = stored.to_json(value.layout, value.constellation)
        return f"waveform {_digest([json.dumps(content, sort_keys=True).encode()])}"
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return describe(_stored_fields(value))
    if isinstance(value, functools.partial):
        return describe([value.func, value.args, value.keywords])
    if callable(value):
        return _describe_function(value)
    if isinstance(value, Constellation) or hasattr(value, "pre_diff_code"):
        return describe(Constellation(value).points)
    return re.sub(r" at 0x[0-9a-f]+", "", str(value))  # an address differs in each process


def shortened(settings: dict[str, Any]) -> dict[str, Any]:
    """With digests for the link's long lists, such as channels that came as a list."""

    def short(value: Any) -> Any:
        if not isinstance(value, list) or len(text := json.dumps(value)) <= _LONGEST_LIST:
            return value
        as_read_back = json.dumps(parse_json(text, "settings"), sort_keys=True)
        return f"list of {len(value)} {_digest([as_read_back.encode()])}"

    return settings | {"link": {name: short(value) for name, value in settings["link"].items()}}


def changed_fields(value: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults."""
    pairs = ((field, getattr(value, field.name)) for field in dataclasses.fields(value))
    return {
        field.name: given
        for field, given in pairs
        if isinstance(given, np.ndarray) or given != field.default
    }


def _stored_fields(value: Any) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(value)]
    last = _LAST_FIELDS.get(type(value).__name__)
    if last in names:
        names = [*names[: names.index(last) + 1], *changed_fields(value)]
    return {name: getattr(value, name) for name in names}


def _describe_function(function: Any) -> str:
    named = function if hasattr(function, "__qualname__") else type(function)
    try:
        code = inspect.getsource(named).encode()
    except (OSError, TypeError):  # typed at a prompt, or compiled
        code = getattr(getattr(named, "__code__", None), "co_code", b"")
    return f"function {named.__qualname__} {_digest([code])}"


def _pieces(array: np.ndarray, size: int = 1 << 20) -> Iterator[bytes]:
    values = array.ravel()
    return (values[i : i + size].astype("<c16").tobytes() for i in range(0, len(values), size))


def _digest(pieces: Iterable[bytes]) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.hexdigest()[:16]


def first_difference(there: Any, here: Any, name: str = "settings") -> str | None:
    """How the settings in a file differ from those that are wanted; None if they do not."""
    if isinstance(there, dict) and isinstance(here, dict):
        found = (
            first_difference(there.get(key, "not set"), here.get(key, "not set"), key)
            for key in here | there
        )
        return next(filter(None, found), None)
    return None if there == here else f"{name} is {there} there and {here} here"
