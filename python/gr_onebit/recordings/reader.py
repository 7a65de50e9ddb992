"""A recording in any of its forms, as one stream of signs or of samples."""

import heapq
import itertools
import math
import os
import warnings
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import numpy as np

from .. import checks
from .containers import ARCHIVE_SUFFIXES, Folder
from .dataset import PACKED, Dataset
from .layout import Layout, layout_of
from .metadata import Source, file_names, read_archive, read_collection, read_meta

_PIECE_SAMPLES = 1 << 17


class Recording:
    """Iterate over it for the signs, as complex64 pieces (count, N). A NaN stays a NaN.

    `samples()` gives what the file holds instead: levels, or samples at full resolution.

    Args:
        paths: a SigMF recording, archive or collection, or a raw file; or several, side by side,
            such as one for each antenna.
        antennas: needed for one raw file; else only checked.
        datatype: of raw files: SigMF's name for it, or "packed". None is "cf32_le".
        verify: compare checksums. A mismatch in the samples raises after the last piece.
        packed_bits: the bits of each ADC in raw packed files.

    Attributes:
        antennas, items: its size.
        waveform: the `Waveform` in its metadata, or None.
        bits: of its ADCs, by its metadata or `packed_bits`, and else 1. None is full resolution.
        most_bits: the bits of its levels, if it is known to hold levels; else None.
        sample_rate: in samples a second, if its metadata says; else None.
        breaks: the items before which its metadata says that samples were lost.
    """

    def __init__(
        self,
        *paths: str | os.PathLike,
        antennas: int | None = None,
        datatype: str | None = None,
        verify: bool = True,
        packed_bits: int | None = 1,
    ) -> None:
        checks.whole_number("number of paths", len(paths), 1)
        channels = antennas if len(paths) == 1 else 1
        raw = channels, datatype, packed_bits if datatype == PACKED else None
        sources = [each for path in paths for each in _open(Path(path), *raw, verify)]
        self._datasets, self._verify = [source.dataset for source in sources], verify
        self.waveform = next((source.waveform for source in sources if source.waveform), None)
        self.bits = min((source.bits for source in sources), key=lambda bits: bits or math.inf)
        self.most_bits = min((d.bits for d in self._datasets if d.bits), default=None)
        self.sample_rate = next((s.sample_rate for s in sources if s.sample_rate), None)
        data = [dataset.name for dataset in self._datasets]
        self.files = [*map(Path, paths), *data, *(file_names(name)["meta"] for name in data)]
        self.label = str(paths[0]) + (f" and {len(paths) - 1} more" if paths[1:] else "")
        self.antennas = checks.antennas(sum(dataset.channels for dataset in self._datasets))
        if antennas not in (None, self.antennas):
            raise ValueError(
                f"antennas: got {antennas}, but there are {self.antennas} channels in {self.label}"
            )
        shortest, longest = (pick(self._datasets, key=lambda d: d.items) for pick in (min, max))
        if shortest.items < longest.items:
            raise ValueError(
                f"the antennas' files are of unequal length: {shortest.label} has "
                f"{shortest.items:,} samples and {longest.label} has {longest.items:,}"
            )
        self.items = shortest.items
        self.breaks = {item for dataset in self._datasets for item in dataset.breaks}
        if cut := next((dataset for dataset in self._datasets if dataset.shortfall), None):
            unchecked = ", so its checksum is not compared" if cut.sha512 and verify else ""
            warnings.warn(f"{cut.label} seems cut short: {cut.shortfall}{unchecked}", stacklevel=2)

    @cached_property
    def layout(self) -> Layout | None:
        """The frame's pilots and sizes, if it is pilots and then data. `waveform` serves any."""
        return None if self.waveform is None else layout_of(self.waveform)

    def __iter__(self) -> Iterator[np.ndarray]:
        return self._pieces(signs=True)

    def samples(self) -> Iterator[np.ndarray]:
        """Complex64 pieces (count, N), not scaled. Infinity, or a part past 7e11, becomes NaN."""
        return self._pieces(signs=False)

    def _pieces(self, signs: bool) -> Iterator[np.ndarray]:
        readers = [dataset.pieces(self._edges(), self._verify, signs) for dataset in self._datasets]
        for pieces in zip(*readers, strict=True):  # strict also takes each to its checksum
            yield pieces[0] if len(pieces) == 1 else np.hstack(pieces)

    def _edges(self) -> Iterator[int]:
        marks = self.breaks.union([self.items], *(dataset.headers for dataset in self._datasets))
        regular = range(0, self.items, max(_PIECE_SAMPLES // self.antennas, 1024))
        edges = itertools.groupby(heapq.merge(regular, sorted(marks)))
        return (edge for edge, _ in edges if 0 < edge <= self.items)


def _open(
    path: Path, channels: int | None, datatype: str | None, bits: int | None, verify: bool
) -> list[Source]:
    if path.is_file() and datatype is not None:
        if path.suffix.startswith(".sigmf") and path.suffix != ".sigmf-data":
            raise ValueError(f"datatype: is for raw files; {path} has its own")
        return [_raw(path, channels, datatype, bits)]
    names = file_names(path) if path.name else {}
    if not path.is_file() and not path.suffix.startswith(".sigmf"):  # a stem
        known = [*(names.get(key, path) for key in ("meta", "collection", "data"))]
        known += [Path(f"{path}{suffix}") for suffix in ARCHIVE_SUFFIXES]
        path = next((name for name in known if name.is_file()), path)
    if path.suffix in (".sigmf-meta", ".sigmf-data"):
        return [read_meta(Folder(), names["meta"])]
    if not path.is_file():
        raise FileNotFoundError(f"{path}: no such file, and no SigMF recording with that stem")
    if path.name.lower().endswith(ARCHIVE_SUFFIXES):
        return read_archive(path, verify)
    if path.suffix == ".sigmf-collection":
        return read_collection(Folder(), path, verify)
    for meta in (names["meta"], path.with_suffix(".sigmf-meta")):  # core:dataset may name it
        if meta.is_file() and (source := read_meta(Folder(), meta)).dataset.name == path:
            return [source]
    return [_raw(path, channels, "cf32_le")]


def _raw(path: Path, channels: int | None, datatype: str, bits: int | None = None) -> Source:
    with path.open("rb") as file:
        start = file.read(6)
    if kind := {b"\x93NUMPY": ".npy", b"MATLAB": ".mat"}.get(start):
        raise ValueError(
            f"{path}: got a {kind} file, expected SigMF, or raw samples with no header"
        )
    if channels is None:
        raise ValueError(
            f"{path}: a raw file does not say how many channels it has: give --antennas"
        )
    return Source(Dataset(Folder(), path, datatype, channels, bits=bits), bits=bits or 1)
