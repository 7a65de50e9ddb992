"""Options that several commands share."""

import argparse
import math
from pathlib import Path
from typing import Any

from ..files.arrays import is_path, read_array
from ..packets import CODES
from ..recordings.waveform_file import read_waveform

_DEFAULT_CODE = "1/2"


def add_receiver(
    parser: argparse.ArgumentParser,
    refinements: int,
    offsets_default: str,
    method_default: str = "svm",
) -> None:
    group = parser.add_argument_group("receiver")
    add = group.add_argument
    add(
        "--method",
        type=method,
        default="svm",
        help=f"a name such as turbo, or ESTIMATOR+DETECTOR; default: {method_default}",
    )
    add(
        "--refinements",
        type=int,
        default=refinements,
        metavar="COUNT",
        help=f"1 is the paper's joint CE-DD; default: {refinements}",
    )
    add(
        "--estimate-offsets",
        action=argparse.BooleanOptionalAction,
        help=f"and remove them: each user's frequency; {offsets_default}",
    )
    add_array(group, "covariance", "of the channel: (K, N, N) or (N, N)")


def add_array(group: Any, kind: str, shapes: str) -> None:
    group.add_argument(f"--{kind}", metavar="FILE", help=f".npy, .npz, .mat or HDF5, {shapes}")
    group.add_argument(f"--{kind}-variable", metavar="NAME", help="if several arrays in it fit")
    group.add_argument(f"--{kind}-axes", metavar="A,B,...", help="if sizes leave their order open")


def array(options: argparse.Namespace, kind: str, **sizes: Any) -> Any:
    """The array in the file `--kind`, or None."""
    path, variable, axes = (getattr(options, kind + end) for end in ("", "_variable", "_axes"))
    return None if path is None else read_array(path, kind, variable=variable, axes=axes, **sizes)


def input_files(options: argparse.Namespace) -> list[Path]:
    """The files that options name, which no output may replace."""
    arrays = (getattr(options, kind, None) for kind in ("channels", "covariance", "pilots"))
    waveform = read_waveform(options.waveform).files if options.waveform else []
    points = [options.constellation] if is_path(options.constellation) else []
    return [*(Path(name) for name in (*arrays, *points) if name), *waveform]


def pilots(options: argparse.Namespace, users: int | None, length: int | None) -> Any:
    """None, a name, or the user's own."""
    if is_path(options.pilots):
        return array(options, "pilots", users=users, length=length)
    return options.pilots


def constellation(text: str | None) -> Any:
    """The value of `--constellation`: None, a name, or the points in a file."""
    return read_array(text, "constellation") if text and is_path(text) else text


def add_code(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--code", choices=CODES, help=f"of the packets; default: {_DEFAULT_CODE}")


def code(options: argparse.Namespace) -> str:
    return options.code or _DEFAULT_CODE


def packets_in(path: Path, capacity: int) -> int | None:
    """None for a pipe, whose length is not known ahead."""
    return max(math.ceil(path.stat().st_size / capacity), 1) if path.is_file() else None


def progress(options: argparse.Namespace, total: int | None, unit: str) -> Any:
    """A bar that shows once the work has taken a moment."""
    from tqdm import tqdm

    return tqdm(total=total, unit=f" {unit}", unit_scale=True, disable=options.quiet, delay=0.5)


def method(text: str) -> str | tuple[str, ...]:
    return tuple(text.split("+", 1)) if "+" in text else text


def bits(text: str) -> int | None:
    """The value of `--bits`; None is full resolution."""
    if text not in ("1", "2", "3", "4", "full"):
        raise argparse.ArgumentTypeError(f"got {text!r}, expected 1 to 4, or full")
    return None if text == "full" else int(text)


def pick(options: argparse.Namespace, names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names.split()}


def add_workers(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("workers").add_argument
    add("--jobs", type=int, metavar="COUNT", help="local processes; default: one for each core")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--quiet", action="store_true", help="show no progress")


def workers(options: argparse.Namespace) -> dict[str, Any]:
    return {**pick(options, "jobs scheduler"), "progress": not options.quiet}
