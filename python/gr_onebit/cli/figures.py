"""Draw the result figures of the paper.

Each figure's sweeps are stored beside it. Run the command again to go on after an interruption, or
to draw finished figures again without running them. Only run-time is measured anew each time.
"""

import argparse
import sys
from pathlib import Path

from ..experiments.figures import NAMES, NUMBERS, SWEEPS, make_figure
from ..experiments.method import as_method
from . import options as shared

_LIST = ", ".join(f"{name} ({number})" for name, number in NUMBERS.items())


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"the figures to draw, by name or by their number in the paper: {_LIST}; default: all",
    )
    add("--quick", action="store_true", help="a rough preview: half the points, 20 frames each")
    add("--format", choices=("png", "pdf", "svg"), default="png", help="of the plots; default: png")
    add(
        "--out",
        type=Path,
        default=Path("figures"),
        metavar="FOLDER",
        help="for the plots and their sweeps; default: figures",
    )
    shared.add_workers(parser)


def run(options: argparse.Namespace) -> None:
    names = [_name(text) for text in options.names or NAMES]
    options.out.mkdir(parents=True, exist_ok=True)
    for name in names:
        if not options.quiet:  # standard output has the files' names alone, for scripts
            print(f"Fig. {NUMBERS[name]} of the paper: {name}", file=sys.stderr)
        running = shared.workers(options)
        print(make_figure(name, options.out, options.quick, options.format, **running), flush=True)
        if (figure := SWEEPS.get(name)) and not options.quiet:
            link = next(iter(figure.links.values()))
            methods = {label: as_method(it, link) for label, it in figure.methods.items()}
            shared.say_methods({label: vars(method) for label, method in methods.items()})


def _name(text: str) -> str:
    for name, number in NUMBERS.items():
        if text in (name, str(number)):
            return name
    raise ValueError(f"figure: got {text!r}, expected a name or its number in the paper: {_LIST}")
