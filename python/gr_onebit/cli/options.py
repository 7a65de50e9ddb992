"""Options that several commands share."""

import argparse
import math
import sys
from pathlib import Path
from typing import Any

from ..experiments.method import Method, in_words, pair_of, parse_method
from ..files.arrays import is_path, read_array
from ..packets.format import ALL_CODES
from ..receivers.registry import whole_receiver
from ..recordings.waveform_file import read_waveform
from ..waveform import Waveform

_DEFAULT_CODE = "1/2"
SNR_HELP = "each user's signal-to-noise ratio at one antenna; default: 0"
METHOD_HELP = (
    "a name such as turbo, svm, ep, lmmse or zf, or ESTIMATOR+DETECTOR such as bmmse+zf; then "
    "optionally :REFINEMENTS, as in ep:3. Your own function is MODULE.FUNCTION, such as "
    "mine.detect for detect in ./mine.py; a whole receiver of your own is receiver=MODULE.FUNCTION"
)


def add_receiver(
    parser: argparse.ArgumentParser,
    refinements: int,
    offsets_default: str,
    method_default: str = "svm",
) -> None:
    group = parser.add_argument_group("receiver")
    add = group.add_argument
    add("--method", help=f"{METHOD_HELP}. Default: {method_default}")
    add(
        "--refinements",
        type=int,
        metavar="COUNT",
        help="how often to estimate the channel again, with the detected data as more pilots; 1 is "
        f"the paper's joint channel estimation and data detection; default: {refinements}",
    )
    add(
        "--estimate-offsets",
        action=argparse.BooleanOptionalAction,
        help="estimate and remove each user's carrier frequency offset; "
        f"default: {offsets_default}",
    )
    add_array(
        group,
        "covariance",
        "the channel's covariance between antennas, for svm, bmmse and lmmse",
        "(users, antennas, antennas) or (antennas, antennas)",
    )


def read_method(options: argparse.Namespace) -> None:
    """Turns the text of `--method` into a receiver's `method`, and `refinements` if it has any."""
    if (text := options.method) is None:
        return
    find_own_modules([text])
    options.method, refinements = parse_method(text)
    if refinements is None:
        return
    if refinements and whole_receiver(options.method):
        raise ValueError(f"--method: got {text}, expected turbo alone: it chooses its refinements")
    if options.refinements not in (None, refinements):
        raise ValueError(
            f"--refinements: got {options.refinements}, but --method {text} asks for "
            f"{refinements}; leave one out"
        )
    options.refinements = refinements


def find_own_modules(methods: list[str]) -> None:
    """MODULE.FUNCTION may name a file in the current folder."""
    if any("." in text for text in methods):
        sys.path.append(str(Path.cwd()))


def method_in_words(method: Any, refinements: int, waveform: Waveform) -> str:
    if isinstance(method, Method):
        return in_words(None, None, 0, method.receiver)
    return in_words(*pair_of(method, waveform), refinements)


def say_methods(methods: dict[str, dict[str, Any]]) -> None:
    """Takes each `Method`'s fields. On standard error, as standard output is for the results."""
    for label, fields in methods.items():
        words = in_words(
            fields["estimator"], fields["detector"], fields["refinements"], fields.get("receiver")
        )
        print(f"method {label}: {words}", file=sys.stderr)


def add_array(group: Any, kind: str, meaning: str, shapes: str) -> None:
    add = group.add_argument
    add(f"--{kind}", metavar="FILE", help=f"{meaning}: .npy, .npz, .mat or HDF5, shaped {shapes}")
    add(f"--{kind}-variable", metavar="NAME", help="the array to take, if that file has several")
    add(
        f"--{kind}-axes",
        metavar="A,B,...",
        help="the names of that array's axes in order, if its sizes do not tell them apart",
    )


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
    parser.add_argument(
        "--code",
        choices=ALL_CODES,
        metavar="CODE",
        help=f"the packets' error-correcting code and its rate: {', '.join(ALL_CODES)}. "
        f"The LDPC codes are the stronger; default: {_DEFAULT_CODE}",
    )


def code(options: argparse.Namespace) -> str:
    return options.code or _DEFAULT_CODE


def packets_in(path: Path, capacity: int) -> int | None:
    """None for a pipe, whose length is not known ahead."""
    return max(math.ceil(path.stat().st_size / capacity), 1) if path.is_file() else None


def progress(options: argparse.Namespace, total: int | None, unit: str) -> Any:
    """A bar that shows once the work has taken a moment."""
    from tqdm import tqdm

    hidden = options.quiet or None  # None: unless standard error is a terminal
    return tqdm(total=total, unit=f" {unit}", unit_scale=True, disable=hidden, delay=0.5)


def bits(text: str) -> int | None:
    """The value of `--bits`; None is full resolution."""
    if text not in ("1", "2", "3", "4", "full"):
        raise argparse.ArgumentTypeError(f"got {text!r}, expected 1 to 4, or full")
    return None if text == "full" else int(text)


def antenna_bits(text: str) -> int | list[int | None] | None:
    """As `bits`, or one value for each antenna, with commas between them."""
    return [bits(each.strip()) for each in text.split(",")] if "," in text else bits(text)


def pick(options: argparse.Namespace, names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names.split()}


def add_workers(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("workers").add_argument
    add("--jobs", type=int, metavar="COUNT", help="local processes; default: one for each core")
    add("--scheduler", metavar="ADDRESS", help="run on the Dask cluster with this scheduler")
    add("--quiet", action="store_true", help="show no progress")


def workers(options: argparse.Namespace) -> dict[str, Any]:
    return {**pick(options, "jobs scheduler"), "progress": not options.quiet}
