"""Every command spells a method the same way, and shows where a user's own function failed."""

import json

import numpy as np
import pytest

from gr_onebit.cli import _COMMANDS, _parser, main
from tests.support import command

MINE = """\
class Odd(Exception):
    def __init__(self, first, second):
        super().__init__(f"{first} and {second}")

def detect(received, channel, constellation):
    return received @ channel.T

def odd(received, channel, constellation):
    raise Odd(1, 2)
"""


@pytest.fixture(autouse=True)
def _with_a_recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    assert main("record r --frames 2 --snr-db -5 --quiet".split()) == 0


@pytest.fixture
def said(capsys):
    def run(words, status=0):
        capsys.readouterr()
        assert main(words.split()) == status
        return capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ("", "turbo, which chooses"),
        ("--refinements 2", "svm estimator, svm detector, 2 refinements"),
        ("--covariance c.npy", "svm estimator, svm detector, 1 refinement"),
        ("--method bmmse+zf:0", "bmmse estimator, zf detector, 0 refinements"),
    ],
)
def test_decode_says_its_method(said, options, method):
    np.save("c.npy", np.eye(32))
    assert f"\nmethod: {method}" in said(f"decode r --out o.npy {options}").out


def test_a_colon_gives_what_refinements_gives(said):
    indices, bers = [], []
    for method in ("ep:3", "ep --refinements 3", "ep:0"):
        said(f"decode r --out o.npy --force --method {method}")
        indices.append(np.load("o.npy").tobytes())
        out, err = said(f"simulate --frames 2 --snr-db -5 --json --method {method}")
        assert f"ep estimator, ep detector, {method[-1]} refinements" in err
        bers.append(json.loads(out)["ber"])
    assert indices[0] == indices[1] != indices[2]
    assert bers[0] == bers[1] < bers[2]


def test_sweep_says_the_methods_from_its_file_too(said):
    sweep = "sweep --values 0 --max-frames 1 --jobs 1 --quiet --out s.csv --methods"
    said(f"{sweep} ep:3")
    assert said(f"{sweep} true+zf").err.splitlines() == [
        "method ep:3: ep estimator, ep detector, 3 refinements",
        "method true+zf: the true channel, zf detector, 0 refinements",
    ]


@pytest.mark.parametrize("start", ["simulate --frames 1", "decode r --out o.npy"])
@pytest.mark.parametrize(
    ("method", "phrase"),
    [
        ("ep:many", "a number of refinements after the colon"),
        ("ep:3 --refinements 1", "leave one out"),
        ("turbo:2", "expected turbo alone"),
        ("absent.detect", "cannot import absent.detect"),
    ],
)
def test_a_bad_method_gets_one_line(said, start, method, phrase):
    (line,) = said(f"{start} --method {method}", status=2).err.splitlines()
    assert phrase in line


@pytest.mark.parametrize(
    ("words", "place", "last"),
    [
        ("sweep --jobs 2 --quiet --methods mine.detect", "line 6, in detect", "snr_db = -10"),
        ("sweep --jobs 2 --quiet --methods mine.odd", "line 9, in odd", "Odd: 1 and 2"),
        ("simulate --method mine.detect", "line 6, in detect", "ValueError: matmul"),
        ("decode r --out o.npy --threads 2 --method mine.odd", "line 9, in odd", "Odd: 1 and 2"),
    ],
)
def test_an_error_in_your_function_shows_its_line(words, place, last):
    result = command(*words.split())
    assert result.returncode == 2
    assert f'mine.py", {place}' in result.stderr
    assert last in result.stderr.splitlines()[-1]


def test_an_error_while_your_module_is_imported_shows_its_line(said, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "broken.py").write_text("\n1 / 0\n")
    assert 'broken.py", line 2' in said("sweep --methods broken.detect", status=2).err


@pytest.mark.parametrize("name", _COMMANDS)
def test_help_explains_every_option(name):
    parser = _parser()._subparsers._group_actions[0].choices[name]
    assert [action.dest for action in parser._actions if not action.help] == []
    assert parser.format_help().startswith(f"usage: gr-onebit {name} ")
