"""From SigMF's metadata to datasets.

The sigmf package names the files and the datatypes. Its own reader is not used for the samples: it
holds compressed archives in memory, and refuses files that were cut short or saved by an editor.
"""

import hashlib
from pathlib import Path
from typing import Any, NamedTuple

from .. import checks, files
from ..waveform import Waveform
from .containers import Archive, Folder
from .dataset import PACKED, Dataset, checksum_mismatch
from .extension import bits_from, own_fields, waveform_from


class Source(NamedTuple):
    dataset: Dataset
    waveform: Waveform | None = None
    bits: int | None = 1
    sample_rate: float | None = None


def file_names(path: Path) -> dict[str, Path]:
    """By "meta", "data", "archive" and "collection", from any of them or from their stem."""
    from sigmf.sigmffile import get_sigmf_filenames

    return {key.removesuffix("_fn"): name for key, name in get_sigmf_filenames(path).items()}


def check_sample_rate(value: Any) -> float | None:
    """In samples a second, within the range that SigMF allows; or None."""
    return None if value is None else checks.real_number("--sample-rate", value, 1, 1e12)


def read_archive(path: Path, verify: bool) -> list[Source]:
    archive = Archive(path)
    collections, metas = (
        [name for name in archive.names if name.suffix == suffix]
        for suffix in (".sigmf-collection", ".sigmf-meta")
    )
    if len(collections) == 1:
        return read_collection(archive, collections[0], verify)
    if len(metas) != 1:
        raise ValueError(f"{path}: got {len(metas)} recordings, expected one, or one collection")
    return [read_meta(archive, metas[0])]


def read_collection(folder: Folder, name: Path, verify: bool) -> list[Source]:
    streams = _section(_parse(folder, name), "collection", folder.label(name)).get("core:streams")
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
        places = (base / listed, base / listed.name, base / listed.stem / listed.name)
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
    try:
        if header.get("core:metadata_only") is True:
            raise ValueError("it is marked core:metadata_only, so it has no data file")
        own = own_fields(header)
        dataset = _dataset(folder, name, content, own)
        return Source(dataset, waveform_from(own), bits_from(own), _sample_rate(header))
    except (ValueError, TypeError) as error:
        raise ValueError(f"{label}: {error}") from None


def read_meta_waveform(name: Path) -> Waveform | None:
    """From a .sigmf-meta file alone; its data file need not be there."""
    header = _section(_parse(Folder(), name), "global", str(name))
    try:
        return waveform_from(own_fields(header))
    except (ValueError, TypeError) as error:
        raise ValueError(f"{name}: {error}") from None


def _dataset(folder: Folder, name: Path, content: dict[str, Any], own: dict[str, Any]) -> Dataset:
    header, channels = content["global"], _count(content["global"], "core:num_channels", 1)
    datatype, antennas = header.get("core:datatype"), _count(own, "antennas", channels)
    if own.get("packed") is True:
        datatype, channels = PACKED, antennas
    checks.same_size("core:num_channels", channels, "channels", "onebit:antennas", antennas)
    offset, headers, breaks, lost = _count(header, "core:offset"), dict[int, int](), [], None
    for capture in _objects(content, "captures"):
        start = max(_count(capture, "core:sample_start") - offset, 0)
        headers[start] = headers.get(start, 0) + _count(capture, "core:header_bytes")
        if "core:global_index" in capture:
            before, lost = lost or 0, _count(capture, "core:global_index") - start
            breaks += [start] * (lost != before)
    ends = [
        _count(note, "core:sample_start") + _count(note, "core:sample_count") - offset
        for note in _objects(content, "annotations")
    ]
    elsewhere = header.get("core:dataset")
    return Dataset(
        folder,
        name.parent / Path(elsewhere).name if elsewhere else file_names(name)["data"],
        datatype,
        channels,
        {item: size for item, size in headers.items() if size},
        _count(header, "core:trailing_bytes"),
        breaks,
        max([_count(own, "items"), *ends]),
        header.get("core:sha512"),
        bits_from(own) if "bits" in own or datatype == PACKED else None,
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


def _count(fields: dict[str, Any], key: str, default: int = 0) -> int:
    return checks.whole_number(key, fields.get(key, default), 0)
