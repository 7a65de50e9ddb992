"""Our SigMF extension. It is a stored format: every later release has to read both versions.

Version 1 holds a `Layout` and one bit, and version 2 any waveform and any number of bits. We write
the first wherever it will do, so that earlier releases can read the recording.
"""

from collections.abc import Mapping
from typing import Any

from .. import checks
from ..waveform import Waveform, stored
from ..waveform.carriers import occupied_bins
from ..waveform.constellation import named_if_known
from ..waveform.pilots import check_pilots
from .layout import Carriers, Layout, layout_of

EXTENSION = "onebit"
_LAYOUT_VERSION, _WAVEFORM_VERSION = "1.0.0", "2.0.0"
_FULL_RESOLUTION = "full"


def header_fields(
    waveform: Waveform, antennas: int, items: int, packed: bool, bits: int | None = 1
) -> dict[str, Any]:
    """For a SigMF global object: values, not names or seeds, so that it depends on no generator."""
    fields: dict[str, Any] = {"antennas": antennas, "items": items, "packed": packed}
    if bits == 1 and (layout := layout_of(waveform)):
        version = _LAYOUT_VERSION
        fields |= _layout_fields(layout)
    else:
        version = _WAVEFORM_VERSION
        fields["bits"] = bits or _FULL_RESOLUTION
        fields["waveform"] = stored.to_json(waveform.layout, waveform.constellation)
    declared = {"name": EXTENSION, "version": version, "optional": not packed}
    return {"core:extensions": [declared]} | {f"{EXTENSION}:{k}": v for k, v in fields.items()}


def own_fields(header: Mapping[str, Any]) -> dict[str, Any]:
    """Our fields in a SigMF global object, without their prefix."""
    prefix = f"{EXTENSION}:"
    fields = {key.removeprefix(prefix): v for key, v in header.items() if key.startswith(prefix)}
    for extension in header.get("core:extensions", []) if fields else []:
        if isinstance(extension, dict) and extension.get("name") == EXTENSION:
            _check_version(str(extension.get("version")), fields)
    return fields


def waveform_from(fields: Mapping[str, Any]) -> Waveform | None:
    """None if these fields, from `own_fields`, do not describe the frames."""
    if "waveform" not in fields:
        return _layout_from(fields).to_waveform() if "pilots" in fields else None
    try:
        return Waveform(*stored.from_json(fields["waveform"]))
    except (ValueError, TypeError) as error:
        raise ValueError(f"{EXTENSION}:waveform: {error}") from None


def bits_from(fields: Mapping[str, Any]) -> int | None:
    """None is full resolution."""
    bits = fields.get("bits", 1)
    if bits == _FULL_RESOLUTION:
        return None
    if isinstance(bits, bool) or bits not in (1, 2, 3, 4):
        raise ValueError(f'{EXTENSION}:bits: got {bits!r}, expected 1 to 4, or "full"')
    return int(bits)


def _check_version(version: str, fields: Mapping[str, Any]) -> None:
    major = version.split(".")[0]
    if major not in ("1", "2"):
        raise ValueError(
            f"got version {version} of the {EXTENSION} extension, expected {_LAYOUT_VERSION} or "
            f"{_WAVEFORM_VERSION}; a later release may have written it"
        )
    if major == "2" and "waveform" not in fields:
        raise ValueError(
            f"got version {version} of the {EXTENSION} extension without {EXTENSION}:waveform; "
            "the file is damaged, or a later release has written it"
        )


def _layout_fields(layout: Layout) -> dict[str, Any]:
    fields = {
        "frame_length": layout.frame_length,
        "constellation": stored.to_pairs(layout.constellation.points),
        "pilots": stored.to_pairs(layout.pilots),
    }
    if grid := layout.grid:
        fields |= {"cp_length": grid.cp_length, "taps": layout.taps, "carriers": grid.bins.tolist()}
    return fields


def _layout_from(fields: Mapping[str, Any]) -> Layout:
    def whole_number(key: str, least: int) -> int:
        return checks.whole_number(f"{EXTENSION}:{key}", fields.get(key), least)

    pilots = check_pilots(stored.from_pairs(f"{EXTENSION}:pilots", fields["pilots"]))
    points = stored.from_pairs(f"{EXTENSION}:constellation", fields.get("constellation"))
    common = pilots, whole_number("frame_length", 2), named_if_known(points)
    if "cp_length" not in fields:
        return Layout(*common)
    bins = occupied_bins(fields.get("carriers"), len(pilots))
    grid = Carriers(len(pilots), bins, whole_number("cp_length", 0))
    return Layout(*common, grid, whole_number("taps", 1))
