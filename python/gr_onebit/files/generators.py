"""The layouts in which QuaDRiGa, DeepMIMO and Sionna save channels.

Sizes alone would take their paths and subcarriers for users.
"""

import math
import re
from collections.abc import Collection
from typing import NamedTuple

from . import variables
from .variables import PADDED, Contents, Variable

_LINK = re.compile(r"channel_(\d+)[._](?:Snap_(\d+)\.)?coeffs?", re.I)
_DEEPMIMO = re.compile(r"(.*\.)?(user|basestation)\.channel([._]?[VH]{2})?")
_CELL_NUMBER = re.compile(r"\{(\d+|:)\}")
_ONE_CELL = re.compile(r"\{\d")
_ALL_LINKS = f"channel_{PADDED}_Coeffs"


class Layout(NamedTuple):
    tool: str
    orders: list[tuple[str, ...]]  # the likeliest first
    has_paths: bool = False  # its "taps" are paths, each with a delay of its own
    by_size: bool = True  # the file leaves open what some axis is


def with_links_joined(contents: Contents) -> Contents:
    """QuaDRiGa saves each link under a name of its own, and in HDF5 each snapshot too."""
    links = {
        (int(match[1]), int(match[2] or 0)): array
        for name, array in contents.items()
        if (match := _LINK.fullmatch(name)) and isinstance(array, Variable) and all(array.shape)
    }
    joined = variables.padded([links[key] for key in sorted(links)]) if len(links) > 1 else None
    return contents | {_ALL_LINKS: joined} if joined else contents


def candidates(contents: Contents, kind: str) -> dict[str, Variable]:
    """Without what a generator saves beside its users' channels, and the parts of joined ones."""
    arrays = {name: a for name, a in contents.items() if isinstance(a, Variable)}
    tools = {name: kind == "channels" and _tool(name) for name in arrays}
    if not any(tools[name] and array.is_complex for name, array in arrays.items()):
        return {n: a for n, a in arrays.items() if PADDED not in n or len(arrays) == 1}
    joined = {_plain(name) for name in arrays if PADDED in name}
    whole = {_plain(name) for name in arrays if PADDED in name and not _ONE_CELL.search(name)}
    has_users = any("user.channel" in _plain(name) for name in arrays)

    def is_wanted(name: str) -> bool:
        if has_users and ".basestation." in f".{_plain(name)}":
            return False
        if PADDED in name:
            return bool(tools[name]) and not (_ONE_CELL.search(name) and _plain(name) in whole)
        return _plain(name) not in joined and not (_ALL_LINKS in arrays and _LINK.fullmatch(name))

    return {n: a for n, a in arrays.items() if a.is_complex and is_wanted(n)} or arrays


def layout(name: str, array: Variable, users: int | None, names: Collection[str]) -> Layout | None:
    """The layout that the array's name or shape shows; `names` are all those in its file."""
    own, outer = array.shape[array.cell_axes :], ("count",) * array.cell_axes
    if _tool(name) == "QuaDRiGa" and 2 <= len(own) <= 4:
        return _quadriga(own, outer, users)
    if _tool(name) == "DeepMIMO" and 2 <= len(own) <= 5:
        entry = _plain(name).rpartition("channel")[0]
        fields = {n.removeprefix(entry) for n in map(_plain, names) if n.startswith(entry)}
        # Only the time domain has times of arrival, or users of unequal sizes.
        return _deepmimo(own, outer, fields, "ToA" in fields or PADDED in name)
    if len(own) in (6, 7) and array.is_complex and 1 in own[-2:]:
        return _sionna(array.shape, users)
    return None


def _plain(name: str) -> str:
    return _CELL_NUMBER.sub("", name)


def _tool(name: str) -> str | None:
    last = _plain(name).lower().rpartition(".")[2]
    if last == "coeff" or name == _ALL_LINKS or _LINK.search(name):
        return "QuaDRiGa"
    return "DeepMIMO" if _DEEPMIMO.fullmatch(_plain(name)) else None


def _quadriga(own: tuple[int, ...], outer: tuple[str, ...], users: int | None) -> Layout:
    """Each link is (rx, tx, path, snapshot). Either end may be the base station."""
    has_paths = len(own) > 2 and own[2] > 1
    ends = [("antennas", "users"), ("users", "antennas")]
    if min(own[:2]) == 1 and (outer or users not in (None, 1)):
        ends = [("antennas", "")]
    elif min(own[:2]) < (users or 1):  # each of the terminal's antennas is a single user
        ends = [("antennas", "count")]
    step = 1 if own[0] >= own[1] else -1
    orders = [(*outer, *end[::step], "taps" if has_paths else "", "count") for end in ends]
    return Layout("QuaDRiGa", orders, has_paths)


def _deepmimo(
    own: tuple[int, ...], outer: tuple[str, ...], fields: set[str], in_time: bool
) -> Layout:
    """Each user is (its antennas, the base station's, subcarriers or paths)."""
    has_paths = in_time and len(own) > 2
    last = "taps" if has_paths else "count"
    if len(own) > 3:  # from Python: all users in one array, perhaps with a last axis of times
        order = (*outer, "count", "count", "antennas", last, *("count",) * (len(own) - 4))
        return Layout("DeepMIMO", [order], has_paths)
    orders = [(*outer, "count", "antennas", last)]
    if len(own) == 3 and not outer:  # from Python, after MATLAB dropped its one subcarrier
        orders.append(("count", "count", "antennas"))
    if len(own) == 2 and own[0] > 1 and fields <= {"channel", "loc"}:
        first_version = (*outer, "antennas", "count")
        orders.insert(int(own[0] < own[1]), first_version)
    return Layout("DeepMIMO", orders, has_paths, by_size=len(orders) > 1)


def _sionna(shape: tuple[int, ...], users: int | None) -> Layout:
    """(batch,) rx, rx antenna, tx, tx antenna, and then (path, time) or (time, tap)."""
    uplink = shape[-5] >= shape[-3]
    station, terminals = ("count", "antennas"), ("users", "users")
    if math.prod(shape[-4:-2] if uplink else shape[-6:-4]) == 1 != users:
        terminals = ("", "")
    ends = (*station, *terminals) if uplink else (*terminals, *station)
    last = ("taps" if n > 1 else "" for n in shape[-2:])
    return Layout("Sionna", [(*("count",) * (len(shape) - 6), *ends, *last)], shape[-2] > 1)
