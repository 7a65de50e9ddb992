"""WAV files whose channels are I and Q of each antenna in turn."""

import re
import struct
import warnings
from pathlib import Path
from typing import IO

from ..wording import counted
from .containers import Folder
from .dataset import Dataset
from .source import Source

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_PARTS = {(_PCM, 1): "u8", (_PCM, 2): "i16", (_PCM, 3): "i24", (_PCM, 4): "i32"}
_PARTS |= {(_FLOAT, 4): "f32", (_FLOAT, 8): "f64"}
_UNKNOWN_SIZES = (0, 0x7FFFFFFF, 0xFFFFFFFF)  # as programs write them into a pipe
_CHUNK_NAME = re.compile(rb"[ -~]{4}")


def read_wav(folder: Folder, path: Path) -> Source:
    end = folder.size(path) or 0
    with folder.open(path) as file:
        order = ">" if file.read(12).startswith(b"RIFX") else "<"
        chunks = {}
        while True:
            name, size = _chunk(file, order)
            if not name:
                raise ValueError("it has no data chunk")
            start = file.tell()
            if name == b"data":
                break
            chunks[name] = file.read(min(size, 40))
            file.seek(start + size + size % 2)
        datatype, channels, rate, item_bytes = _format(chunks.get(b"fmt ", b""), order)
        if size == 0xFFFFFFFF and len(chunks.get(b"ds64", b"")) >= 16:
            size = struct.unpack_from("<Q", chunks[b"ds64"], 8)[0]
        promised = 0 if size in _UNKNOWN_SIZES else size // item_bytes
        if start + size > end:
            size = end - start
        elif not _only_chunks(file, order, start + size + size % 2, end):
            if size not in _UNKNOWN_SIZES:
                warnings.warn(
                    f"{path}: the WAV header speaks of {size:,} bytes of samples, but "
                    f"{end - start:,} follow it; reading them all",
                    stacklevel=1,
                )
            size = end - start
    dataset = Dataset(folder, path, datatype, channels, {0: start}, end - start - size, promised)
    return Source(dataset, sample_rate=rate or None)


def _chunk(file: IO[bytes], order: str) -> tuple[bytes, int]:
    """The next chunk's name and size. The name is empty if no chunk begins here."""
    header = file.read(8)
    if len(header) < 8 or not _CHUNK_NAME.match(header):
        return b"", 0
    return header[:4], struct.unpack(f"{order}I", header[4:])[0]


def _only_chunks(file: IO[bytes], order: str, position: int, end: int) -> bool:
    while position < end:
        file.seek(position)
        name, size = _chunk(file, order)
        if not name or position + 8 + size > end:
            return False
        position += 8 + size + size % 2
    return True


def _format(chunk: bytes, order: str) -> tuple[str, int, float, int]:
    """The datatype, the antennas, the sample rate and the bytes of an item."""
    if len(chunk) < 16:
        raise ValueError("it has no format chunk before its samples")
    code, channels, rate, _, item_bytes, bits = struct.unpack_from(f"{order}HHIIHH", chunk)
    if code == _EXTENSIBLE and len(chunk) >= 28:
        code = struct.unpack_from(f"{order}I", chunk, 24)[0]
    if not channels or channels % 2:
        raise ValueError(f"got {counted(channels, 'channel')}, expected I and Q for each antenna")
    width = -(-bits // 8)
    if item_bytes > channels * width and item_bytes % channels == 0:  # padded samples
        width = item_bytes // channels
    if (code, width) not in _PARTS:
        raise ValueError(
            f"got format {code} with {bits} bits, expected PCM of 8 to 32 bits, or floats"
        )
    ending = "" if width == 1 else "_le" if order == "<" else "_be"
    return f"c{_PARTS[code, width]}{ending}", channels // 2, float(rate), channels * width
