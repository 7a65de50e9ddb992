"""Importing a user's own function, and showing where it failed."""

import copy
import importlib
import traceback
from typing import Any

from ..air import own_model
from ..receivers import own_methods

_KEPT = "onebit_traceback"  # as text, since a traceback does not survive the way from a worker


def import_function(name: str, argument: str = "method", example: str = "detect") -> Any:
    """`name` is MODULE.FUNCTION. The other two are for error messages."""
    module_name, _, function_name = name.rpartition(".")
    if not (module_name and all(name.split("."))):
        raise ValueError(
            f"{argument}: got {name!r}, expected MODULE.FUNCTION, such as mine.{example}"
        )
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and name.startswith(f"{error.name}."):
            raise ValueError(
                f"{argument}: cannot import {name}: {error}; expected MODULE.FUNCTION, such as "
                f"mine.{example} for the function {example} in ./mine.py"
            ) from error
        frames = traceback.extract_tb(error.__traceback__)[2:]  # after ours and import_module's
        setattr(error, _KEPT, _text([each for each in frames if "<frozen" not in each.filename]))
        raise
    if not callable(function := getattr(module, function_name, None)):
        raise ValueError(
            f"{argument}: cannot import {name}: {module_name} has no function {function_name!r}"
        )
    return function


def own_traceback(error: BaseException) -> str | None:
    """The calls within the user's code that led to `error`; None if it did not happen there."""
    if hasattr(error, _KEPT):
        return getattr(error, _KEPT)
    frames = traceback.extract_tb(error.__traceback__)
    for place, frame in enumerate(frames[:-1], 1):
        if frame.name == "_call" and frame.filename in (own_methods.__file__, own_model.__file__):
            return _text(frames[place:])
    return None


def with_origin(error: Exception, where: str) -> Exception:
    """`error`, or a stand-in for it, that can leave a worker and still say where it happened."""
    calls = own_traceback(error)
    try:
        copy.copy(error)  # the way that pickle rebuilds it
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    vars(error).setdefault("__notes__", []).append(where)
    setattr(error, _KEPT, calls)
    return error


def _text(frames: list[traceback.FrameSummary]) -> str:
    return "Traceback (most recent call last):\n" + "".join(traceback.format_list(frames))
