"""Writing recordings and decoded indices, a piece at a time. A file is whole or absent."""

import contextlib
import hashlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from .. import files
from ..air.packing import check_packed_bits, pack, packed_width
from ..waveform import Waveform
from .containers import ARCHIVE_SUFFIXES
from .dataset import part_type
from .extension import header_fields
from .metadata import file_names

_NPY_HEADER_BYTES = 128


def output_names(path: Path) -> list[Path]:
    """The two files that `write_sigmf` makes: the metadata and the samples."""
    if not path.name or path.name.lower().endswith((*ARCHIVE_SUFFIXES, ".sigmf-collection")):
        raise ValueError(f"{path}: gr-onebit writes no archive or collection; give a stem")
    names = file_names(path)
    return [names["meta"], names["data"]]


def write_sigmf(
    path: Path,
    pieces: Iterable[np.ndarray],
    antennas: int,
    waveform: Waveform,
    description: str,
    packed: bool = False,
    bits: int | None = 1,
    sample_rate: float | None = None,
    datatype: str = "cf32_le",
) -> int:
    """Returns how many items it wrote.

    `pieces` hold levels of `bits` bits. SigMF has no datatype for packed ones, so they go as bytes,
    and need our extension. For an integer `datatype`, ±1 is the full range.
    """
    from sigmf import SigMFFile

    part = _writable_part(datatype)
    packed_bits = check_packed_bits(bits) if packed else None
    names, digest, items = file_names(path), hashlib.sha512(), 0
    with files.written_whole(names["meta"]) as meta, files.written_whole(names["data"]) as data:
        with data:
            for piece in pieces:
                content = (
                    pack(piece, packed_bits) if packed_bits else _stored(piece, part)
                ).tobytes()
                data.write(content)
                digest.update(content)
                items += len(piece)
        header: dict[str, object] = {
            "core:datatype": "ru8" if packed else datatype,
            "core:num_channels": packed_width(antennas, bits) if packed else antennas,
            "core:sha512": digest.hexdigest(),
            "core:description": description,
            "core:recorder": "gr-onebit",
        }
        if sample_rate is not None:
            header["core:sample_rate"] = sample_rate
        header |= header_fields(waveform, antennas, items, packed, bits)
        recording = SigMFFile(global_info=header)
        recording.add_capture(0)
        meta.write(f"{recording.dumps()}\n".encode())
        meta.close()
    return items


def _writable_part(datatype: str) -> np.dtype:
    if not datatype.startswith("c") or "24" in datatype:
        raise ValueError(
            f"datatype: got {datatype!r}, expected a complex one of SigMF's, such as cf32_le, "
            "ci16_le or ci8"
        )
    return part_type(datatype)


def _stored(piece: np.ndarray, part: np.dtype) -> np.ndarray:
    parts = np.ascontiguousarray(piece, np.complex64).view(np.float32)
    if part.kind == "f":
        return parts.astype(part, copy=False)
    half = 1 << 8 * part.itemsize - 1
    levels = np.rint(parts.clip(-1, 1).astype(float) * (half - 1))
    return (levels + half if part.kind == "u" else levels).astype(part)


@contextlib.contextmanager
def index_file(path: Path) -> Iterator[Callable[[np.ndarray], None]]:
    """Gives a function that adds one frame (data length, K) to a .npy file of uint8."""
    if path.suffix.lower() != ".npy":
        raise ValueError(f"{path}: expected a name that ends in .npy")
    shape = [0, 0, 0]
    with files.written_whole(path) as file:

        def add(indices: np.ndarray) -> None:
            rows = indices.reshape(-1, indices.shape[-1])
            shape[:] = shape[0] + 1, *rows.shape
            file.write(rows.tobytes())

        file.seek(_NPY_HEADER_BYTES)  # until the header is there, nothing can take it for whole
        yield add
        file.seek(0)
        header = {"descr": "|u1", "fortran_order": False, "shape": tuple(shape)}
        np.lib.format.write_array_header_1_0(file, header)
        assert file.tell() == _NPY_HEADER_BYTES
