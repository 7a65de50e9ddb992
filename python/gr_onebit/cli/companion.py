"""Open GNU Radio Companion with the one-bit blocks found, or run a flowgraph without it."""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from .environment import data_folders, require_gnuradio

# Runs a generated program, which imports its embedded blocks from its folder; then removes that.
_LAUNCHER = """
import atexit, os, runpy, shutil, sys
del sys.argv[0]
sys.path.insert(0, os.path.dirname(sys.argv[0]))
atexit.register(shutil.rmtree, sys.path[0], ignore_errors=True)
runpy.run_path(sys.argv[0], run_name="__main__")
"""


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
    parser.add_argument(
        "--run",
        nargs=argparse.REMAINDER,
        help="FILE [OPTION ...]: compile that flowgraph and run it, with these options of its own",
    )


def run(options: argparse.Namespace) -> None:
    blocks, examples = data_folders()
    if options.paths:
        print(blocks, examples, sep="\n")
        return
    paths = filter(None, [str(blocks), os.getenv("GRC_BLOCKS_PATH")])
    environment = {**os.environ, "GRC_BLOCKS_PATH": os.pathsep.join(paths)}
    names = [options.file] * bool(options.file) + (options.run or [])
    files = [str(_flowgraph(name, examples)) for name in names[:1]]
    if options.run is None:
        words = [_program("gnuradio-companion"), *files]
        _require_screen("companion")
    elif files:
        words = ["-u", "-c", _LAUNCHER, _compiled(files[0], environment), *names[1:]]
    else:
        raise ValueError("--run: got no flowgraph, expected a .grc file or the name of an example")
    # Companion runs flowgraphs with its own interpreter, so that has to be the one we are in.
    os.execve(sys.executable, [sys.executable, *words], environment)


def _flowgraph(name: str, examples: Path) -> Path:
    for path in (Path(name), examples / name, examples / f"{name}.grc"):
        if path.is_file():
            return path.resolve()
    known = ", ".join(sorted(path.stem for path in examples.glob("*.grc")))
    raise FileNotFoundError(f"{name}: no such file, and no such example ({known})")


def _program(name: str) -> str:
    require_gnuradio("companion")
    if (path := shutil.which(name)) is None:
        raise FileNotFoundError(f"{name} is not on PATH")
    return path


def _require_screen(who: str) -> None:
    screens = "DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"
    if sys.platform == "linux" and not any(map(os.getenv, screens)):
        raise OSError(f"{who} needs a screen, and DISPLAY is not set")


def _compiled(file: str, environment: dict[str, str]) -> str:
    """The flowgraph's program, in a new folder of its own."""
    compiler, folder = _program("grcc"), Path(tempfile.mkdtemp(prefix="gr-onebit-"))
    try:
        words = [sys.executable, compiler, "--output", str(folder), file]
        done = subprocess.run(words, env=environment, capture_output=True, text=True)
        # The embedded blocks' modules have the program's name, and their own behind it.
        programs = sorted(folder.glob("*.py"), key=lambda path: len(path.name))
        if done.returncode or not programs:
            print(done.stdout, done.stderr, sep="", end="", file=sys.stderr)
            raise ValueError(f"{file}: grcc made no program of it; what it said stands above")
        if "QApplication" in programs[0].read_text("utf-8"):
            _require_screen(Path(file).name)
        return str(programs[0])
    except BaseException:
        shutil.rmtree(folder)
        raise
