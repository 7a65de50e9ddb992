"""The labels of a sweep's methods."""

import functools
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..solvers.options import SvmOptions
from .method import Method
from .settings import changed_fields

_SPELLED_FIELDS = ("estimator", "detector", "refinements", "receiver")
_LONGEST_VALUE = 12  # characters of a setting that is worth showing


def labelled(methods: Any) -> dict[str, Any]:
    """From a dict by label, a list or a single method."""
    if isinstance(methods, Mapping):
        pairs = [(str(label), method) for label, method in methods.items()]
    else:
        listed = [methods] if isinstance(methods, str | Method) or callable(methods) else methods
        pairs = _numbered(list(listed))
    if not pairs or len(dict(pairs)) < len(pairs):
        raise ValueError(
            f"methods: got {[label for label, _ in pairs]}, expected one or more, with distinct "
            "names"
        )
    return dict(pairs)


def was_label_of(label: str, method: Any) -> bool:
    """Whether `label` may be the repr by which older files know a method that has no name."""
    if _has_name(method):
        return False
    kind = re.split(r"(?<=\()| at 0x", str(method))[0]
    return label.startswith(kind)


def _has_name(method: Any) -> bool:
    return isinstance(method, str) or hasattr(method, "__name__")


def _numbered(methods: Sequence[Any]) -> list[tuple[str, Any]]:
    """A label that we make up gives way to the others, as "svm (2)"."""
    taken, pairs = {_name(method) for method in methods if _has_name(method)}, []
    for method in methods:
        label = plain = _spelled(method) if isinstance(method, Method) else _name(method)
        number = 1
        while label in taken and not _has_name(method):
            label = f"{plain} ({(number := number + 1)})"
        taken.add(label)
        pairs.append((label, method))
    return pairs


def _spelled(method: Method) -> str:
    """As a sweep's text would give it, then the settings that differ from their defaults."""
    estimator, detector = _name(method.estimator), _name(method.detector)
    if method.receiver is not None:
        text = _name(method.receiver)
    elif method._is_spelled() or estimator == detector:
        text = estimator
    elif estimator == "svm" and callable(method.detector):
        text = detector
    else:
        text = f"{estimator}+{detector}"
    if method.refinements and ":" not in text:
        text += f":{method.refinements}"
    others = {k: v for k, v in changed_fields(method).items() if k not in _SPELLED_FIELDS}
    if isinstance(svm := others.pop("svm", None), SvmOptions):
        others |= changed_fields(svm)
    return ", ".join([text, *_settings(others)])


def _name(part: Any) -> str:
    if isinstance(part, functools.partial):
        settings = ", ".join(_settings(part.keywords))
        return _name(part.func) + (f"({settings})" if settings else "")
    if part is None:
        return "none"
    return part if isinstance(part, str) else getattr(part, "__name__", type(part).__name__)


def _settings(values: Mapping[str, Any]) -> list[str]:
    texts = {
        name: f"{value:g}" if isinstance(value, float) else str(value)
        for name, value in values.items()
    }
    return [f"{name}={text}" for name, text in texts.items() if len(text) <= _LONGEST_VALUE]
