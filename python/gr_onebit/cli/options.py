"""Options that several commands share."""

import argparse
from pathlib import Path

from ..link.constellation import NAMES


def add_link(parser: argparse.ArgumentParser) -> None:
    """What is sent, and over which channel."""
    add = parser.add_argument_group("link").add_argument
    add("--users", type=int, default=4, metavar="K", help="default: %(default)s")
    add("--antennas", type=int, default=32, metavar="N", help="default: %(default)s")
    add("--pilot-length", type=int, default=20, metavar="ITEMS", help="default: %(default)s")
    add("--frame-length", type=int, default=500, metavar="ITEMS", help="with pilots; default: 500")
    add("--constellation", default="qpsk", help=f"{', '.join(NAMES)}; default: qpsk")
    add("--pilots", default="scrambled", help="scrambled (default) or dft")
    add("--channels", type=Path, metavar="FILE", help="your own: (count, N, K), or rows (count, N)")
    add("--powers-db", type=float, nargs="+", metavar="DB", help="one for each user")
    add("--seed", type=int, default=0, help="default: %(default)s")
