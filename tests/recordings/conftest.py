from pathlib import Path

import pytest

from gr_onebit.cli import main
from tests.recordings.forms import LAYOUT


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def refused(capsys):
    """Checks that a command fails with these phrases, and changes no file."""

    def run(words, *phrases, command=f"decode {LAYOUT} --out out.npy"):
        before = {path: path.read_bytes() for path in Path().iterdir()}
        capsys.readouterr()
        assert main(f"{command} {words}".split()) == 2
        last = capsys.readouterr().err.splitlines()[-1]
        assert all(phrase in last for phrase in phrases), last
        assert {path: path.read_bytes() for path in Path().iterdir()} == before

    return run
