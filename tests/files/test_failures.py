"""Parsers that crash, and writes that fail."""

import contextlib
import errno
import multiprocessing
import os
import resource
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import gr_onebit as ob
from gr_onebit import files
from gr_onebit.cli import main
from gr_onebit.files import isolation
from tests.files.matlab import cell, save_v73
from tests.support import gaussian


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(name="h.mat"):
    return ob.read_array(name, "channels", axes="count,antennas,users", variable="H")


@pytest.fixture
def frozen(monkeypatch):
    """With no Python to start, the child is a fork of the test, and so has the test's parsers."""
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    monkeypatch.setattr(isolation, "_server", isolation._server.__wrapped__)


def test_a_crash_names_the_file_and_harms_no_other(rng):
    channels = gaussian(rng, 5, 8, 2).astype("c8")
    savemat("good.mat", {"H": channels})
    damaged = bytearray(Path("good.mat").read_bytes())
    damaged[184] = 104  # the type of the data
    Path("h.mat").write_bytes(damaged)
    with ThreadPoolExecutor(3) as threads:
        bad, *good = (threads.submit(read, name) for name in ("h.mat", "good.mat", "good.mat"))
    with pytest.raises(ValueError, match=r"h\.mat: cannot be read"):
        bad.result()
    with multiprocessing.get_context("fork").Pool(1) as workers:  # which may start no processes
        got = [workers.apply(read, ["good.mat"]), *(one.result() for one in good)]
    np.testing.assert_array_equal(got, [channels] * 3)


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        (lambda _: os.kill(os.getpid(), signal.SIGKILL), "crashed"),
        (lambda _: sum(range(10**15)), "got stuck"),
        (lambda _: np.empty(2**32, np.uint8), "ran out of memory"),
    ],
)
def test_a_parser_that_dies_loops_or_swells(frozen, monkeypatch, fault, said):
    savemat("h.mat", {"H": np.ones((5, 8, 2))})
    monkeypatch.setattr("scipy.io.loadmat", fault)
    monkeypatch.setattr(isolation, "_SECONDS", 0.2)
    with pytest.raises(ValueError, match=rf"h\.mat: .*{said}"):
        read()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("save", [savemat, save_v73])
def test_damage_anywhere_gives_channels_or_names_the_file(rng, save):
    others = {"R": sparse.eye(3).tocsc()} if save is savemat else {}
    save("h.mat", {"H": cell(list(gaussian(rng, 2, 2, 2))), **others})
    whole, errors = np.fromfile("h.mat", np.uint8), []
    for _ in range(25):
        damaged = whole.copy()
        damaged[rng.choice(np.flatnonzero(whole), 3)] = rng.integers(256, size=3)
        damaged.tofile("h.mat")
        try:
            assert np.isfinite(read()).all()
        except ValueError as error:
            errors.append(str(error))
    assert errors
    assert all("h.mat" in error for error in errors)


@contextlib.contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.mark.parametrize(
    ("words", "limit", "name"),
    [
        ("record new --antennas 8 --users 1 --frames 9 --sent s.npy", 20_000, "new.sigmf-data"),
        ("record new --antennas 2 --users 1 --frames 1 --packed", 700, "new.sigmf-meta"),
        ("send message --user 0 --out new", 100, "new.sigmf-data"),
        ("decode r --out new.npy", 100, "new.npy"),
        ("decode r --payloads new", 100, "new/user0.incomplete.bin"),
        ("inspect r --plot new.png", 100, "new.png"),
        (
            "sweep --antennas 4 --users 1 --snr-db 0 --max-frames 1 --jobs 1 --out s.csv",
            100,
            "s.csv",
        ),
    ],
)
def test_a_failed_write_names_its_file_and_leaves_nothing(capsys, words, limit, name):
    Path("message").write_bytes(bytes(200))
    assert main("record r --antennas 8 --users 1 --snr-db 20 --payloads message".split()) == 0
    before = set(Path().iterdir())
    with files_limited_to(limit):
        status = main(words.split())
    assert status == 2
    assert f"error: {name}: cannot be written: File too large" in capsys.readouterr().err
    assert set(Path().iterdir()) == before


def test_a_failed_write_keeps_the_old_file_and_the_errors_number():
    path = Path("é" * 125)  # nearly the longest name
    with files.written_whole(path) as file:
        file.write(b"old")
    with (
        pytest.raises(OSError, match=path.name) as caught,
        files_limited_to(10),
        files.written_whole(path) as file,
    ):
        file.write(bytes(11))
    assert caught.value.errno == errno.EFBIG
    assert [one.read_bytes() for one in Path().iterdir()] == [b"old"]


@pytest.mark.parametrize("name", ["folder", "pipe", "missing/file"])
def test_what_is_in_the_way_is_named_and_kept(name):
    os.mkdir("folder")
    os.mkfifo("pipe")
    with pytest.raises(OSError, match=f"^{name}"), files.written_whole(Path(name)):
        pass
    assert sorted(os.listdir()) == ["folder", "pipe"]
    assert Path("pipe").is_fifo()
