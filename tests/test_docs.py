"""The README and the manual: their snippets and commands run, and their links lead somewhere.

Run as a module with a page's path, this file follows that page in the current folder. One process
serves a whole page, since starting Python takes longer than most of the commands.
"""

import contextlib
import io
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

from gr_onebit.cli import main
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

# What takes minutes or needs a screen runs in a short form.
SHORTER = {"figures": ["--quick", "estimators", "--jobs", "1"], "companion": ["--paths"]}
ONE_CORE = {"LOKY_MAX_CPU_COUNT": "1"}  # starting workers takes longer than these sweeps do
# scripts/test-install runs these.
INSTALLING = ("cmake", "make", "ctest", "sudo", "$(scripts/find-python)", "~/onebit/bin/pip", ".")


def snippets(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def run_line(line):
    words = shlex.split(line, comments=True)
    if "--run" in words:  # it would replace this process; tests/cli/test_companion.py runs one
        assert (ROOT / "examples" / f"{words[3]}.grc").is_file()
    elif words[0] == "gr-onebit":
        with contextlib.redirect_stdout(io.StringIO()) as output:
            status = main([*words[1:], *SHORTER.get(words[1], [])])
        print(output.getvalue())
        assert status == 0
        assert line.partition("# prints: ")[2] in output.getvalue()
    elif words[:2] == ["python", "-m"]:
        with (
            mock.patch("sys.argv", [*words[2:], "--help"]),
            pytest.raises(SystemExit, match=r"^0$"),
        ):
            runpy.run_module(words[2], run_name="__main__")
    elif words[0].startswith("scripts/"):
        assert (ROOT / words[0]).stat().st_mode & 0o100
        assert all((ROOT / path).exists() for path in words[1:])
    elif words[0] == "python" and words[1].startswith("examples/"):  # tests/examples runs them
        assert (ROOT / words[1]).is_file()
    elif words[0] not in INSTALLING:
        subprocess.run(line, shell=True, check=True)


def follow(page):
    """From top to bottom, as a reader would. The Python snippets share their variables."""
    variables = {"__name__": "__main__"}
    for number, (language, text) in enumerate(snippets(page)):
        if language == "python":
            # A first line such as "# mine.py" tells the reader to save it under that name.
            named = re.match(r"# (\w+\.py)\b", text)
            path = Path(named[1] if named else f"snippet{number}.py").resolve()
            path.write_text(text, "utf-8")
            exec(compile(text, path, "exec"), variables)
        elif language == "sh":
            for line in text.splitlines():
                print("$", line, file=sys.stderr)
                run_line(line)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_and_commands_run(page, tmp_path):
    assert {language for language, _ in snippets(page)} <= {"python", "sh", "text"}
    paths = filter(None, [str(ROOT), os.environ.get("PYTHONPATH")])
    activated = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    result = subprocess.run(
        [sys.executable, "-m", "tests.test_docs", page],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": os.pathsep.join(paths), "PATH": activated, **ONE_CORE},
        capture_output=True,
        text=True,
        timeout=200,
    )
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text("utf-8")
    for name in re.findall(r'<img src="([^"]*)"', text):
        assert (page.parent / name).is_file(), name
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.is_file(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_the_readme_lists_every_page():
    listed = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in listed] == []


def test_every_example_is_listed():
    listed = (ROOT / "docs/companion.md").read_text("utf-8")
    assert [
        path.stem for path in ROOT.glob("examples/*.grc") if f"`{path.stem}`" not in listed
    ] == []


def test_every_block_is_listed():
    listed = (ROOT / "docs/blocks.md").read_text("utf-8")
    names = [path.name.partition("onebit_")[2].split(".")[0] for path in ROOT.glob("grc/*.yml")]
    assert names
    assert [name for name in names if f"`{name}`" not in listed] == []


def test_the_diagrams_can_be_drawn_again(tmp_path):
    from matplotlib.image import imread

    from tests import diagrams

    for name in ("frame.png", "steps.png"):
        getattr(diagrams, Path(name).stem)(tmp_path / name)
        assert imread(tmp_path / name).shape == imread(ROOT / "docs/images" / name).shape


if __name__ == "__main__":
    follow(Path(sys.argv[1]))
