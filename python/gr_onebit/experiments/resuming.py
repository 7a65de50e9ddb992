"""Going on from a results file, which gains the values, methods and metrics that it lacks."""

import math
from pathlib import Path
from typing import Any

from .. import files
from ..solvers.options import SvmOptions
from .labels import was_label_of
from .method import Method
from .results import FULL, Results
from .results_file import check_suffix
from .settings import first_difference, shortened


def stored_results(
    path: Path | None, wanted: dict[str, Any], sources: dict[str, Any]
) -> Results | None:
    """What the file holds, if there is one. Only its values, methods and metrics may differ.

    `sources` are the methods as the user gave them, by label.
    """
    if path is None:
        return None
    check_suffix(path)
    files.check_writable(path, overwrite=True)
    if not path.exists():
        return None
    stored = Results.load(path)
    stored.settings["methods"] = _relabelled(stored.settings["methods"], wanted["methods"], sources)
    there = shortened(stored.settings)
    there.pop("metrics", None)
    shared = {label: there["methods"].get(label, it) for label, it in wanted["methods"].items()}
    there |= {"values": wanted["values"], "methods": shared}
    if there["axis"] != wanted["axis"]:  # which makes the links differ too
        there["link"] = wanted["link"]
    for label, fields in shared.items():
        if difference := first_difference(fields, wanted["methods"][label]):
            raise ValueError(
                f"{path} holds a sweep with other settings: {difference}; the method {label!r} "
                "has changed since, so delete the file or choose another"
            )
    if difference := first_difference(there, wanted):
        raise ValueError(
            f"{path} holds a sweep with other settings: {difference}; only values, methods and "
            "metrics can be added, so choose another file"
        )
    return stored


def all_values(stored: Results, values: list[Any]) -> list[Any]:
    if not (others := [value for value in stored.settings["values"] if value not in values]):
        return values
    return sorted([*values, *others], key=lambda value: math.inf if value == FULL else value)


def all_methods(stored: Results, methods: dict[str, Method], path: object) -> dict[str, Method]:
    """The file's other methods run on the new frames too, so that all have seen the same."""
    described = stored.settings["methods"]
    if described.keys() <= methods.keys():
        return methods
    return {
        label: methods.get(label) or _rebuilt(label, fields, path)
        for label, fields in described.items()
    } | methods


def all_metrics(stored: Results, metrics: list[str]) -> list[str]:
    there = [metric.name for metric in stored._metrics]
    return metrics if set(there) <= set(metrics) else list(dict.fromkeys([*there, *metrics]))


def _relabelled(
    there: dict[str, Any], wanted: dict[str, Any], sources: dict[str, Any]
) -> dict[str, Any]:
    """The file's methods, with today's label for each that it knows by a repr."""
    for label, fields in wanted.items():
        for old in [] if label in there else there:
            if old not in wanted and there[old] == fields and was_label_of(old, sources[label]):
                there = {label if key == old else key: each for key, each in there.items()}
                break
    return there


def _rebuilt(label: str, fields: Any, path: object) -> Method:
    try:
        parts = [fields["estimator"], fields["detector"], fields.get("receiver")]
        if all(part is None or (isinstance(part, str) and part.isidentifier()) for part in parts):
            gamma = None if fields["gamma"] is None else float(fields["gamma"])
            return Method(**fields | {"gamma": gamma, "svm": SvmOptions(**fields["svm"])})
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path}: the method {label!r} is damaged ({error!r})") from None
    raise ValueError(
        f"methods: {path} also holds {label!r}, a function of your own, which a file cannot "
        "store; list it again, or choose another file"
    )


def carry_over(stored: Results, results: Results) -> None:
    labels = list(results.settings["methods"])
    by_value = dict(zip(stored.settings["values"], stored._records, strict=True))
    for value, records in zip(results.settings["values"], results._records, strict=True):
        for label, old in zip(stored.settings["methods"], by_value.get(value, ()), strict=False):
            place = labels.index(label)
            records[place] = old._replace(sums={**records[place].sums, **old.sums})
