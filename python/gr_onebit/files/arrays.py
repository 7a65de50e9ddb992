"""Users' channels, covariances and pilots, from .npy, .npz and MATLAB .mat files."""

import itertools
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .. import checks

Axes = tuple[str, ...]

_LAYOUTS: dict[str, list[Axes]] = {
    "channels": [
        ("antennas", "users"),
        ("count", "antennas"),
        ("count", "antennas", "users"),
        ("count", "taps", "antennas", "users"),
    ],
    "covariance": [("antennas", "antennas"), ("users", "antennas", "antennas")],
    "pilots": [("length", "users")],
}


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
    """Read "channels", a "covariance" or "pilots", with the axes in the order that we use.

    The sizes that are given tell the file's axes apart. Nothing is ever unpickled.

    Args:
        length: of the pilots.
        variable: which array, if several in the file fit.
        axes: the file's order, such as "antennas,users,count", if the sizes leave it open.
    """
    layouts = _LAYOUTS[checks.choice("kind", kind, _LAYOUTS)]
    sizes = {"antennas": antennas, "users": users, "length": length}
    arrays, from_numpy = _load(Path(path), variable)
    if kind == "pilots":
        arrays = {name: a[:, None] if a.ndim == 1 else a for name, a in arrays.items()}
    allowed = _named_axes(axes, layouts) if axes else _all_orders(layouts)
    fits = {name: _orders(array.shape, allowed, sizes) for name, array in arrays.items()}
    name = _only_variable(path, kind, arrays, fits, sizes)
    order = fits[name][0] if len(fits[name]) == 1 else _settle(path, kind, fits[name], from_numpy)
    layout = next(layout for layout in layouts if sorted(layout) == sorted(order))
    moved = arrays[name].transpose(sorted(range(len(order)), key=lambda i: layout.index(order[i])))
    return checks.finite_array(f"{kind} in {path}", moved)


def _load(path: Path, variable: str | None) -> tuple[dict[str, np.ndarray], bool]:
    if not path.is_file():
        raise ValueError(f"{path}: no such file")
    with path.open("rb") as file:
        start = file.read(128)
        file.seek(0)
        from_numpy = start.startswith((b"\x93NUMPY", b"PK"))
        if start.startswith((b"MATLAB 7.3", b"\x89HDF", b"# Created by Octave")):
            raise ValueError(f"{path}: HDF5 or Octave's own format; save it with the option -v7")
        if not from_numpy and path.suffix.lower() != ".mat":
            raise ValueError(f"{path}: not a .npy, .npz or .mat file (pickles are never loaded)")
        try:
            content = _numpy_arrays(file, variable) if from_numpy else _matlab_arrays(file)
        except Exception as error:  # damaged files raise all kinds, zlib's and SciPy's own too
            raise ValueError(f"{path}: cannot be read: {error}") from error
    arrays = {name: a for name, a in content.items() if a is None or a.dtype.kind in "iufc"}
    if variable is not None:
        checks.choice(f"variable of {path}", variable, arrays)
    return {name: a for name, a in arrays.items() if variable in (None, name)}, from_numpy


def _numpy_arrays(file: Any, variable: str | None) -> dict[str, Any]:
    content = np.load(file, allow_pickle=False)
    if isinstance(content, np.ndarray):
        return {variable or "the array": content}
    return {name: content[name] if variable in (None, name) else None for name in content.files}


def _matlab_arrays(file: Any) -> dict[str, Any]:
    from scipy.io import loadmat

    content = loadmat(file).items()
    return {name: a for name, a in content if isinstance(a, np.ndarray) and name[:2] != "__"}


def _all_orders(layouts: list[Axes]) -> list[Axes]:
    return list(dict.fromkeys(itertools.chain(*map(itertools.permutations, layouts))))


def _named_axes(axes: str | Sequence[str], layouts: list[Axes]) -> list[Axes]:
    order = tuple(axes.lower().replace(",", " ").split() if isinstance(axes, str) else axes)
    if order not in _all_orders(layouts):
        raise ValueError(f"axes: got {axes!r}, expected some order of {_listed(layouts)}")
    return [order]


def _orders(shape: tuple[int, ...], allowed: list[Axes], sizes: Mapping[str, Any]) -> list[Axes]:
    def fits(order: Axes) -> bool:
        if len(order) != len(shape):
            return False
        got = dict(zip(order, shape, strict=True))
        right = all(n == (sizes.get(a) or got[a]) for a, n in zip(order, shape, strict=True))
        return right and got.get("length", np.inf) >= got.get("users", 0)

    orders = list(filter(fits, allowed))
    if len(shape) == 2 and sizes["users"]:  # K single-user rows are one matrix
        return [order for order in orders if "users" in order] or orders
    return orders


def _only_variable(
    path: object,
    kind: str,
    arrays: Mapping[str, np.ndarray],
    fits: Mapping[str, list[Axes]],
    sizes: Mapping[str, Any],
) -> str:
    names = [name for name in arrays if fits[name] and (arrays[name].size > 1 or len(arrays) == 1)]
    if len(names) > 1:
        raise ValueError(
            f"{path}: the {kind} could be {' or '.join(names)}; {_option(kind, 'variable')}"
        )
    if not names:
        got = ", ".join(f"{name} of shape {a.shape}" for name, a in arrays.items()) or "no numbers"
        known = ", ".join(f"{axis} = {size}" for axis, size in sizes.items() if size)
        raise ValueError(
            f"{path}: got {got}, expected {kind} with the axes {_listed(_LAYOUTS[kind])}, in any "
            f"order{known and ', where ' + known}"
        )
    return names[0]


def _settle(path: object, kind: str, orders: list[Axes], from_numpy: bool) -> Axes:
    """A NumPy file that fits our own order is taken to have it."""
    problem = f"{path}: the axes could be {_listed(orders)}; {_option(kind, 'axes')}"
    ours = [order for order in orders if order in _LAYOUTS[kind]]
    if not from_numpy or len(ours) != 1:
        raise ValueError(problem)
    if any(order[-2:] != ours[0][-2:] for order in orders):
        warnings.warn(f"{problem}. Taking {_listed(ours)}", stacklevel=3)
    return ours[0]


def _listed(orders: list[Axes]) -> str:
    return " or ".join(f"({','.join(order)})" for order in orders)


def _option(kind: str, word: str) -> str:
    return f"say which with --{kind}-{word}, or with {word}= of gr_onebit.read_array"
