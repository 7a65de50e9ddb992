"""Going on from a results file, which gains the values and the methods that it lacks."""

import math
from pathlib import Path
from typing import Any

from .. import files
from ..solvers.options import SvmOptions
from .method import Method
from .results import FULL, Results
from .results_file import check_suffix
from .settings import first_difference, shortened


def stored_results(path: Path | None, wanted: dict[str, Any]) -> Results | None:
    """What the file holds, if there is one. Only its values and its methods may differ."""
    if path is None:
        return None
    check_suffix(path)
    files.check_writable(path, overwrite=True)
    if not path.exists():
        return None
    stored = Results.load(path)
    there = shortened(stored.settings)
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
            f"{path} holds a sweep with other settings: {difference}; only values and methods "
            "can be added, so choose another file"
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


def _rebuilt(label: str, fields: Any, path: object) -> Method:
    try:
        names = fields["estimator"], fields["detector"] or "none"
        gamma = None if fields["gamma"] is None else float(fields["gamma"])
        method = Method(
            **fields | {"gamma": gamma, "svm": SvmOptions(**fields["svm"]), "receiver": None}
        )
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(f"{path}: the method {label!r} is damaged ({error!r})") from None
    if not all(isinstance(name, str) and name.isidentifier() for name in names):
        raise ValueError(
            f"methods: {path} also holds {label!r}, a function of your own, which a file cannot "
            "store; list it again, or choose another file"
        )
    return method


def carry_over(stored: Results, results: Results) -> None:
    labels = list(results.settings["methods"])
    by_value = dict(zip(stored.settings["values"], stored._records, strict=True))
    for value, records in zip(results.settings["values"], results._records, strict=True):
        for label, old in zip(stored.settings["methods"], by_value.get(value, ()), strict=False):
            place = labels.index(label)
            records[place] = old._replace(sums={**records[place].sums, **old.sums})
