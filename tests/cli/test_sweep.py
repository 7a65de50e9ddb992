import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

from gr_onebit.cli import main
from gr_onebit.experiments import Results, figures
from tests.support import COMMAND, assert_refused, command

SWEEP = [
    *"sweep --quiet --values 0 10 --methods svm:1 bmmse+zf --max-frames 100 --errors 3000".split(),
    *"--code ldpc-1/2 --metrics ber nmse_db user_ber rate packet_loss".split(),
]


@contextlib.contextmanager
def process(*words):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen(list(map(str, words)), start_new_session=True, **quiet)
    try:
        yield child
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
        child.wait()


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def rows(path):
    return Results.load(path).rows


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    path = tmp_path_factory.mktemp("one_worker") / "results.json"
    assert command(*SWEEP, "--jobs", 1, "--out", path).returncode == 0
    assert path.with_suffix(".png").read_bytes().startswith(b"\x89PNG")
    return rows(path)


def test_two_workers_a_kill_and_a_restart_change_nothing(expected, tmp_path):
    path = tmp_path / "results.csv"
    with process(*COMMAND, *SWEEP, "--jobs", 2, "--out", path):
        wait_for(path.exists)
    assert not all(row["finished"] for row in rows(path))
    assert command(*SWEEP, "--jobs", 2, "--out", path).returncode == 0
    assert rows(path) == expected


def test_a_dask_cluster_that_loses_a_worker_changes_nothing(expected, tmp_path):
    pytest.importorskip("distributed")
    path, contact = tmp_path / "results.json", tmp_path / "scheduler.json"
    dask, local = [sys.executable, "-m", "dask"], ["--host", "127.0.0.1", "--no-dashboard"]
    local += ["--dashboard-address", "127.0.0.1:0"]
    with process(*dask, "scheduler", *local, "--port", 0, "--scheduler-file", contact):
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        worker = [*dask, "worker", address, *local, "--nthreads", 1, "--no-nanny"]
        worker += ["--local-directory", tmp_path]
        with (
            process(*worker) as doomed,
            process(*COMMAND, *SWEEP, "--scheduler", address, "--out", path) as run,
        ):
            wait_for(path.exists)  # the first worker has done some, and is at the next
            doomed.kill()
            assert not all(row["finished"] for row in rows(path))
            with process(*worker), process(*worker):
                assert run.wait(120) == 0
    assert rows(path) == expected


def test_an_unreachable_scheduler_is_named(tmp_path):
    pytest.importorskip("distributed")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = command(*SWEEP, "--scheduler", address, "--out", tmp_path / "r.json")
    assert_refused(result, f"cannot reach {address}")
    assert not list(tmp_path.iterdir())


def test_takes_a_function_from_your_own_module(tmp_path):
    (tmp_path / "mine.py").write_text(
        "def matched(y, h, constellation):\n    return y @ h.conj()\n"
    )
    words = ["--values", 0, "--max-frames", 20, "--methods", "mine.matched", "mrc"]
    mine, ours = (
        line.split() for line in command("sweep", *words, cwd=tmp_path).stdout.splitlines()[1:]
    )
    assert mine[2:] == ours[2:]


def test_the_plot_shows_the_metrics_that_were_asked_for(tmp_path):
    flags = "sweep --values 0 --methods zf --max-frames 2 --jobs 1 --metrics rate seconds --plot"
    assert not main([*flags.split(), str(tmp_path / "plot.svg")])
    drawn = (tmp_path / "plot.svg").read_text()
    assert "Achievable rate" in drawn
    assert "Time for one frame" in drawn
    assert "Bit error rate" not in drawn


def test_figures_draws_all_eleven(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(figures, "_QUICK_FRAMES", 2)  # enough for an interval
    assert not main(["figures", "--quick", "--quiet", "--jobs", "1", "--out", str(tmp_path)])
    images = capsys.readouterr().out.splitlines()
    assert sorted(images) == sorted(map(str, tmp_path.glob("*.png")))
    assert len(images) == len(figures.NAMES) == 11


def test_a_figure_by_its_number_in_the_paper_as_pdf(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(figures, "_QUICK_FRAMES", 2)
    assert not main([*"figures 4 --quick --format pdf --jobs 1 --out".split(), str(tmp_path)])
    assert "Fig. 4 of the paper: data-length" in capsys.readouterr().err
    assert b"/FontFile2" in (tmp_path / "data-length.quick.pdf").read_bytes()  # TrueType


def test_an_unknown_figure_is_named():
    assert_refused(command("figures", "twelve"), "got 'twelve'", "ofdm-detectors (12)")
