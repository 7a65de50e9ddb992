"""Captures that are arrays in MATLAB or HDF5 files. HDF5, as -v7.3 is too, is read in pieces."""

import contextlib
import math
import warnings
import weakref
from pathlib import Path

import numpy as np

from .. import checks
from ..files import array_formats
from ..files.arrays import selected
from ..files.variables import PADDED, Variable, check_size
from .converted import converted, opened_once
from .source import Source

_MOST_LISTED = 8
_PART_TYPES = ("i8", "u8", "i16", "u16", "i32", "u32")  # the others are read as floats


class _File:
    """Stays open as long as it is used."""

    def __init__(self, path: Path) -> None:
        cleanup = contextlib.ExitStack()
        self.contents, _ = cleanup.enter_context(array_formats.opened(path))
        weakref.finalize(self, cleanup.close)
        self._path, self._whole = path, dict[str, np.ndarray]()

    def part(self, name: str, array: Variable, index: tuple[slice, ...]) -> np.ndarray:
        with array_formats.naming(self._path):
            if array.part:
                return array.part(index)
            if name not in self._whole:
                check_size(array.shape)
                self._whole[name] = array.read()
            return self._whole[name][index]


def read_matrix(path: Path, antennas: int | None, variable: str | None) -> Source:
    """A real array has I and Q in turn along its last axis."""
    file = opened_once(_File, path)
    contents = selected(path, file.contents, variable)
    arrays = {n: a for n, a in contents.items() if isinstance(a, Variable) and PADDED not in n}
    name, rivals = _choose(arrays, antennas, named=variable is not None)
    array = arrays[name]
    parts = 1 if array.is_complex else 2
    shape = (*array.shape[:-1], array.shape[-1] // parts)
    across, along = _axes(name, shape, antennas)
    blocks = [1 if axis in (across, along) else size for axis, size in enumerate(shape)]
    channels = checks.antennas((antennas or 1) if across is None else shape[across])
    per_item = channels if across is None else 1  # an array of one axis is like a raw file
    items = math.prod(blocks) * shape[along] // per_item
    stored = file.part(name, array, (slice(0, 1),) * len(shape)).dtype
    kind = f"{stored.kind}{8 * stored.itemsize}"
    if kind not in _PART_TYPES:
        kind, stored = "f32", np.dtype("c8" if array.is_complex else "f4")

    def rows(start: int, stop: int) -> np.ndarray:
        pieces, start, stop = [], start * per_item, stop * per_item
        while start < stop:
            block, first = divmod(start, shape[along])
            count = min(stop - start, shape[along] - first)
            ranges = [(int(at), int(at) + 1) for at in np.unravel_index(block, blocks)]
            ranges[along] = first, first + count
            if across is not None:
                ranges[across] = 0, channels
            ranges[-1] = parts * ranges[-1][0], parts * ranges[-1][1]
            values = file.part(name, array, tuple(slice(*each) for each in ranges))
            values = values.reshape(*values.shape[:-1], -1, parts)
            with np.errstate(over="ignore"):
                pieces.append(np.moveaxis(values, along, 0).astype(stored.newbyteorder("<")))
            start += count
        return np.concatenate(pieces)

    by_size = across is not None and shape.count(antennas or 0) != 1
    if by_size or rivals or parts == 2 or math.prod(blocks) > 1:
        how = f"{items:,} items of {channels} antennas"
        how += ", by the sizes of its axes (--antennas chooses the axis)" * by_size
        how += f", in {math.prod(blocks):,} blocks one after another" * (math.prod(blocks) > 1)
        how += ", with I and Q in turn along its last axis" * (parts == 2)
        how += "; it is the largest of several, and --variable chooses another" * rivals
        warnings.warn(f"{path}: reading {name} {array.shape} as {how}", stacklevel=1)
    datatype = f"c{kind}" if kind.endswith("8") else f"c{kind}_le"
    return Source(converted(path, rows, items, channels, datatype))


def _choose(arrays: dict[str, Variable], antennas: int | None, named: bool) -> tuple[str, bool]:
    """The largest array that may hold samples, and whether others may too."""
    filled = {name: a for name, a in arrays.items() if math.prod(a.shape) > 1}
    fitting = {name: a for name, a in filled.items() if a.is_complex} or {
        name: a
        for name, a in filled.items()
        if a.shape[-1] == 2 or (named and a.shape[-1] % 2 == 0)
    }
    fitting = {name: a for name, a in fitting.items() if antennas in a.shape} or fitting
    sizes = {name: math.prod(a.shape) for name, a in fitting.items()}
    largest = [name for name in sizes if sizes[name] == max(sizes.values())]
    if len(largest) == 1:
        return largest[0], len(fitting) > 1
    listed = ", ".join(f"{n} {arrays[n].shape}" for n in (largest or [*filled])[:_MOST_LISTED])
    if largest:
        raise ValueError(f"it has several arrays of one size; choose with --variable: {listed}")
    raise ValueError(
        f"it has no complex array, but {listed or 'no numbers either'}; --variable takes a real "
        "one with I and Q in turn along its last axis"
    )


def _axes(name: str, shape: tuple[int, ...], antennas: int | None) -> tuple[int | None, int]:
    """That of the antennas, if there is one, and that of the time, which is the longest other."""
    axes = [axis for axis, size in enumerate(shape) if size > 1] or [0]
    if len(axes) == 1:
        return None, axes[0]
    matching = [axis for axis in axes if shape[axis] == antennas]
    if len(axes) > 2 and len(matching) != 1:
        raise ValueError(
            f"{name} has the complex shape {shape}, expected (items, antennas); with more axes, "
            "--antennas must be the length of just one of them"
        )
    across = matching[-1] if matching else min(reversed(axes), key=shape.__getitem__)
    return across, max((axis for axis in axes if axis != across), key=shape.__getitem__)
