"""The README and the manual: their snippets and commands run, and their links lead somewhere."""

import re
import shlex
import subprocess
import sys

import pytest

from tests.support import COMMAND, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

# What takes minutes or needs a screen runs in a short form.
SHORTER = {"figures": ["--quick", "estimators"], "companion": ["--paths"]}
# scripts/test-install runs these.
INSTALLING = ("cmake", "make", "ctest", "sudo", "$(scripts/find-python)", "~/onebit/bin/pip", ".")


def run(words, folder):
    result = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=200)
    assert result.returncode == 0, f"{words}\n{result.stderr}"


def run_line(words, folder):
    if words[0] == "gr-onebit":
        run([*COMMAND, *words[1:], *SHORTER.get(words[1], [])], folder)
    elif words[:2] == ["python", "-m"]:
        run([sys.executable, *words[1:], "--help"], ROOT)
    elif words[0].startswith("scripts/"):
        assert (ROOT / words[0]).stat().st_mode & 0o100
    elif words[0] not in INSTALLING:
        run(words, folder)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_snippets_and_commands_run(page, tmp_path):
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)
    assert {language for language, _ in blocks} <= {"python", "sh", "text"}
    if code := "\n".join(text for language, text in blocks if language == "python"):
        (tmp_path / "page.py").write_text(code, "utf-8")
        run([sys.executable, "page.py"], tmp_path)
    for line in "".join(text for language, text in blocks if language == "sh").splitlines():
        run_line(shlex.split(line, comments=True), tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.is_file(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_every_example_is_listed():
    listed = (ROOT / "docs/companion.md").read_text("utf-8")
    assert [
        path.stem for path in ROOT.glob("examples/*.grc") if f"`{path.stem}`" not in listed
    ] == []
