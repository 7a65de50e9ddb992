"""Telling which axis of a user's array is which.

An order has a name for each axis of the array; "" stands for an axis of size one that is dropped.
"""

import itertools
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from .. import checks
from .generators import Layout
from .variables import Variable

Axes = tuple[str, ...]
Sizes = Mapping[str, int | None]

LAYOUTS: dict[str, list[Axes]] = {
    "channels": [
        ("antennas", "users"),
        ("count", "antennas"),
        ("count", "antennas", "users"),
        ("count", "taps", "antennas", "users"),
    ],
    "covariance": [("antennas", "antennas"), ("users", "antennas", "antennas")],
    "pilots": [("length", "users")],
    "constellation": [("points",)],
}
CHANNEL_AXES = ("count", "taps", "antennas", "users", "paths", "parts")
_MATLAB_HABIT = ("antennas", "users", "count")
EXACT, SQUEEZED, LARGER = range(3)  # how well an array fits, the best first


class Fit(NamedTuple):
    rank: int
    orders: list[Axes]
    known: Layout | None = None


def parse(axes: str | Sequence[str], kind: str) -> Axes:
    order = tuple(axes.lower().replace(",", " ").split() if isinstance(axes, str) else axes)
    if kind != "channels":
        if order not in _all_orders(kind):
            raise ValueError(f"axes: got {axes!r}, expected some order of {listed(LAYOUTS[kind])}")
    elif "antennas" not in order or not set(order) <= set(CHANNEL_AXES):
        raise ValueError(
            f"axes: got {axes!r}, expected a name for each axis, out of "
            f"{', '.join(CHANNEL_AXES)}, with antennas among them"
        )
    return order


def listed(orders: Iterable[Axes]) -> str:
    return " or ".join(f"({','.join(filter(None, order))})" for order in orders)


def fit_named(shape: tuple[int, ...], order: Axes, kind: str, sizes: Sizes) -> Fit | None:
    """The user's own order, which may leave out the axes of size one."""
    if len(order) < len(shape):
        if len(order) != len(_squeezed(shape)):
            return None
        order = _spread(order, shape)
    shape += (1,) * (len(order) - len(shape))  # MATLAB drops those at the end
    if kind != "channels":
        return Fit(EXACT, [order]) if _fits(order, shape, sizes) else None
    got = {
        name: math.prod(n for axis, n in zip(order, shape, strict=True) if axis == name)
        for name in order
    }
    if got.get("parts", 2) != 2 or any(n < (sizes.get(name) or 0) for name, n in got.items()):
        return None
    exact = all(n == (sizes.get(name) or n) for name, n in got.items())
    return Fit(EXACT if exact else LARGER, [order])


def fit(
    array: Variable, known: Layout | None, kind: str, sizes: Sizes, from_matlab: bool
) -> Fit | None:
    """The orders that the sizes allow, or None."""
    plain = _fit_sizes(array, kind, sizes, from_matlab)
    if not known:
        return plain
    fits = filter(None, (fit_named(array.shape, order, kind, sizes) for order in known.orders))
    found = min(fits, key=lambda one: one.rank, default=None)
    # Six axes may as well be four among some of size one; if those fit better, they win.
    if plain and len(array.shape) == 6 and (not found or found.rank == LARGER > plain.rank):
        return plain
    if found:
        return found._replace(known=known)
    # A user's own array may look like a generator's. Take it, unless its users would be the paths.
    inner = -2 if known.tool == "Sionna" else array.cell_axes + 2
    if plain and not any("users" in order[inner:] for order in plain.orders):
        return plain if plain.rank == EXACT or known.tool == "Sionna" else None
    return None


def _fit_sizes(array: Variable, kind: str, sizes: Sizes, from_matlab: bool) -> Fit | None:
    shape = array.shape
    if not array.is_complex and (place := _place_of_parts(shape, kind, sizes)) is not None:
        rest = _fit_shape(shape[:place] + shape[place + 1 :], kind, sizes, from_matlab)
        if rest:
            return Fit(rest.rank, [(*o[:place], "parts", *o[place:]) for o in rest.orders])
    return _fit_shape(shape, kind, sizes, from_matlab)


def _place_of_parts(shape: tuple[int, ...], kind: str, sizes: Sizes) -> int | None:
    """The axis of a real array that is likely to hold the real and the imaginary part."""
    if kind == "constellation" and len(shape) == 2 and min(shape) == 2:
        return int(shape[1] == 2)
    others_have_two = 2 in (sizes["users"], sizes["antennas"]) and shape.count(2) == 1
    if kind == "channels" and len(shape) > 2 and shape[-1] == 2 and not others_have_two:
        return len(shape) - 1
    return None


def _fit_shape(shape: tuple[int, ...], kind: str, sizes: Sizes, from_matlab: bool) -> Fit | None:
    if len(shape) == 1 and kind in ("pilots", "channels"):
        shape += (1,)  # one user's
    if orders := _exact_orders(shape, kind, sizes):
        return Fit(EXACT, _apart_from_ones(orders, shape) if kind == "channels" else orders)
    squeezed = _squeezed(shape)
    if len(squeezed) == 1 and kind in ("pilots", "channels") and len(shape) > 2:
        squeezed, shape = (*squeezed, 1), (*shape, 1)
        orders = _exact_orders(squeezed, kind, sizes)
        rank, orders = SQUEEZED, [(*_spread(o[:1], shape[:-1]), o[1]) for o in orders]
        return Fit(rank, orders) if orders else None
    rank, orders = SQUEEZED, _exact_orders(squeezed, kind, sizes)
    if not orders and kind == "channels":
        rank, orders = LARGER, _larger_orders(squeezed, sizes, from_matlab)
    return Fit(rank, [_spread(order, shape) for order in orders]) if orders else None


def _apart_from_ones(orders: list[Axes], shape: tuple[int, ...]) -> list[Axes]:
    """Of orders that differ only in what they call an axis of size one, the likeliest."""
    ours_first = sorted(orders, key=lambda order: order not in LAYOUTS["channels"])
    distinct: dict[Axes, Axes] = {}
    for order in ours_first:
        named = tuple(axis for axis, n in zip(order, shape, strict=True) if n > 1)
        distinct.setdefault(named, order)
    flat = [order for named, order in distinct.items() if "taps" not in named]
    if len(distinct) == 2 and len(flat) == 1:  # either the count or the taps are one
        return ours_first[:1] if ours_first[0] in LAYOUTS["channels"] else flat
    return [order for order in orders if order in distinct.values()]


def _all_orders(kind: str) -> list[Axes]:
    return list(dict.fromkeys(itertools.chain(*map(itertools.permutations, LAYOUTS[kind]))))


def _squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(n for n in shape if n != 1)


def _spread(order: Axes, shape: tuple[int, ...]) -> Axes:
    names = iter(order)
    return tuple("" if n == 1 else next(names) for n in shape)


def _fits(order: Axes, shape: tuple[int, ...], sizes: Sizes) -> bool:
    if len(order) != len(shape):
        return False
    got = dict(zip(order, shape, strict=True))
    right = all(n == (sizes.get(a) or got[a]) for a, n in zip(order, shape, strict=True))
    return right and got.get("length", math.inf) >= got.get("users", 0)


def _exact_orders(shape: tuple[int, ...], kind: str, sizes: Sizes) -> list[Axes]:
    orders = [order for order in _all_orders(kind) if _fits(order, shape, sizes)]
    if len(shape) == 2 and sizes["users"]:  # K single-user rows are one matrix
        return [order for order in orders if "users" in order] or orders
    return orders


def _larger_orders(shape: tuple[int, ...], sizes: Sizes, from_matlab: bool) -> list[Axes]:
    """The likeliest orders of channels with more antennas or users than were asked for."""
    usual = [_MATLAB_HABIT] if from_matlab and len(shape) == 3 else LAYOUTS["channels"]
    unlikeliness = {}
    for order in (order for order in _all_orders("channels") if len(order) == len(shape)):
        got = dict(zip(order, shape, strict=True))
        extra = {a: got[a] - (sizes[a] or got[a]) for a in ("antennas", "users") if a in got}
        are_rows = len(shape) == 2 and extra.get("users")  # its other orders cover that
        if min(extra.values()) >= 0 and got["antennas"] <= checks.MAX_ANTENNAS and not are_rows:
            exact = sum(not n for n in extra.values())
            unusual = len(shape) > 2 and order not in usual
            unlikeliness[order] = -exact, unusual, *extra.values()
    return [order for order, key in unlikeliness.items() if key == min(unlikeliness.values())]
