"""Users' channels, covariances, pilots and points, from NumPy, MATLAB and HDF5 files."""

import math
import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks
from . import array_formats, channel_sets, generators, variables
from .axes import LAYOUTS, Axes, Fit, Sizes, fit, fit_named, listed, parse
from .variables import Contents, Variable

_MOST_LISTED = 12


def is_path(value: Any) -> bool:
    """Whether an argument that may also be a name, such as "dft", names a file."""
    named = isinstance(value, str) and ("." in value or os.sep in value)
    return named or isinstance(value, os.PathLike)


def read_array(
    path: str | os.PathLike,
    kind: str,
    *,
    antennas: int | None = None,
    users: int | None = None,
    length: int | None = None,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
) -> np.ndarray:
    """Read "channels", a "covariance", "pilots" or a "constellation", in our order of axes.

    The sizes that are given tell the file's axes apart, and a warning says how. Channels are cut to
    those sizes, and users without power are left out. Nothing is ever unpickled.

    Args:
        length: of the pilots.
        variable: which array, if several in the file fit; "data.H" is a field of a struct.
        axes: the file's order, such as "antennas,users,count"; then nothing is guessed.
    """
    checks.choice("kind", kind, LAYOUTS)
    sizes = {"antennas": antennas, "users": users, "length": length}
    named = parse(axes, kind) if axes else None
    with array_formats.opened(Path(path)) as (contents, from_matlab):
        everything = generators.with_links_joined(contents)
        contents = selected(path, everything, variable)
        arrays = generators.candidates(contents, kind)
        layouts = {
            name: generators.layout(name, array, users, everything)
            for name, array in arrays.items()
            if kind == "channels" and not named
        }
        fits = {
            name: fit_named(array.shape, named, kind, sizes)
            if named
            else fit(array, layouts.get(name), kind, sizes, from_matlab)
            for name, array in arrays.items()
            if math.prod(array.shape) > 1 or len(arrays) == 1
        }
        if not any(fits.values()):
            known = next(filter(None, layouts.values()), None)
            raise ValueError(_nothing_fits(path, kind, contents, sizes, named, known))
        name, found = _best(path, kind, arrays, {n: f for n, f in fits.items() if f})
        order = _settle(path, kind, found.orders, not from_matlab or arrays[name].cell_axes > 0)
        with array_formats.naming(Path(path)):
            variables.check_size(arrays[name].shape)
            array = arrays[name].read()
    array = checks.finite_array(f"{kind} in {path}", array)
    array = array.reshape(array.shape + (1,) * (len(order) - array.ndim))
    remarks = channel_sets.what_is_cut(array.shape, order, sizes) if kind == "channels" else []
    if remarks or not (named or _goes_without_saying(kind, order, found)):
        how = _how_read(name, array.shape, order, found, remarks)
        _warn(
            f"{path}: {how}"
            + ("" if named else f". If that is wrong, or to silence this, {_option(kind)}")
        )
    if "parts" in order:
        array = variables.as_complex(*np.moveaxis(array.real, order.index("parts"), 0))
        order = tuple(axis for axis in order if axis != "parts")
    if kind == "channels":
        return np.ascontiguousarray(channel_sets.arrange(array, order, sizes, path))
    return _in_our_order(array, order, kind)


def _goes_without_saying(kind: str, order: Axes, found: Fit) -> bool:
    if kind == "channels":
        return bool(found.known and not (found.known.by_size or found.known.has_paths))
    in_our_order = tuple(filter(None, order)) in LAYOUTS[kind] and len(found.orders) == 1
    return in_our_order or kind == "constellation"


def _how_read(
    name: str, shape: tuple[int, ...], order: Axes, found: Fit, remarks: list[str]
) -> str:
    """With the axes as the option takes them."""
    axes = ",".join(axis or "count" for axis in order)
    if "count" not in order and "" in order:  # the option may leave out all axes of size one
        axes = ",".join(axis for axis, n in zip(order, shape, strict=True) if n > 1)
    tool = f"{found.known.tool}'s " if found.known else ""
    if found.known and found.known.has_paths:
        remarks = [
            *remarks,
            "its paths became taps one sample apart, without their own delays (for flat fading, "
            "call that axis paths, which adds them up)",
        ]
    if not found.known and "users" in order[2:] and 1 in shape[:2]:
        remarks = [*remarks, "if those users are subcarriers, as in DeepMIMO, call that axis count"]
    return "; ".join([f"read {tool}{name} of shape {shape} as {axes}", *remarks])


def _in_our_order(array: np.ndarray, order: Axes, kind: str) -> np.ndarray:
    array = array.squeeze(tuple(i for i, axis in enumerate(order) if not axis))
    order = tuple(filter(None, order))
    layout = next(layout for layout in LAYOUTS[kind] if sorted(layout) == sorted(order))
    places = sorted(range(len(order)), key=lambda i: layout.index(order[i]))
    return np.ascontiguousarray(array.transpose(places))


def selected(path: object, contents: Contents, variable: str | None) -> Contents:
    """That array; or else those in a struct of that name, and the fields of that name."""
    if variable is None or list(contents) == ["the array"]:
        return contents
    wanted = variable if variable in contents else variable.strip("/").replace("/", ".")
    padded = (n for n in contents if n != wanted == n.replace(variables.PADDED, ""))
    if (name := next(padded, wanted)) in contents:
        return {name: contents[name]}
    names = [n for n in contents if f".{wanted}." in f".{n.replace('{', '.')}."]
    if not names:
        checks.choice(f"variable of {path}", variable, list(contents)[: 4 * _MOST_LISTED])
    return {name: contents[name] for name in names}


def _best(
    path: object, kind: str, arrays: dict[str, Variable], fits: dict[str, Fit]
) -> tuple[str, Fit]:
    """Positions and delays lie beside channels, and may have their sizes, but are real."""
    prefer_complex = kind in ("channels", "constellation")
    ranks = {n: (prefer_complex and not arrays[n].is_complex, f.rank) for n, f in fits.items()}
    best = min(ranks.values())
    names = [name for name, rank in ranks.items() if rank == best]
    if len(names) > 1:
        could_be = " or ".join(names[:_MOST_LISTED])
        raise ValueError(f"{path}: the {kind} could be {could_be}; {_option(kind, 'variable')}")
    return names[0], fits[names[0]]


def _nothing_fits(
    path: object,
    kind: str,
    contents: Contents,
    sizes: Sizes,
    named: Axes | None,
    layout: generators.Layout | None,
) -> str:
    entries = [
        f"{name} ({entry})" if isinstance(entry, str) else f"{name} of shape {entry.shape}"
        for name, entry in contents.items()
    ]
    got = ", ".join(entries[:_MOST_LISTED]) + ", ..." * (len(entries) > _MOST_LISTED)
    wanted = listed([named]) if named else f"{listed(LAYOUTS[kind])}, in any order"
    if layout:
        wanted = f"{listed(layout.orders[:1])}, as {layout.tool} saves them"
    known = ", ".join(f"{axis} = {size}" for axis, size in sizes.items() if size)
    advice = f". For other axes, {_option(kind)}" if kind == "channels" else ""
    return (
        f"{path}: got {got or 'no arrays'}, expected {kind} with the axes {wanted}"
        f"{known and ', where ' + known}{advice}"
    )


def _settle(path: object, kind: str, orders: list[Axes], row_major: bool) -> Axes:
    """An array that fits our own order is taken to have it, unless MATLAB laid it out."""
    if len(orders) == 1:
        return orders[0]
    problem = f"{path}: the axes could be {listed(orders)}; {_option(kind)}"
    bare = {order: tuple(axis for axis in order if axis not in ("", "parts")) for order in orders}
    ours = [order for order in orders if bare[order] in LAYOUTS[kind]]
    if not row_major or len(ours) != 1:
        raise ValueError(problem)
    return ours[0]


def _option(kind: str, word: str = "axes") -> str:
    verb = "name the axes" if word == "axes" else "say which"
    flag = "" if kind == "constellation" else f"with --{kind}-{word}, or "
    return f"{verb} {flag}with {word}= of gr_onebit.read_array"


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=3)
