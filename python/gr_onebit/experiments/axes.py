"""The axis of a sweep: which fields of a link can vary, and the link at each value."""

import dataclasses
import typing
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import checks
from ..waveform import loose
from .link import Link, data_field, frame_fields
from .results import FULL

AXES = tuple(
    field.name
    for field in dataclasses.fields(Link)
    if {int, float} & {field.type, *typing.get_args(field.type)}
)
_NEEDS_MODEL = {"spread_deg": "laplacian", "rician_k_db": "rician", "rays": "sparse"}


def links_along(link: Link, axis: str, values: Sequence[Any]) -> list[Link]:
    """The link at each point of a sweep."""
    if obstacle := _obstacle(link, checks.choice("axis", axis, AXES)):
        raise ValueError(f"axis: got {axis!r}, which {obstacle}")
    checks.whole_number("number of values", len(values), 1)
    return [dataclasses.replace(link, **_changes(link, axis, value)) for value in values]


def _obstacle(link: Link, axis: str) -> str | None:
    """Why this field cannot vary on this link, or would change nothing."""
    if axis in loose.NAMES and link.waveform is not None:
        return "the waveform fixes; to vary it, describe the frame by its sizes instead"
    if axis in loose.NAMES and axis not in (*frame_fields(link), "subcarriers"):
        if link.subcarriers is None:
            return "only OFDM has; give subcarriers too"
        return "OFDM has not: it sends one symbol of pilots; vary data_symbols instead"
    if axis == data_field(link) and link.frame_length is not None:
        return "frame_length fixes; leave that out, or vary it instead"
    model = _NEEDS_MODEL.get(axis)
    if model and not (isinstance(link.model, str) and link.model == model):
        return f"only the model {model} uses; choose that model too"
    return None


def _changes(link: Link, axis: str, value: Any) -> dict[str, Any]:
    """The axis's field, and any other that must follow it."""
    changes = {axis: None if axis == "bits" and value == FULL else value}
    if axis in ("antennas", "users") and isinstance(link.model, np.ndarray):
        changes["model"] = _fewer(link, axis, value)
    elif axis == "delay_spread" and link.model is None:
        changes["model"] = "rayleigh"  # else a spread of 0 would fill all the frame's taps
    elif axis == "frame_length":
        changes[data_field(link)] = getattr(Link, data_field(link))
    return changes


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
