"""From SigMF's metadata to datasets.

The sigmf package names the files and the datatypes. Its own reader is not used for the samples: it
holds compressed archives in memory, and refuses files that were cut short or saved by an editor.
"""

import hashlib
import warnings
from pathlib import Path, PureWindowsPath
from typing import Any

from .. import checks, files
from ..waveform import Waveform
from .captures import count, read_captures
from .containers import Archive, ArchiveError, Folder
from .dataset import PACKED, Dataset, checksum_mismatch, part_bytes, real_valued
from .extension import EXTENSION, bits_from, own_fields, waveform_from
from .source import Source

_SUFFIXES = (".sigmf", ".sigmf-meta", ".sigmf-data", ".sigmf-collection")
# SigMF's own extensions that only describe a capture, and cannot change how it is read.
_DESCRIPTIVE = ("antenna", "capture_details", "signal", "spatial", "traceability")


def file_names(path: Path) -> dict[str, Path]:
    """By "meta", "data", "archive" and "collection", from any of them or from their stem."""
    from sigmf.sigmffile import get_sigmf_filenames

    if path.suffix.lower() in _SUFFIXES:
        path = path.with_suffix(path.suffix.lower())
    return {key.removesuffix("_fn"): name for key, name in get_sigmf_filenames(path).items()}


def check_sample_rate(value: Any) -> float | None:
    """In samples a second, within the range that SigMF allows; or None."""
    return None if value is None else checks.real_number("--sample-rate", value, 1, 1e12)


def read_archive(archive: Archive, verify: bool) -> list[Source]:
    collections, metas = (
        [name for name in archive.names if name.suffix.lower() == suffix]
        for suffix in (".sigmf-collection", ".sigmf-meta")
    )
    if len(collections) == 1:
        return read_collection(archive, collections[0], verify)
    if len(metas) != 1:
        raise ValueError(
            f"{archive.path}: got {len(metas)} recordings, expected one, or one collection"
        )
    return [read_meta(archive, metas[0])]


def read_collection(folder: Folder, name: Path, verify: bool) -> list[Source]:
    header = _section(_parse(folder, name), "collection", folder.label(name))
    _check_extensions(header, folder.label(name))
    streams = header.get("core:streams")
    if not streams or not isinstance(streams, list):
        raise ValueError(f"{folder.label(name)}: the collection lists no core:streams")
    sources = []
    for stream in streams:
        match stream:
            case {"name": str(stem)}:
                digest = stream.get("hash")
            case [str(stem), digest]:
                pass
            case _:
                raise ValueError(f"{folder.label(name)}: got the stream {stream!r}, without a name")
        listed, base = file_names(Path(stem))["meta"], name.parent
        # The sigmf package stores the path that it was given, which a move leaves behind.
        folders = (base / listed.parent, base, base / listed.stem)
        places = [folder.find(each / listed.name) for each in folders]
        meta = next((place for place in places if folder.size(place) is not None), places[0])
        sources.append(read_meta(folder, meta))
        if (
            verify
            and digest
            and hashlib.sha512(folder.read(meta)).hexdigest() != str(digest).lower()
        ):
            raise checksum_mismatch(folder.label(meta))
    return sources


def read_meta(folder: Folder, name: Path) -> Source:
    label, content = folder.label(name), _parse(folder, name)
    header = _section(content, "global", label)
    _check_extensions(header, label)
    try:
        return _source(folder, name, content)
    except ArchiveError:
        raise
    except (ValueError, TypeError) as error:
        raise ValueError(f"{label}: {error}") from None


def read_meta_waveform(name: Path) -> tuple[Waveform | None, float | None]:
    """With the sample rate, from a .sigmf-meta file alone; its data file need not be there."""
    header = _section(_parse(Folder(), name), "global", str(name))
    try:
        return waveform_from(own_fields(header)), _sample_rate(header)
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name}: {error}") from None


def _source(folder: Folder, name: Path, content: dict[str, Any]) -> Source:
    header, own = content["global"], own_fields(content["global"])
    elsewhere = header.get("core:dataset")
    data = folder.find(
        name.parent / PureWindowsPath(elsewhere).name if elsewhere else file_names(name)["data"]
    )
    if header.get("core:metadata_only") is True and not (elsewhere and folder.size(data)):
        raise ValueError("it is marked core:metadata_only, so it has no data file")
    datatype, channels = header.get("core:datatype"), count(header, "core:num_channels", 1)
    item_bytes = max(channels * part_bytes(datatype), 1)
    if own.get("packed") is True:
        datatype, channels = PACKED, count(own, "antennas", channels)
    elif datatype.startswith("c"):
        item_bytes *= 2
    elif channels % 2:
        raise real_valued(datatype)
    else:
        channels //= 2
    antennas = count(own, "antennas", channels)
    checks.same_size("core:num_channels", channels, "channels", "onebit:antennas", antennas)
    offset, most_items = count(header, "core:offset"), (folder.size(data) or 0) // item_bytes
    segments, label = _objects(content, "captures"), folder.label(name)
    captures, headers, first = read_captures(segments, offset, most_items, label)
    ends = [
        count(note, "core:sample_start") + count(note, "core:sample_count") - offset
        for note in _objects(content, "annotations")
    ]
    dataset = Dataset(
        folder,
        data,
        datatype,
        channels,
        headers,
        count(header, "core:trailing_bytes"),
        max([count(own, "items"), *ends]),
        header.get("core:sha512"),
        bits_from(own) if "bits" in own or datatype == PACKED else None,
    )
    rate = _sample_rate(header)
    by_us, description = header.get("core:recorder") == "gr-onebit", header.get("core:description")
    simulated = by_us and str(description).startswith("Simulated")
    return Source(
        dataset, waveform_from(own), bits_from(own), rate, captures, first, [name], simulated
    )


def _check_extensions(header: dict[str, Any], label: str) -> None:
    declared = header.get("core:extensions")
    for extension in declared if isinstance(declared, list) else []:
        if not isinstance(extension, dict) or extension.get("optional") not in (False, "false"):
            continue
        name = extension.get("name")
        message = f"{label}: it requires the SigMF extension {name!r}, which gr-onebit lacks"
        if name in _DESCRIPTIVE:
            warnings.warn(f"{message}; its fields are ignored", stacklevel=1)
        elif name != EXTENSION:
            raise ValueError(
                f'{message}; if the samples can be read without it, mark it "optional": true'
            )


def _sample_rate(header: dict[str, Any]) -> float | None:
    """Decoding does not need it, so a senseless one counts as unknown."""
    try:
        return check_sample_rate(header.get("core:sample_rate"))
    except (ValueError, TypeError, OverflowError):
        return None


def _parse(folder: Folder, name: Path) -> Any:
    label = folder.label(name)
    if folder.size(name) is None:
        raise FileNotFoundError(f"the metadata file {label} is missing")
    return files.parse_json(files.decode_text(folder.read(name), label), label)


def _section(content: Any, key: str, label: str) -> dict[str, Any]:
    if not isinstance(content, dict) or not isinstance(content.get(key), dict):
        raise ValueError(f'{label}: not SigMF metadata: it has no object "{key}"')
    return content[key]


def _objects(content: dict[str, Any], key: str) -> list[dict[str, Any]]:
    objects = content.get(key) or []
    if not isinstance(objects, list) or not all(isinstance(each, dict) for each in objects):
        raise ValueError(f"{key}: got {str(objects)[:40]}, expected a list of objects")
    return objects
