"""One file of samples, read in pieces."""

import hashlib
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from ..air.packing import packed_width, unpack
from ..air.quantizer import quantize, quantize_into
from .containers import Folder

PACKED = "packed"
_LARGEST_PART = 7e11  # keeps a sample's magnitude below 1e12


@dataclass
class Dataset:
    """Items of `channels` interleaved complex samples.

    Attributes:
        datatype: SigMF's name for it, or "packed".
        headers: by item, the bytes before it that are no samples.
        breaks: the items before which samples were lost.
        bits: of the levels in it; None if the samples are not known to be quantized.
        promised: how many items the metadata speaks of.
        items: how many whole ones there are.
        shortfall: why the file seems cut short, or "".
    """

    folder: Folder
    name: Path
    datatype: str
    channels: int
    headers: Mapping[int, int] = field(default_factory=dict)
    trailing_bytes: int = 0
    breaks: Iterable[int] = ()
    promised: int = 0
    sha512: str | None = None
    bits: int | None = None

    def __post_init__(self) -> None:
        self.label, size = self.folder.label(self.name), self.folder.size(self.name)
        if size is None:
            raise FileNotFoundError(f"the data file {self.label} is missing")
        checks.whole_number("channels", self.channels, 1, checks.MAX_ANTENNAS)
        self._part = np.dtype(np.uint8) if self.datatype == PACKED else _part_type(self.datatype)
        packed = self.datatype == PACKED
        parts = packed_width(self.channels, self.bits) if packed else 2 * self.channels
        self._item_bytes = parts * self._part.itemsize
        size -= self.trailing_bytes
        for item, header in sorted(self.headers.items()):
            size -= min(header, max(size - item * self._item_bytes, 0))
        self.items, spare = divmod(max(size, 0), self._item_bytes)
        self.shortfall = ""
        if self.items < self.promised:
            self.shortfall = f"it has {self.items:,} of the {self.promised:,} items in its metadata"
        elif spare:
            self.shortfall = f"it ends within an item of {self.channels} {self.datatype} channels"

    def pieces(self, edges: Iterable[int], verify: bool, signs: bool) -> Iterator[np.ndarray]:
        """Samples (count, channels), or their signs, up to each edge. Headers must be at edges."""
        convert = self._signs if signs else self._samples
        digest = hashlib.sha512() if verify and self.sha512 and not self.shortfall else None
        with self.folder.open(self.name) as file:

            def read(count: int) -> bytes:
                content = file.read(count)
                if digest:
                    digest.update(content)
                return content

            start = 0
            for end in edges:
                read(self.headers.get(start, 0))
                content = read((end - start) * self._item_bytes)
                if len(content) < (end - start) * self._item_bytes:
                    raise ValueError(f"{self.label} became shorter while it was read")
                yield convert(np.frombuffer(content, self._part).reshape(end - start, -1))
                start = end
            while digest and read(1 << 20):
                pass
        if digest and digest.hexdigest() != str(self.sha512).lower():
            raise checksum_mismatch(self.label)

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


def checksum_mismatch(label: str) -> ValueError:
    return ValueError(
        f"{label}: checksum mismatch (SHA-512): the file was changed, damaged or cut short; "
        "--skip-checksum reads it all the same"
    )


def _part_type(datatype: Any) -> np.dtype:
    from sigmf.sigmffile import dtype_info

    if not re.fullmatch(r"[cr]((f32|f64|[iu]32|[iu]16)_[lb]e|[iu]8(_[lb]e)?)", str(datatype)):
        raise ValueError(
            f"datatype: got {datatype!r}, expected one of SigMF's with its byte order, such as "
            "cf32_le, ci16_be or cu8"
        )
    info = dtype_info(datatype)
    if not info["is_complex"]:
        raise ValueError(
            f"datatype: got {datatype}, which is real-valued; expected complex samples"
        )
    return np.dtype(info["component_dtype"])
