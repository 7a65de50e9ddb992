"""Draw the result figures of the paper.

Each figure's sweeps are stored beside it. Run the command again to go on after an interruption, or
to draw finished figures again without running them. Only run-time is measured anew each time.
"""

import argparse
from pathlib import Path

from .. import checks
from ..experiments.figures import NAMES, SWEEPS, make_figure
from ..experiments.method import as_method
from . import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "names",
        nargs="*",
        metavar="NAME",
        help=f"the figures to draw, any of {', '.join(NAMES)}; default: all",
    )
    add("--quick", action="store_true", help="a rough preview: half the points, 20 frames each")
    add(
        "--out",
        type=Path,
        default=Path("figures"),
        metavar="FOLDER",
        help="for the plots and their sweeps; default: figures",
    )
    shared.add_workers(parser)


def run(options: argparse.Namespace) -> None:
    names = [checks.choice("figure", name, NAMES) for name in options.names or NAMES]
    options.out.mkdir(parents=True, exist_ok=True)
    for name in names:
        print(make_figure(name, options.out, options.quick, **shared.workers(options)), flush=True)
        if (figure := SWEEPS.get(name)) and not options.quiet:
            link = next(iter(figure.links.values()))
            methods = {label: as_method(it, link) for label, it in figure.methods.items()}
            shared.say_methods({label: vars(method) for label, method in methods.items()})
