"""From a path to its samples. What a file is, is told by its content wherever that shows it."""

import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from . import kraken, meta_sink
from .arrays import read_npy, read_npz
from .containers import ARCHIVE_SUFFIXES, Archive, ArchiveError, Folder
from .dataset import Dataset
from .matrices import read_matrix
from .metadata import file_names, read_archive, read_collection, read_meta
from .source import Source
from .text import is_text, read_text
from .wav import read_wav

_WAV, _NPY, _META_SINK = "a WAV file", "a .npy file", "a File Meta Sink file"
_MATLAB, _HDF5 = "a .mat file of MATLAB", "an HDF5 file"
_KRAKEN, _TEXT = "KrakenSDR frames", "text"
_SAVE = "save its samples with np.save, as a complex array (items, antennas)"
_UNPACK, _CONVERT = "unpack it first", "convert it to WAV"
_ZIP, _TAR = "a zip archive", "a tar archive"
_GZIP, _XZ, _BZIP2 = "a gzip file", "an xz file", "a bzip2 file"
_START_BYTES = 4096
_KINDS = {  # how it begins, and what to do if we cannot read it
    _WAV: (rb"(RIFF|RIFX|RF64|BW64)....WAVE", ""),
    _NPY: (rb"\x93NUMPY", ""),
    _META_SINK: (meta_sink.SIGNATURE, ""),
    _KRAKEN: (re.escape(kraken.SYNC_WORD) + rb"[\x00-\x0f]\x00{3}", ""),
    _MATLAB: (rb"MATLAB", ""),
    "an Octave file": (rb"Octave-1-|# Created by Octave", "save it with the option -v7"),
    _HDF5: (rb"(.{512}|.{1024}|.{2048})?\x89HDF\r\n\x1a\n", ""),
    "a Midas BLUE file": (rb"BLUE(EEEI|IEEE)", _SAVE),
    _ZIP: (rb"PK(\x03\x04|\x05\x06)", _UNPACK),
    _TAR: (rb".{257}ustar", _UNPACK),
    _GZIP: (rb"\x1f\x8b\x08[\x00-\x1f]", _UNPACK),
    _XZ: (rb"\xfd7zXZ\x00", _UNPACK),
    _BZIP2: (rb"BZh[1-9]1AY&SY", _UNPACK),
    "a Zstandard file": (rb"\x28\xb5\x2f\xfd", _UNPACK),
    "an LZ4 file": (rb"\x04\x22\x4d\x18", _UNPACK),
    "a 7-Zip archive": (rb"7z\xbc\xaf\x27\x1c", _UNPACK),
    "a RAR archive": (rb"Rar!\x1a\x07", _UNPACK),
    "a FLAC file": (rb"fLaC", _CONVERT),
    "a Wave64 file": (rb"riff\x2e\x91\xcf\x11", _CONVERT),
    "an AIFF file": (rb"FORM....AIF[FC]", _CONVERT),
    "SigMF metadata": (
        rb'(\xef\xbb\xbf)?\s*\{\s*"(global|captures|annotations)"',
        "name it .sigmf-meta",
    ),
}


class Reading(NamedTuple):
    """`channels`, `datatype` and `bits` are for a file that does not state its own."""

    channels: int | None
    datatype: str | None
    bits: int | None
    variable: str | None
    verify: bool


def open_paths(paths: Sequence[Path], reading: Reading) -> list[Source]:
    folder = Folder()
    paths = [file for path in paths for file in _kraken_files(folder, path) or [path]]
    if not any(_kind(path) == _KRAKEN for path in paths):
        return [source for path in paths for source in _open_path(folder, path, reading)]
    source = kraken.read_kraken(paths)
    if reading.datatype not in (None, own := source.dataset.datatype):
        raise ValueError(f"datatype: got {reading.datatype}, but {paths[0]} is {_KRAKEN} of {own}")
    return [source]


def open_pipe(pipes: Folder, path: Path, reading: Reading) -> Source:
    with pipes.open(path) as file:
        if kind := _kind_of(file.read(min(_START_BYTES, pipes.size(path) or 0))):
            raise ValueError(
                f"{pipes.label(path)}: got {kind}, but only raw samples are read from a pipe; save "
                "it to a file first"
            )
    return _raw(pipes, path, reading)


def _kraken_files(folder: Folder, path: Path) -> list[Path]:
    """Those in it, if it is a folder, and not also the stem of a SigMF recording."""
    if not path.is_dir() or (path.name and folder.find(file_names(path)["meta"]).is_file()):
        return []
    named = (file for file in path.iterdir() if file.suffix.lower() == ".iqf")
    return sorted(file for file in named if not file.name.startswith("."))


def _open_path(folder: Folder, path: Path, reading: Reading) -> list[Source]:
    verify = reading.verify
    if path.is_file() and reading.datatype is not None:
        if path.suffix.lower().startswith(".sigmf") and path.suffix.lower() != ".sigmf-data":
            raise ValueError(f"datatype: is for raw files; {path} has its own")
        return _by_content(folder, path, reading)
    names = {k: folder.find(name) for k, name in file_names(path).items()} if path.name else {}
    if not path.is_file() and not path.suffix.lower().startswith(".sigmf"):  # a stem
        known = [names.get(key, path) for key in ("meta", "collection", "data")]
        known += [folder.find(Path(f"{path}{suffix}"), suffix) for suffix in ARCHIVE_SUFFIXES]
        path = next((name for name in known if name.is_file()), path)
    suffix = path.suffix.lower()
    if suffix in (".sigmf-meta", ".sigmf-data"):
        meta = path if suffix == ".sigmf-meta" and path.is_file() else names["meta"]
        return [_with_header_checked(read_meta(folder, meta))]
    if path.is_dir():
        raise FileNotFoundError(f"{path}: a folder without .iqf files; name the files to read")
    if not path.is_file():
        raise FileNotFoundError(f"{path}: no such file, and no SigMF recording with that stem")
    if path.name.lower().endswith(ARCHIVE_SUFFIXES):
        return read_archive(Archive(path), verify)
    if suffix == ".sigmf-collection":
        return read_collection(folder, path, verify)
    for meta in (names["meta"], folder.find(path.with_suffix(".sigmf-meta"))):
        # core:dataset may name it
        if meta.is_file() and (source := read_meta(folder, meta)).dataset.name == path:
            return [_with_header_checked(source)]
    return _by_content(folder, path, reading)


def _kind(path: Path) -> str | None:
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return _kind_of(file.read(_START_BYTES))


def _kind_of(start: bytes) -> str | None:
    kinds = (kind for kind, (sign, _) in _KINDS.items() if re.match(sign, start, re.DOTALL))
    return next(kinds, None) or (_TEXT if is_text(start) else None)


def _with_header_checked(source: Source) -> Source:
    dataset = source.dataset
    if not (dataset.headers or dataset.bits or source.waveform) and (kind := _kind(dataset.name)):
        warnings.warn(
            f"{dataset.label} begins like {kind}, but its metadata has no core:header_bytes; "
            "reading it all as samples",
            stacklevel=1,
        )
    return source


def _by_content(folder: Folder, path: Path, reading: Reading) -> list[Source]:
    """With a `datatype`, a file that cannot be read as what it seems to be is raw."""
    channels, datatype, bits, *_ = reading
    detached: Path | None
    kind, detached = _kind(path), folder.find(Path(f"{path}.hdr"))
    if kind == _META_SINK and path.suffix.lower() == ".hdr":
        path, detached = path.with_suffix(""), path
        if not path.is_file():
            raise FileNotFoundError(f"{detached}: the File Meta Sink's data file {path} is missing")
    elif kind is None and _kind(detached) == _META_SINK:
        kind = _META_SINK
    else:
        detached = None
    if kind:
        try:
            if kind == _META_SINK:
                source = meta_sink.read_meta_sink(folder, path, detached, channels, datatype, bits)
                return [source]
            sources = _read(kind, folder, path, reading)
        except meta_sink.UnreadableError:
            raise
        except ValueError as error:
            if datatype is None:
                if isinstance(error, ArchiveError):
                    raise
                advice = f"; {_KINDS[kind][1]}" if kind != _TEXT and _KINDS[kind][1] else ""
                cause = str(error).removeprefix(f"{path}: ")
                raise ValueError(
                    f"{path}: got {kind}: {cause}{advice}. If it holds raw samples, give --datatype"
                ) from None
            warnings.warn(
                f"{path} begins like {kind}; reading it all as raw samples, as --datatype asks",
                stacklevel=1,
            )
        else:
            own = sources[0].dataset.datatype
            if datatype not in (None, own) and kind not in (_TEXT, _MATLAB, _HDF5):
                raise ValueError(f"datatype: got {datatype}, but {path} is {kind} of {own}")
            return sources
    return [_raw(folder, path, reading)]


def _raw(folder: Folder, path: Path, reading: Reading) -> Source:
    channels, datatype, bits, *_ = reading
    if channels is None:
        raise ValueError(
            f"{folder.label(path)}: a raw file does not say how many channels it has: give "
            "--antennas"
        )
    dataset = Dataset(folder, path, datatype or "cf32_le", channels, bits=bits)
    return Source(dataset, bits=bits or 1)


def _read(kind: str, folder: Folder, path: Path, reading: Reading) -> list[Source]:
    channels, _, _, variable, verify = reading
    if kind == _TEXT:
        return [read_text(path, channels)]
    if kind in (_MATLAB, _HDF5):
        return [read_matrix(path, channels, variable)]
    if kind == _WAV:
        return [read_wav(folder, path)]
    if kind == _NPY:
        return read_npy(folder, path, channels)
    if kind not in (_ZIP, _TAR, _GZIP, _XZ, _BZIP2):
        raise ValueError("that format is not read")
    try:
        archive = Archive(path)
    except ValueError:
        raise ValueError("it holds no SigMF recording, or is damaged") from None
    suffixes = {name.suffix.lower() for name in archive.names}
    if ".sigmf-meta" in suffixes:
        return read_archive(archive, verify)
    if suffixes == {".npy"}:
        try:
            return read_npz(archive, channels, variable)
        except ArchiveError:
            raise
        except ValueError as error:
            raise ValueError(f"as a NumPy .npz file, {error}") from None
    raise ValueError("it holds no SigMF recording")
