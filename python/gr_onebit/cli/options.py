"""Options that several commands share."""

import argparse
from pathlib import Path
from typing import Any

from .. import checks
from ..experiments import Link
from ..link.array_files import read_channels
from ..link.channels import MODELS
from ..link.constellation import NAMES


def add_link(parser: argparse.ArgumentParser) -> None:
    """What is sent, and over which channel."""
    add = parser.add_argument_group("link").add_argument
    add("--users", type=int, default=4, metavar="K", help="default: %(default)s")
    add("--antennas", type=int, default=32, metavar="N", help="default: %(default)s")
    add("--pilot-length", type=int, default=20, metavar="ITEMS", help="default: %(default)s")
    add("--frame-length", type=int, default=500, metavar="ITEMS", help="with pilots; default: 500")
    add("--constellation", default="qpsk", help=f"{', '.join(NAMES)}; default: qpsk")
    add("--pilots", help="scrambled (default) or dft")
    add("--model", choices=MODELS, help="default: rayleigh, or multipath for OFDM")
    add("--spread-deg", type=float, default=10.0, metavar="DEG", help="of laplacian; default: 10")
    add("--channels", type=Path, metavar="FILE", help="your own: (count, N, K), or rows (count, N)")
    add("--powers-db", type=float, nargs="+", metavar="DB", help="one for each user")
    add("--seed", type=int, default=0, help="default: %(default)s")
    add = parser.add_argument_group("OFDM").add_argument
    add("--subcarriers", type=int, metavar="NC", help="giving this chooses OFDM")
    add("--cp-length", type=int, default=16, metavar="ITEMS", help="default: %(default)s")
    add("--taps", type=int, default=8, metavar="L", help="default: %(default)s")
    add("--data-symbols", type=int, default=9, metavar="S", help="in a frame; default: %(default)s")
    add("--occupied", type=int, metavar="COUNT", help="carriers in use around DC; default: all")


def add_receiver(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("receiver").add_argument
    add("--method", type=method, default="svm", help="a name, or ESTIMATOR+DETECTOR; default: svm")
    add("--refinements", type=int, default=0, metavar="COUNT", help="1 is the paper's joint CE-DD")


def method(text: str) -> str | tuple[str, ...]:
    return tuple(text.split("+", 1)) if "+" in text else text


def channel_model(options: argparse.Namespace) -> Any:
    """A model's name, or the user's own channels."""
    if options.channels is None:
        return options.model or ("rayleigh" if options.subcarriers is None else "multipath")
    if options.model:
        raise ValueError("--model: got --channels as well, expected one of the two")
    return read_channels(options.channels)


def occupied_carriers(options: argparse.Namespace) -> list[int] | None:
    """`--occupied` carriers, half below DC and half above."""
    if options.occupied is None:
        return None
    if options.subcarriers is None:
        raise ValueError("--occupied: is for OFDM, expected --subcarriers too")
    count = checks.whole_number("--occupied", options.occupied, 1, options.subcarriers - 1)
    return [carrier for carrier in range(-((count + 1) // 2), count // 2 + 1) if carrier]


def link(options: argparse.Namespace) -> Link:
    same = "users antennas snr_db pilot_length constellation pilots powers_db spread_deg"
    same += " subcarriers cp_length taps data_symbols"
    if options.subcarriers is None:
        checks.whole_number("frame_length", options.frame_length, options.pilot_length + 1)
    return Link(
        data_length=options.frame_length - options.pilot_length,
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
