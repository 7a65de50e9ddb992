"""A short summary of a waveform, by which a block sees that one before it has another waveform.

Pilots and points stand as a few fixed projections, not as a hash, so that rounding does no harm.
"""

import functools
import hashlib
import json
from collections.abc import Collection
from typing import Any

import numpy as np

from .grid import Grid
from .pilots import random_phases
from .stored import to_pairs
from .waveform import Waveform

Fingerprint = dict[str, Any]

VERSION = 1
# What can differ, in the order in which a cause is named before its consequences.
SETTINGS = (
    "kind",
    "subcarriers",
    "samples_per_symbol",
    "rolloff",
    "users",
    "pilot_length",
    "cp_length",
    "data_symbols",
    "frame_length",
    "occupied_carriers",
    "pilots",
    "data_length",
    "constellation",
    "bits_per_symbol",
)
LENGTHS = ("data_symbols", "frame_length", "data_length")
_TOLERANCE = 2e-3  # well above the rounding of a projection, and below one changed pilot's effect
_WEIGHTS = 4099  # a prime, so that they do not repeat in step with the symbols


def fingerprint(waveform: Waveform, fixed_length: bool = True) -> Fingerprint:
    """Plain data for JSON. Without `fixed_length`, frames may be of any length."""
    layout, constellation = waveform.layout, waveform.constellation
    settings = layout.settings()
    pilots = settings["pilots"].reshape(-1, layout.users)
    cells = np.flatnonzero(pilots.any(axis=1))
    numbers = ("users", "pilot_length", "subcarriers", "cp_length", *LENGTHS * fixed_length)
    numbers += ("samples_per_symbol", "rolloff")
    summary = {
        "version": VERSION,
        "kind": layout.kind if layout.aligned else f"unaligned {layout.kind}",
        **{name: np.asarray(settings[name]).tolist() for name in numbers if name in settings},
        "pilots": [_projections(cells, column) for column in pilots[cells].T],
        "constellation": _projections(np.arange(len(constellation.points)), constellation.points),
        "constellation_name": constellation.name or f"{len(constellation.points)} points",
        "bits_per_symbol": constellation.bits_per_symbol,
    }
    if isinstance(layout, Grid):
        order = layout.data_cells if layout.carriers is None else layout.carriers
        digest = hashlib.sha256(order.astype("<i8").tobytes())
        summary["occupied_carriers"] = digest.hexdigest()[:12]
    return summary


def to_text(summary: Fingerprint, writer: str, settings: Collection[str] = SETTINGS) -> str:
    """JSON that holds `settings`, and what messages are to call the block that has them."""
    kept = {key: value for key, value in summary.items() if key in settings or key not in SETTINGS}
    return json.dumps({**kept, "writer": writer}, separators=(",", ":"))


def from_text(text: str) -> Fingerprint | None:
    """None for text that is no fingerprint of this version."""
    try:
        summary = json.loads(text)
    except (ValueError, RecursionError):
        return None
    ours = isinstance(summary, dict) and summary.get("version") == VERSION
    return summary if ours and {"writer", "users"} <= set(summary) else None


def without_prefixes(text: str) -> str:
    """The fingerprint as it holds once the cyclic prefixes are gone."""
    if (summary := from_text(text)) is None:
        return text
    return to_text(summary, summary["writer"], set(SETTINGS) - {"cp_length", "frame_length"})


def difference(theirs: Fingerprint, own: Fingerprint, settings: Collection[str]) -> str | None:
    """A message that names the first of `settings` which both have, and in which they differ."""
    for name in SETTINGS:
        if name in settings and name in theirs and name in own and _differs(name, theirs, own):
            return _message(name, theirs, own)
    return None


def has_users_among(some: Fingerprint, others: Fingerprint) -> bool:
    """Whether `some` has fewer users, each with the pilots of one of the others."""
    return some["users"] < others["users"] and all(
        any(_same(pilots, known) for known in others["pilots"]) for pilots in some["pilots"]
    )


@functools.cache
def _weights() -> np.ndarray:
    return random_phases("fingerprint", 2 * _WEIGHTS).reshape(2, -1)


def _projections(cells: np.ndarray, values: np.ndarray) -> list[Any]:
    """Two numbers that change with any value or its cell, but not with the overall scale."""
    projections = _weights()[:, cells % _WEIGHTS] @ values / (np.linalg.norm(values) or 1)
    return to_pairs(projections.round(4))


def _same(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and np.allclose(first, second, 0, _TOLERANCE)


def _differs(name: str, theirs: Fingerprint, own: Fingerprint) -> bool:
    first, second = theirs[name], own[name]
    if name in ("pilots", "constellation"):
        return not _same(first, second)
    if isinstance(first, list) and isinstance(second, list):  # fewer prefixes is a matter of length
        return first[: len(second)] != second[: len(first)]
    return first != second


def _message(name: str, theirs: Fingerprint, own: Fingerprint) -> str:
    writer = theirs["writer"]
    if name in ("occupied_carriers", "pilots"):
        return f"{name}: the {writer} has other ones than this block"
    if name in ("constellation", "bits_per_symbol"):
        sent, expected = theirs["constellation_name"], own["constellation_name"]
        other = "other " * (sent == expected)
        return f"constellation: the {writer} has {sent}, and this block {other}{expected}"
    label = "waveform" if name == "kind" else name
    message = f"{label}: the {writer} has {theirs[name]}, and this block {own[name]}"
    return message + ", so the frame length differs" * (name in ("data_symbols", "data_length"))
