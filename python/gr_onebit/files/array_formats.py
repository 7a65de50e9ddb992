"""Opening .npy, .npz, MATLAB and HDF5 files, which are told apart by their content."""

import contextlib
import functools
import os
import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from . import isolation, variables
from .variables import Contents

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MAT_HEADER_BYTES, _MAT_COMPRESSED = 128, 15


@contextlib.contextmanager
def naming(path: Path) -> Iterator[None]:
    """Damaged files raise all kinds of errors, zlib's and SciPy's own too."""
    try:
        with np.errstate(over="ignore"):  # what overflows is refused later, as infinite
            yield
    except ImportError:
        raise
    except MemoryError as error:
        raise MemoryError(f"{path}: {error}") from error
    except Exception as error:
        raise ValueError(f"{path}: cannot be read: {error}") from error


@contextlib.contextmanager
def opened(path: Path) -> Iterator[tuple[Contents, bool]]:
    """What the file holds, and whether MATLAB wrote it."""
    if not path.is_file():
        raise ValueError(f"{path}: no such file")
    with contextlib.ExitStack() as files:
        file = files.enter_context(path.open("rb"))
        start = file.read(4096)
        file.seek(0)
        from_matlab = start.startswith(b"MATLAB")
        with naming(path):
            if start.startswith(b"\x93NUMPY"):
                found = variables.struct([("the array", _npy(lambda: path.open("rb")))])
            elif start.startswith(b"PK"):
                found = _npz(files.enter_context(zipfile.ZipFile(file)))
            elif any(start.startswith(_HDF5, offset) for offset in (0, 512, 1024, 2048)):
                parser = functools.partial(_hdf5, from_matlab)
                found = files.enter_context(isolation.parsed(parser, file))
            elif start.startswith((b"# Created by Octave", b"Octave-1-")):
                raise ValueError("Octave's own format; save it with the option -v7")
            elif from_matlab or path.suffix.lower() == ".mat":
                parser, from_matlab = functools.partial(_mat, _unpacked_bytes(file)), True
                found = files.enter_context(isolation.parsed(parser, file))
            else:
                raise ValueError("not a .npy, .npz, .mat or HDF5 file (pickles are never loaded)")
        yield variables.with_parts_joined(found), from_matlab


def _npy(open_file: Callable[[], IO[bytes]]) -> Contents:
    npy = np.lib.format
    with open_file() as file:
        first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
    if dtype.hasobject:
        return {"": "a pickle, never loaded (allow_pickle=False); save the array itself"}

    def read() -> np.ndarray:
        with open_file() as file:
            return npy.read_array(file, allow_pickle=False)

    return variables.numbers(shape, dtype, read)


def _npz(archive: zipfile.ZipFile) -> Contents:
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    if not names:
        raise ValueError("an archive without .npy arrays (pickles, as in .pt, are never loaded)")
    return variables.struct((n[:-4], _npy(functools.partial(archive.open, n))) for n in names)


def _hdf5(from_matlab: bool, file: IO[bytes]) -> Contents:
    import h5py

    from . import hdf5

    return hdf5.contents(h5py.File(file, "r"), from_matlab)


def _mat(size: int, file: IO[bytes]) -> Contents:
    from scipy.io import loadmat

    isolation.allow(size)
    file.seek(0)
    loaded = loadmat(file)
    isolation.allow(size)
    return variables.struct((name, _matlab(v)) for name, v in loaded.items() if name[:2] != "__")


def _unpacked_bytes(file: IO[bytes]) -> int:
    """From the variables' headers, since SciPy unpacks each variable whole."""
    size = file.seek(0, os.SEEK_END)
    file.seek(_MAT_HEADER_BYTES - 2)
    byte_order = {b"IM": "<", b"MI": ">"}.get(file.read(2))
    place = _MAT_HEADER_BYTES
    while byte_order and len(tag := file.read(8)) == 8:
        kind, length = struct.unpack(byte_order + "II", tag)
        if not length:
            break
        if kind == _MAT_COMPRESSED:
            inner_tag = zlib.decompressobj().decompress(file.read(min(length, 4096)), 8)
            size += struct.unpack(byte_order + "II", inner_tag)[1] - length
        place = file.seek(place + 8 + length)
    if size > variables.MAX_BYTES:
        raise ValueError(
            f"got {size:,} bytes of variables, expected at most {variables.MAX_BYTES:,}; save a "
            "part, or use -v7.3, of which only the array in use is read"
        )
    return size


def _matlab(value: Any) -> Contents:
    if type(value).__name__ in ("MatlabOpaque", "MatlabFunction"):
        return {"": variables.MATLAB_OBJECT}
    if hasattr(value, "toarray"):
        value = value.tocsc()
        value.check_format()  # or a damaged index writes outside the array
        return variables.numbers(value.shape, value.dtype, value.toarray)
    if not isinstance(value, np.ndarray):
        return {"": "not numbers"}
    if fields := value.dtype.names:
        structs = [variables.struct((f, _matlab(one[f])) for f in fields) for one in value.flat]
        return variables.cell(structs, value.shape)
    if value.dtype.hasobject:
        return variables.cell([_matlab(element) for element in value.flat], value.shape)
    return variables.numbers(value.shape, value.dtype, lambda: value)
