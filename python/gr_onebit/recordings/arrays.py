"""NumPy's .npy and .npz files, read in pieces."""

import tokenize
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import checks
from .containers import Archive, Folder
from .dataset import Dataset
from .source import Source


class _Header(NamedTuple):
    shape: tuple[int, ...]
    by_columns: bool
    dtype: np.dtype
    size: int


def read_npz(archive: Archive, antennas: int | None, variable: str | None) -> list[Source]:
    names = [name for name in archive.names if _header(archive, name).dtype.kind == "c"]
    if variable is not None:
        checks.choice("--variable", variable, [name.stem for name in names])
        names = [name for name in names if name.stem == variable]
    if len(names) != 1:
        which = f"; choose with --variable: {', '.join(n.stem for n in names)}" if names else ""
        raise ValueError(f"it has {len(names)} complex arrays, expected one{which}")
    return read_npy(archive, names[0], antennas)


def read_npy(folder: Folder, name: Path, antennas: int | None) -> list[Source]:
    """The antennas are the axis of that length, and else the shorter one."""
    shape, by_columns, dtype, start = _header(folder, name)
    axes = [length for length in shape if length != 1] or [1]
    if dtype.kind != "c" or dtype.itemsize > 16 or len(axes) > 2:
        raise ValueError(
            f"got {dtype} of shape {shape}, expected complex samples (items, antennas)"
        )
    datatype = f"cf{4 * dtype.itemsize}_{'be' if dtype.str[0] == '>' else 'le'}"
    if len(axes) == 1:
        channels = antennas or 1
        return [
            Source(Dataset(folder, name, datatype, channels, {0: start}, 0, axes[0] // channels))
        ]
    axis = 1 if axes[1] == antennas else 0 if axes[0] == antennas else int(axes[1] <= axes[0])
    channels, items = checks.antennas(axes[axis]), axes[1 - axis]
    if axes.count(antennas or 0) != 1:
        warnings.warn(
            f"{folder.label(name)}: reading the shape {shape} as {items:,} items of "
            f"{channels} antennas, by the sizes of its axes; --antennas chooses the axis",
            stacklevel=1,
        )
    if axis != by_columns:
        return [Source(Dataset(folder, name, datatype, channels, {0: start}, promised=items))]
    # Each antenna's samples lie together, so each is read as if it were a file.
    row, size = items * dtype.itemsize, folder.size(name) or 0
    if size < start + channels * row:
        raise ValueError("it is cut short, so its last antennas are missing")
    return [
        Source(Dataset(folder, name, datatype, 1, {0: at}, size - at - row))
        for at in (start + number * row for number in range(channels))
    ]


def _header(folder: Folder, name: Path) -> _Header:
    npy = np.lib.format
    with folder.open(name) as file:
        read = (
            npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
        )
        try:
            shape, by_columns, dtype = read(file)
        except (SyntaxError, tokenize.TokenError):
            raise ValueError("its header is damaged") from None
        return _Header(shape, by_columns, dtype, file.tell())
