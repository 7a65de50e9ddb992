"""The axis of a sweep: which fields of a link can vary, and the link at each value."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import checks
from .link import Link, frame_fields
from .results import FULL

AXES = ("snr_db", "pilot_length", "data_length", "data_symbols", "users", "antennas", "bits")


def links_along(link: Link, axis: str, values: Sequence[Any]) -> list[Link]:
    """The link at each point of a sweep."""
    free = [name for name in AXES if name in ("snr_db", "antennas", "bits", *frame_fields(link))]
    if link.waveform is not None and axis in AXES and axis not in free:
        raise ValueError(
            f"axis: got {axis!r}, which the waveform fixes; expected {' or '.join(free)}"
        )
    checks.choice("axis", axis, free)
    checks.whole_number("number of values", len(values), 1)
    if axis == "bits":
        values = [None if value == FULL else value for value in values]
    changes: list[dict[str, Any]] = [{axis: value} for value in values]
    if axis in ("antennas", "users") and isinstance(link.model, np.ndarray):
        changes = [change | {"model": _fewer(link, axis, change[axis])} for change in changes]
    return [dataclasses.replace(link, **change) for change in changes]


def _fewer(link: Link, axis: str, size: Any) -> np.ndarray:
    """The link's own channels, with only the first `size` antennas or users."""
    channels, size = link.model, checks.whole_number(axis, size, 1)
    if channels.shape[-2:] == (link.antennas, (link.waveform or link).users):
        return channels[..., :size, :] if axis == "antennas" else channels[..., :size]
    are_rows = channels.shape[1:] == (link.antennas,)
    return channels[:, :size] if are_rows and axis == "antennas" else channels


def points_along(axis: str, values: list[Any]) -> list[Any]:
    """The values as the results hold them."""
    if axis == "bits":
        return [FULL if value in (None, FULL) else checks.bits(value) for value in values]
    return checks.numeric_array("values", values, ("points",)).tolist()
