"""The arrays in a file, each known by its name and shape before it is read.

Structs and cells are flattened. A struct's field is named `struct.field`. Cells of equal shape are
stacked along new leading axes, so `set{1}.user{:}.channel` is the one array `set.user.channel`.
"""

import itertools
import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

MAX_VALUES = 1 << 26  # a covariance for each of 64 users at 1,024 antennas
MAX_BYTES = 17 * MAX_VALUES  # those as complex128, and room for headers
MATLAB_OBJECT = "a MATLAB object; save its numbers instead, such as a qd_channel's coeff"
PADDED = "{:}"  # in the name of arrays that were padded to one shape, and stacked
_MAX_NAMED_CELLS = 64
_REAL_PART = re.compile(r"(.*?)([._]?)(real|re)", re.I)

Part = Callable[[tuple[slice, ...]], np.ndarray]


class Variable(NamedTuple):
    shape: tuple[int, ...]
    is_complex: bool
    read: Callable[[], np.ndarray]
    cell_axes: int = 0  # how many of the leading axes come from cells
    part: Part | None = None  # reads some slices alone, if the format allows it


# By name. Text says what an entry holds in place of numbers. An array's own name is "".
Contents = dict[str, Variable | str]


def check_size(shape: Sequence[int]) -> None:
    if math.prod(shape) > MAX_VALUES:
        raise ValueError(
            f"got the shape {tuple(shape)}, expected at most {MAX_VALUES:,} values; save a part"
        )


def numbers(
    shape: Sequence[int], dtype: np.dtype, read: Callable[[], np.ndarray], part: Part | None = None
) -> Contents:
    """An array of numbers, or of records that hold a real and an imaginary part."""
    if dtype.kind in "iufc":
        return {"": Variable(tuple(shape), dtype.kind == "c", read, part=part)}
    fields = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for real, imag in (("real", "imag"), ("re", "im"), ("r", "i"), ("i", "q")):
        if set(fields) == {real, imag}:
            break
    else:
        return {"": "not numbers"}

    def joined(records: np.ndarray) -> np.ndarray:
        return as_complex(records[fields[real]], records[fields[imag]])

    some = None if part is None else lambda index: joined(part(index))
    return {"": Variable(tuple(shape), True, lambda: joined(read()), part=some)}


def as_complex(real: np.ndarray, imag: np.ndarray) -> np.ndarray:
    joined = np.empty(np.shape(real), np.complex64)
    joined.real, joined.imag = real, imag
    return joined


def struct(fields: Iterable[tuple[str, Contents]]) -> Contents:
    return {
        f"{field}.{name}" if name and name[0] != "{" else field + name: entry
        for field, contents in fields
        for name, entry in contents.items()
    }


def cell(elements: Sequence[Contents], shape: Sequence[int]) -> Contents:
    """A cell or struct array, from its elements in row-major order. Empty ones are left out."""
    contents: Contents = {}
    for name in dict.fromkeys(name for element in elements for name in element):
        entries = [element.get(name) for element in elements]
        arrays = {i: e for i, e in enumerate(entries) if isinstance(e, Variable) and all(e.shape)}
        if not arrays:
            contents[name] = next((e for e in entries if isinstance(e, str)), "empty")
        elif len({array.shape for array in arrays.values()}) == 1:
            outer = shape if len(arrays) == len(elements) else [len(arrays)]
            contents[name] = _stacked(list(arrays.values()), tuple(n for n in outer if n > 1))
        else:
            if joined := padded(list(arrays.values())):
                contents |= struct([(PADDED, {name: joined})])
            if len(arrays) > _MAX_NAMED_CELLS:
                contents[name] = "cells of unequal shapes; pad them to one"
            else:
                number = np.arange(1, len(elements) + 1).reshape(shape, order="F").ravel()
                contents |= struct((f"{{{number[i]}}}", {name: a}) for i, a in arrays.items())
    return contents


def padded(links: list[Variable]) -> Variable | None:
    """Stacks channels (rx, tx, ...) that differ at most in their numbers of paths and snapshots."""
    alike = len({link.shape[: link.cell_axes + 2] for link in links}) == 1
    is_complex = any(link.is_complex for link in links)
    return _stacked(links, (len(links),)) if alike and is_complex else None


def _stacked(arrays: list[Variable], outer: tuple[int, ...]) -> Variable:
    shapes = {array.shape for array in arrays}
    inner = tuple(map(max, itertools.zip_longest(*shapes, fillvalue=1)))
    is_complex = any(array.is_complex for array in arrays)

    def read() -> np.ndarray:
        stack = np.zeros((len(arrays), *inner), np.complex64 if is_complex else np.float32)
        for place, array in enumerate(arrays):
            shape = array.shape + (1,) * (len(inner) - len(array.shape))
            stack[(place, *map(slice, shape))] = array.read().reshape(shape)
        return stack.reshape(outer + inner)

    return Variable(outer + inner, is_complex, read, len(outer) + arrays[0].cell_axes)


def with_parts_joined(contents: Contents) -> Contents:
    """Adds a complex `H` for each pair such as `H_real` and `H_imag`, or `H.re` and `H.im`."""
    joined = dict(contents)
    spelling = {name.lower(): name for name in contents}
    for name, real in contents.items():
        if match := _REAL_PART.fullmatch(name):
            stem, separator, part = match.groups()
            other = stem + separator + {"re": "im", "real": "imag"}[part.lower()]
            imag = contents.get(spelling.get(other.lower(), ""))
            both = isinstance(real, Variable) and isinstance(imag, Variable)
            if both and (whole := _from_parts(real, imag)):  # type: ignore[arg-type]
                joined.setdefault(stem or "the array", whole)
    return joined


def _from_parts(real: Variable, imag: Variable) -> Variable | None:
    if real.shape != imag.shape or real.is_complex or imag.is_complex:
        return None
    re_part, im_part = real.part, imag.part
    return real._replace(
        is_complex=True,
        read=lambda: as_complex(real.read(), imag.read()),
        part=(lambda at: as_complex(re_part(at), im_part(at))) if re_part and im_part else None,
    )
