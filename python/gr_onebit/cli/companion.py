"""Open GNU Radio Companion, with the one-bit blocks found."""

import argparse
import os
import shutil
import sys
from pathlib import Path

from .environment import data_folders, require_gnuradio


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="a .grc file to open, or the name of an example; default: none",
    )
    parser.add_argument(
        "--paths", action="store_true", help="only print where the blocks and the examples are"
    )


def run(options: argparse.Namespace) -> None:
    blocks, examples = data_folders()
    if options.paths:
        print(blocks, examples, sep="\n")
        return
    files = [str(_flowgraph(options.file, examples))] if options.file else []
    require_gnuradio("companion")
    program = shutil.which("gnuradio-companion")
    if program is None:
        raise FileNotFoundError("gnuradio-companion is not on PATH")
    if sys.platform == "linux" and not (os.getenv("DISPLAY") or os.getenv("WAYLAND_DISPLAY")):
        raise OSError("companion needs a screen, and DISPLAY is not set")
    paths = filter(None, [str(blocks), os.getenv("GRC_BLOCKS_PATH")])
    environment = {**os.environ, "GRC_BLOCKS_PATH": os.pathsep.join(paths)}
    # Companion runs flowgraphs with its own interpreter, so that has to be the one we are in.
    os.execve(sys.executable, [sys.executable, program, *files], environment)


def _flowgraph(name: str, examples: Path) -> Path:
    for path in (Path(name), examples / name, examples / f"{name}.grc"):
        if path.is_file():
            return path.resolve()
    known = ", ".join(sorted(path.stem for path in examples.glob("*.grc")))
    raise FileNotFoundError(f"{name}: no such file, and no such example ({known})")
