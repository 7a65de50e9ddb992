"""The arrays in an HDF5 file: a plain one, MATLAB's -v7.3, or Octave's -hdf5."""

import itertools
import re
from typing import Any

import h5py
import numpy as np

from . import isolation, variables
from .variables import Contents, Variable

_MAX_ENTRIES = 500_000


def contents(file: Any, from_matlab: bool) -> Contents:
    from_quadriga = "ChannelDims" in _members(file)
    return _Walk().visit(file, from_matlab or from_quadriga, ())


class _Walk:
    def __init__(self) -> None:
        self._visits = itertools.count(1)

    def visit(self, node: Any, column_major: bool, parents: tuple[Any, ...]) -> Contents:
        """MATLAB, Octave and QuaDRiGa store column-major, so HDF5 shows their axes in reverse."""
        if next(self._visits) > _MAX_ENTRIES:
            raise ValueError(f"got over {_MAX_ENTRIES:,} entries; save the array alone")
        isolation.allow()
        if node.id in parents:
            return {}
        parents, marks = (*parents, node.id), set(node.attrs)
        if "MATLAB_object_decode" in marks:
            return {"": variables.MATLAB_OBJECT}
        if "MATLAB_empty" in marks:
            return {"": "empty"}
        if "MATLAB_int_decode" in marks:  # text, or true and false
            return {"": "not numbers"}
        if "MATLAB_sparse" in marks:
            return _sparse(node)
        if "OCTAVE_NEW_FORMAT" in marks and "value" in _members(node):
            return self.visit(node["value"], True, parents)
        column_major |= "MATLAB_class" in marks
        if isinstance(node, h5py.Group):
            return self._group(node, column_major, parents)
        if isinstance(node, h5py.Dataset) and node.shape is not None:
            return self._dataset(node, column_major, parents)
        return {}

    def _group(self, group: Any, column_major: bool, parents: tuple[Any, ...]) -> Contents:
        found = {name: self.visit(group[name], column_major, parents) for name in _members(group)}
        cells = sorted((int(name[1:]), name) for name in found if re.fullmatch(r"_\d+", name))
        if cells and "dims" in found:  # a cell, as Octave stores it
            return variables.cell([found[name] for _, name in cells], [len(cells)])
        return variables.struct(found.items())

    def _dataset(self, dataset: Any, column_major: bool, parents: tuple[Any, ...]) -> Contents:
        if dataset.external or dataset.is_virtual:
            return {"": "kept in other files"}
        shape = dataset.shape[::-1] if column_major else dataset.shape

        def read() -> np.ndarray:
            isolation.allow(min(dataset.size, variables.MAX_VALUES))
            return np.asarray(dataset[()]).T if column_major else np.asarray(dataset[()])

        def part(index: tuple[slice, ...]) -> np.ndarray:
            return dataset[index[::-1]].T if column_major else dataset[index]

        if h5py.check_dtype(ref=dataset.dtype) is not h5py.Reference:
            return variables.numbers(shape, dataset.dtype, read, part)
        if dataset.size > _MAX_ENTRIES:
            return {"": f"over {_MAX_ENTRIES:,} cells"}
        file = dataset.file
        cells = [self.visit(file[ref], column_major, parents) if ref else {} for ref in read().flat]
        isolation.allow(10 * sum(map(len, cells)))
        return variables.cell(cells, shape)


def _members(group: Any) -> list[str]:
    """Without links, which may lead to other files, MATLAB's #refs# and QuaDRiGa's index."""
    names = (name for name in group if not name.startswith("#") and name != "ChannelRef")
    return [name for name in names if isinstance(group.get(name, getlink=True), h5py.HardLink)]


def _sparse(group: Any) -> Contents:
    from scipy.sparse import csc_matrix

    if not {"data", "ir", "jc"} <= set(_members(group)):
        return {"": "an empty sparse matrix"}
    data, rows, columns = group["data"], group["ir"], group["jc"]
    values = variables.numbers(data.shape, data.dtype, lambda: data[()])[""]
    if isinstance(values, str):
        return {"": values}
    shape = int(group.attrs["MATLAB_sparse"]), len(columns) - 1

    def read() -> np.ndarray:
        variables.check_size([max(data.size, rows.size)])
        matrix = csc_matrix((values.read(), rows[()], columns[()]), shape)
        matrix.check_format()
        return matrix.toarray()

    return {"": Variable(shape, values.is_complex, read)}
