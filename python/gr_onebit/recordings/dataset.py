"""One file of samples, read in pieces."""

import contextlib
import hashlib
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from .. import checks
from ..air.packing import packed_width, unpack
from ..air.quantizer import quantize, quantize_into
from .containers import Folder

PACKED = "packed"
_LARGEST_PART = 7e11  # keeps a sample's magnitude below 1e12
_BLOCK_BYTES = 1 << 20
_PROBE_PARTS = 1 << 14
_MOST_PROBES = 1 << 10  # of zeros at the start of a file, before we stop looking for a 1


@dataclass
class Dataset:
    """Items of `channels` interleaved complex samples.

    Attributes:
        datatype: SigMF's name for it, "ci24_le" or "ci24_be", or "packed". A real one will
            do only for comparators, with I and Q of each channel in turn.
        headers: by item, the bytes before it that are no samples.
        bits: of the levels in it; None if the samples are not known to be quantized.
        promised: how many items the metadata speaks of.
        items: how many whole ones there are.
        shortfall: why the file seems cut short, or "".
        zeros_and_ones: whether it holds the 0 and 1 of comparators, which are read as -1 and +1.
    """

    folder: Folder
    name: Path
    datatype: str
    channels: int
    headers: Mapping[int, int] = field(default_factory=dict)
    trailing_bytes: int = 0
    promised: int = 0
    sha512: str | None = None
    bits: int | None = None

    def __post_init__(self) -> None:
        self.label, size = self.folder.label(self.name), self.folder.size(self.name)
        if size is None:
            raise FileNotFoundError(f"the data file {self.label} is missing")
        checks.whole_number("channels", self.channels, 1, checks.MAX_ANTENNAS)
        self._part = np.dtype(np.uint8) if self.datatype == PACKED else part_type(self.datatype)
        packed = self.datatype == PACKED
        parts = packed_width(self.channels, self.bits) if packed else 2 * self.channels
        self.item_bytes = parts * (1 if packed else part_bytes(self.datatype))
        size -= self.trailing_bytes
        for item, header in sorted(self.headers.items()):
            size -= min(header, max(size - item * self.item_bytes, 0))
        self.items, spare = divmod(max(size, 0), self.item_bytes)
        self.shortfall = ""
        if self.items < self.promised:
            self.shortfall = f"it has {self.items:,} of the {self.promised:,} items in its metadata"
        elif spare:
            self.shortfall = f"it ends within an item of {self.channels} {self.datatype} channels"
        self.zeros_and_ones = not packed and self.bits is None and self._holds_zeros_and_ones()
        if self.datatype.startswith("r") and not self.zeros_and_ones:
            raise real_valued(self.datatype)

    @contextlib.contextmanager
    def reader(self, verify: bool, signs: bool) -> Iterator[Callable[[int, int], np.ndarray]]:
        """Gives `read(start, count)`, for samples (count, channels) or their signs.

        Reads must go forward. The checksum is compared at the end.
        """
        convert = self._signs if signs else self._samples
        digest = hashlib.sha512() if verify and self.sha512 and not self.shortfall else None

        def read(start: int, count: int) -> np.ndarray:
            parts = self._parts(cursor.items(start, count), count)
            if not self.zeros_and_ones:
                return convert(parts)
            binary = ((parts == 0) | (parts == 1)).all(axis=1, keepdims=True)
            mapped = np.where(parts == 1, np.float32(1), np.float32(-1)).view(np.complex64)
            return mapped if binary.all() else np.where(binary, mapped, convert(parts))

        with self.folder.open(self.name) as file:
            cursor = _Cursor(self, file, digest)
            yield read
            while digest and (content := file.read(_BLOCK_BYTES)):
                digest.update(content)
        if digest and digest.hexdigest() != str(self.sha512).lower():
            raise checksum_mismatch(self.label)

    def _parts(self, content: bytes, count: int) -> np.ndarray:
        if "24" not in self.datatype:
            return np.frombuffer(content, self._part).reshape(count, -1)
        triples = np.frombuffer(content, np.uint8).reshape(-1, 3)
        padding = (1, 0) if self.datatype.endswith("le") else (0, 1)
        return (np.pad(triples, ((0, 0), padding)).view(self._part) >> 8).reshape(count, -1)

    def _holds_zeros_and_ones(self) -> bool:
        """Whether the file begins with nothing else, and both I and Q take both values."""
        step, seen = max(_PROBE_PARTS // (2 * self.channels), 1), np.zeros((2, 2), bool)
        with self.folder.open(self.name) as file:
            cursor = _Cursor(self, file, None)
            for start in range(0, self.items, step)[:_MOST_PROBES]:
                count = min(step, self.items - start)
                pairs = self._parts(cursor.items(start, count), count).reshape(-1, 2)
                zeros, ones = pairs == 0, pairs == 1
                if not (zeros | ones | np.isnan(pairs)).all():
                    return False
                seen |= [zeros.any(axis=0), ones.any(axis=0)]
                if seen.all():
                    return True
        return False

    def _samples(self, parts: np.ndarray) -> np.ndarray:
        if self.datatype == PACKED:
            return unpack(parts, self.channels, self.bits or 1)
        if self._part.kind == "u":
            parts = parts.astype(np.int64) - (1 << 8 * self._part.itemsize - 1)
        elif self._part.kind == "f":  # no receiver takes such values, so they cost their frame
            parts = np.where(np.abs(parts) < _LARGEST_PART, parts, np.nan)
        return parts.astype(np.float32).view(np.complex64)

    def _signs(self, parts: np.ndarray) -> np.ndarray:
        if self.datatype == PACKED:
            levels = self._samples(parts)
            return levels if self.bits == 1 else quantize(levels)
        if self._part.kind == "u":  # zero is half of the range
            parts = np.where(parts >> (8 * self._part.itemsize - 1), np.int8(1), np.int8(-1))
        elif self._part.itemsize > 4:  # a tiny negative double would round to -0.0
            parts = np.sign(parts)
        signs = np.empty((len(parts), self.channels), np.complex64)
        quantize_into(parts.astype(np.float32, copy=False).view(np.complex64), signs)
        return signs


class _Cursor:
    """Goes forward through a dataset's items, past its headers. `digest` gets every byte."""

    def __init__(self, dataset: Dataset, file: IO[bytes], digest: Any) -> None:
        self._dataset, self._file, self._digest = dataset, file, digest
        self._marks = sorted(dataset.headers, reverse=True)
        self._item = 0

    def items(self, start: int, count: int) -> bytes:
        self._advance(start, self._skip)
        return b"".join(self._advance(start + count, self._read))

    def _advance(self, end: int, take: Callable[[int], bytes]) -> list[bytes]:
        blocks = []
        while self._item < end:
            if self._marks and self._marks[-1] == self._item:
                self._skip(self._dataset.headers[self._marks.pop()])
            stop = min(end, self._marks[-1]) if self._marks else end
            blocks.append(take((stop - self._item) * self._dataset.item_bytes))
            self._item = stop
        return blocks

    def _read(self, size: int) -> bytes:
        content = self._file.read(size)
        if len(content) < size:
            raise ValueError(f"{self._dataset.label} became shorter while it was read")
        if self._digest:
            self._digest.update(content)
        return content

    def _skip(self, size: int) -> bytes:
        if not self._digest:
            self._file.seek(size, 1)
            return b""
        for done in range(0, size, _BLOCK_BYTES):
            self._read(min(size - done, _BLOCK_BYTES))
        return b""


def part_bytes(datatype: str) -> int:
    """Of I or Q in a file."""
    return 3 if "24" in str(datatype) else part_type(datatype).itemsize


def real_valued(datatype: str) -> ValueError:
    return ValueError(
        f"datatype: got {datatype}, which is real-valued; expected complex samples, or the 0 and 1 "
        "of comparators for I and Q in turn"
    )


def checksum_mismatch(label: str) -> ValueError:
    return ValueError(
        f"{label}: checksum mismatch (SHA-512): the file was changed, damaged or cut short; "
        "--skip-checksum reads it all the same"
    )


def part_type(datatype: Any) -> np.dtype:
    from sigmf.sigmffile import dtype_info

    if datatype in ("ci24_le", "ci24_be"):  # as in WAV files
        return part_type(datatype.replace("24", "32"))
    if not re.fullmatch(r"[cr]((f32|f64|[iu]32|[iu]16)_[lb]e|[iu]8(_[lb]e)?)", str(datatype)):
        raise ValueError(
            f"datatype: got {datatype!r}, expected one of SigMF's with its byte order, such as "
            "cf32_le, ci16_be or cu8"
        )
    return np.dtype(dtype_info(f"c{datatype[1:]}")["component_dtype"])
