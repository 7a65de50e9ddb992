"""Taking turns with a build of an earlier commit, each in a process of its own."""

import contextlib
import importlib
import multiprocessing
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

_ROOT = Path(__file__).resolve().parents[1]

# Does its work so many times over, and returns the seconds that this took.
Run = Callable[[int], float]


def build(commit: str) -> Path:
    """A tree whose python/ holds the commit's package with its kernel. It is built only once."""
    tree = _ROOT / "build" / "releases" / commit
    if tree.is_dir():
        return tree
    print(f"  building {commit} in {tree}", flush=True)
    tree.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=tree.parent) as scratch:
        archive, source, built = (Path(scratch, name) for name in ("source.tar", "source", "built"))
        if subprocess.call(["git", "-C", _ROOT, "archive", "--output", archive, commit]):
            sys.exit(f"{commit} is not in this clone; fetch it, or give --built {commit}=FOLDER")
        shutil.unpack_archive(archive, source)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
        if subprocess.call([*pip, "--target", str(built / "python"), str(source)]):
            sys.exit(f"pip could not build {commit}; build it, and give --built {commit}=FOLDER")
        built.rename(tree)
    return tree


def _import_from(folder: Path) -> None:
    # An editable installation puts a finder of its own before the path.
    sys.meta_path[:] = [each for each in sys.meta_path if "editable" not in each.__module__]
    sys.path.insert(0, str(folder))
    for name in ("gr_onebit", "gr_onebit._kernel"):
        if folder not in Path(file := str(importlib.import_module(name).__file__)).parents:
            raise ImportError(f"{name} came from {file}, expected it in {folder}")


def process(tree: Path | None = None) -> Executor:
    """A process with the tree's package, or with today's. It runs on this thread's cores."""
    context = multiprocessing.get_context("spawn")
    if tree is None:
        return ProcessPoolExecutor(1, context)
    return ProcessPoolExecutor(1, context, _import_from, (tree.resolve() / "python",))


@dataclass
class Turns:
    """How the comparisons are run.

    Attributes:
        built: by commit, the trees that need no building.
        seconds: about how long one turn takes.
        rounds: how many turns each side has.
    """

    built: dict[str, Path]
    seconds: float
    rounds: int

    @contextlib.contextmanager
    def sides(self, commit: str) -> Iterator[list[Executor]]:
        """Today's process, and the commit's."""
        with process() as today, process(self.built.get(commit) or build(commit)) as earlier:
            yield [today, earlier]

    def times(self, sides: Sequence[Executor], run: Run) -> list[float]:
        """Each side's median seconds for doing the work once.

        All turns are about equally long, so that starting and ending weigh alike on both sides.
        """
        counts = [self.count(side, run) for side in sides]
        times: list[list[float]] = [[] for _ in sides]
        for _ in range(self.rounds):
            for side, count, record in zip(sides, counts, times, strict=True):
                record.append(side.submit(run, count).result() / count)
        return [statistics.median(record) for record in times]

    def count(self, side: Executor, run: Run) -> int:
        """How often the work fits into a turn. Finding out also warms the side up."""
        count = 1
        while (elapsed := side.submit(run, count).result()) < self.seconds / 3:
            count *= 3
        return max(round(count * self.seconds / elapsed), 1)
