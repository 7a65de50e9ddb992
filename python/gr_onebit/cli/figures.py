"""Draw the result figures of the paper."""

import argparse
from pathlib import Path

from .. import checks
from ..experiments.figures import NAMES, make_figure
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; default: all")
    add("--quick", action="store_true", help="half the points, and 20 frames each")
    add("--out", type=Path, default=Path("figures"), metavar="FOLDER", help="default: figures")
    shared.add_workers(parser)


def run(options: argparse.Namespace) -> None:
    names = [checks.choice("figure", name, NAMES) for name in options.names or NAMES]
    options.out.mkdir(parents=True, exist_ok=True)
    for name in names:
        print(make_figure(name, options.out, options.quick, **shared.workers(options)), flush=True)
