"""Imports run one way: a package may use those in the layers below its own."""

import ast
import graphlib
import importlib.util
import re
import subprocess
import sys

from tests.support import ROOT

LAYERS = [
    {"_kernel"},
    {"checks", "keeping_gil", "wording"},
    {"files"},
    {"waveform", "air", "solvers"},
    {"sync"},
    {"receivers"},
    {"monitor"},
    {"stream"},
    {"library", "packets"},
    {"ofdm"},
    {"experiments", "blocks", "recordings"},
    {"cli", "__init__"},
    {"__main__"},
]
LAYER = {name: number for number, names in enumerate(LAYERS) for name in names}
PACKAGE = ROOT / "python" / "gr_onebit"


def imports():
    """Each file within the package, with each full name that it imports."""
    for path in PACKAGE.rglob("*.py"):
        file = path.relative_to(PACKAGE).with_suffix("")
        package = ".".join(["gr_onebit", *file.parent.parts])
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from ((file, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from ((file, f"{base}.{alias.name}") for alias in node.names)


def test_imports_go_down_and_never_round():
    graph = {name: set() for name in LAYER}
    for file, name in imports():
        if name.startswith("gr_onebit.") and name != "gr_onebit.__version__":
            source, target = file.parts[0], name.split(".")[1]
            assert LAYER[target] <= LAYER[source], f"{file} imports {name}"
            graph[source] |= {target} - {source}
    assert graph["blocks"] >= {"receivers", "sync"}
    graphlib.TopologicalSorter(graph).prepare()


def test_only_blocks_and_the_flowgraph_command_import_gnu_radio():
    files = {file for file, name in imports() if name.split(".")[0] in ("gnuradio", "pmt")}
    assert {file.as_posix() for file in files if file.parts[0] != "blocks"} == {"cli/flowgraph"}
    code = "import sys, gr_onebit.cli; sys.exit('gnuradio' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=60).returncode == 0


def test_the_tests_import_nothing_from_the_benchmarks():
    statement = re.compile(r"^\s*(from|import) benchmarks\b", re.MULTILINE)
    assert [path for path in ROOT.glob("tests/**/*.py") if statement.search(path.read_text())] == []
