"""Options that several commands share."""

import argparse
from pathlib import Path
from typing import Any

from .. import checks
from ..air.channels import MODELS
from ..experiments import Link
from ..files.arrays import is_path, read_array
from ..waveform.constellation import NAMES

DEFAULTS: dict[str, Any] = {"users": 4, "antennas": 32, "pilot_length": 20, "frame_length": 500}
DEFAULTS |= {"cp_length": 16, "taps": 8, "data_symbols": 9, "constellation": "qpsk"}


def add_link(parser: argparse.ArgumentParser) -> None:
    """What is sent, and over which channel."""
    parser.set_defaults(**DEFAULTS)
    group = parser.add_argument_group("link")
    add = group.add_argument
    add("--users", type=int, metavar="K", help="default: %(default)s")
    add("--antennas", type=int, metavar="N", help="default: %(default)s")
    add("--pilot-length", type=int, metavar="ITEMS", help="default: %(default)s")
    add("--frame-length", type=int, metavar="ITEMS", help="with pilots; default: %(default)s")
    add("--constellation", help=f"{', '.join(NAMES)}; default: %(default)s")
    add_array(group, "pilots", "(pilot length, K); or a name: scrambled (default) or dft")
    add("--model", choices=MODELS, help="default: rayleigh, or multipath for OFDM")
    add("--spread-deg", type=float, default=10.0, metavar="DEG", help="of laplacian; default: 10")
    add_array(group, "channels", "your own: (count, N, K), or rows (count, N)")
    add("--frequency-offsets", type=float, nargs="+", metavar="F", help="cycles a symbol, by user")
    add("--powers-db", type=float, nargs="+", metavar="DB", help="one for each user")
    add("--seed", type=int, default=0, help="default: %(default)s")
    add = parser.add_argument_group("OFDM").add_argument
    add("--subcarriers", type=int, metavar="NC", help="giving this chooses OFDM")
    add("--cp-length", type=int, metavar="ITEMS", help="default: %(default)s")
    add("--taps", type=int, metavar="L", help="default: %(default)s")
    add("--data-symbols", type=int, metavar="S", help="in a frame; default: %(default)s")
    add("--occupied", type=int, metavar="COUNT", help="carriers in use around DC; default: all")


def add_receiver(parser: argparse.ArgumentParser, refinements: int) -> None:
    group = parser.add_argument_group("receiver")
    add = group.add_argument
    add("--method", type=method, default="svm", help="a name, or ESTIMATOR+DETECTOR; default: svm")
    add(
        "--refinements",
        type=int,
        default=refinements,
        metavar="COUNT",
        help="1 is the paper's joint CE-DD; default: %(default)s",
    )
    add("--estimate-offsets", action="store_true", help="and remove them: each user's frequency")
    add_array(group, "covariance", "of the channel: (K, N, N) or (N, N)")


def add_array(group: Any, kind: str, shapes: str) -> None:
    group.add_argument(f"--{kind}", metavar="FILE", help=f".npy, .npz or .mat, {shapes}")
    group.add_argument(f"--{kind}-variable", metavar="NAME", help="if several arrays in it fit")
    group.add_argument(f"--{kind}-axes", metavar="A,B,...", help="if sizes leave their order open")


def array(options: argparse.Namespace, kind: str, **sizes: Any) -> Any:
    """The array in the file `--kind`, or None."""
    path, variable, axes = (getattr(options, kind + end) for end in ("", "_variable", "_axes"))
    return None if path is None else read_array(path, kind, variable=variable, axes=axes, **sizes)


def array_files(options: argparse.Namespace) -> list[Path]:
    given = (getattr(options, kind, None) for kind in ("channels", "covariance", "pilots"))
    return [Path(name) for name in given if name]


def pilots(options: argparse.Namespace, users: int | None, length: int | None) -> Any:
    """None, a name, or the user's own."""
    if is_path(options.pilots):
        return array(options, "pilots", users=users, length=length)
    return options.pilots


def progress(options: argparse.Namespace, total: int, unit: str) -> Any:
    """A bar that shows once the work has taken a moment."""
    from tqdm import tqdm

    return tqdm(total=total, unit=f" {unit}", unit_scale=True, disable=options.quiet, delay=0.5)


def method(text: str) -> str | tuple[str, ...]:
    return tuple(text.split("+", 1)) if "+" in text else text


def channel_model(options: argparse.Namespace) -> Any:
    """A model's name, or the user's own channels."""
    if options.channels is None:
        return options.model or ("rayleigh" if options.subcarriers is None else "multipath")
    if options.model:
        raise ValueError("--model: got --channels as well, expected one of the two")
    sizes = pick(options, "antennas users")
    return array(options, "channels", **sizes)


def occupied_carriers(options: argparse.Namespace) -> list[int] | None:
    """`--occupied` carriers, half below DC and half above."""
    if options.occupied is None:
        return None
    if options.subcarriers is None:
        raise ValueError("--occupied: is for OFDM, expected --subcarriers too")
    count = checks.whole_number("--occupied", options.occupied, 1, options.subcarriers - 1)
    return [carrier for carrier in range(-((count + 1) // 2), count // 2 + 1) if carrier]


def link(options: argparse.Namespace) -> Link:
    same = "users antennas snr_db pilot_length constellation powers_db spread_deg"
    same += " subcarriers cp_length taps data_symbols frequency_offsets"
    if options.subcarriers is None:
        checks.whole_number("frame_length", options.frame_length, options.pilot_length + 1)
    return Link(
        data_length=options.frame_length - options.pilot_length,
        pilots=pilots(options, options.users, options.subcarriers or options.pilot_length),
        model=channel_model(options),
        occupied_carriers=occupied_carriers(options),
        **pick(options, same),
    )


def pick(options: argparse.Namespace, names: str) -> dict[str, Any]:
    return {name: getattr(options, name) for name in names.split()}


def add_workers(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("workers").add_argument
    add("--jobs", type=int, metavar="COUNT", help="local processes; default: one for each core")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--quiet", action="store_true", help="show no progress")


def workers(options: argparse.Namespace) -> dict[str, Any]:
    return {**pick(options, "jobs scheduler"), "progress": not options.quiet}
