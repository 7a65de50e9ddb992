"""The commands, with users' channels and points, and at the limits."""

import csv
import json
import resource
from pathlib import Path

import numpy as np
import pytest

from gr_onebit import cli
from gr_onebit.experiments import Link, Results, sweep
from gr_onebit.recordings.waveform_file import read_waveform
from tests.support import assert_refused, command, gaussian

QUICK = {"min_frames": 5, "max_frames": 5, "jobs": 1, "progress": False}
SMALL = Link(2, 8, data_length=20)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(words):
    return cli.main(words.split())


def test_taps_come_from_the_channels(rng, capsys):
    np.save("h.npy", gaussian(rng, 3, 20, 8, 2))
    record = "record a --frames 1 --users 2 --antennas 8 --channels h.npy --force"
    assert run(record) == 2
    assert "taps span 20 samples" in capsys.readouterr().err
    assert run(f"{record} --subcarriers 64") == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert "as count,taps,antennas,users" in line
    settings = read_waveform(Path("a.sigmf-meta")).waveform.layout.settings()
    assert (settings["taps"], settings["cp_length"]) == (20, 19)
    with pytest.warns(UserWarning, match="allow for less than 8"):
        Link(2, 8, subcarriers=64, taps=8, model=np.load("h.npy")).check()


def test_rows_without_power_are_never_drawn(rng):
    rows = gaussian(rng, 8, 8) * (np.arange(8) % 2)[:, None]
    with pytest.warns(UserWarning, match="4 of 8 users have no power"):
        drawn = [trial.channel for trial in Link(2, 8, model=rows).trials(0, 0, 20)]
    assert np.all(drawn)


def test_a_sweep_over_antennas_takes_its_share_of_the_channels(rng):
    channels = gaussian(rng, 5, 8, 2).astype("c8")
    np.save("h.npy", channels)
    words = "--users 2 --frame-length 40 --methods mrc --max-frames 5 --jobs 1 --quiet"
    assert run(f"sweep --over antennas --values 4 8 --channels h.npy --out r.json {words}") == 0
    alone = sweep(Link(2, 4, data_length=20, model=channels[:, :4]), "snr_db", [0], "mrc", **QUICK)
    assert Results.load("r.json").tallies[0] == alone.tallies[0]


def test_a_file_of_points(capsys):
    points = np.exp(2j * np.pi * np.array([0, 3, 1, 2]) / 4)
    np.save("p.npy", points)
    assert run("record a --frames 2 --snr-db 20 --constellation p.npy --sent sent.npy") == 0
    stored = read_waveform(Path("a.sigmf-meta")).waveform.constellation.points
    np.testing.assert_allclose(stored, points, atol=1e-6)
    Path("a.sigmf-data").rename("raw.cf32")
    assert run("decode raw.cf32 --antennas 32 --constellation p.npy --out found.npy") == 0
    assert np.mean(np.load("found.npy") != np.load("sent.npy")) < 0.01
    assert run("record b --constellation p.npy --sent p.npy --force") == 2
    assert "also another file" in capsys.readouterr().err


def test_methods_are_matched_by_label():
    def errors(results):
        return {row["method"]: row["errors"] for row in results.rows}

    path = Path("r.json")
    made = errors(sweep(SMALL, "snr_db", [10], ["svm", "mrc"], path=path, **QUICK))
    assert made["svm"] != made["mrc"]
    path.write_text(json.dumps(json.loads(path.read_text()), sort_keys=True))
    assert errors(Results.load(path)) == made
    assert errors(sweep(SMALL, "snr_db", [10], ["mrc", "svm"], path=path, **QUICK)) == made


def test_long_settings_fit_a_spreadsheets_cell_and_longer_cells_are_read(rng):
    def measure(channels):
        link = Link(2, 8, data_length=20, model=list(channels))
        return sweep(link, "snr_db", [0], "mrc", path="r.csv", **QUICK)

    channels, limit = gaussian(rng, 1000, 8, 2), csv.field_size_limit()
    made = measure(channels)
    text = Path("r.csv").read_text()
    assert len(text) < 32767
    Path("r.csv").write_text(text.replace('""format"":', '""format"":' + " " * limit))
    assert measure(channels).rows == made.rows
    assert csv.field_size_limit() == limit
    with pytest.raises(ValueError, match="other settings: model"):
        measure(channels[::-1])


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--subcarriers 100000000000 --occupied 10000000000", "subcarriers: got"),
        ("--pilot-length 1000000000 --frame-length 2000000000", "pilot_length: got"),
        ("--channels large.npy", "at most 67,108,864 values"),
        ("--waveform large.json", "at most 128 MiB"),
    ],
)
def test_too_large_an_input_gets_one_line(words, said):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (4_096_000_000,) * 2)

    np.lib.format.open_memmap("large.npy", "w+", "c8", (2_000_000, 32, 4))  # sparse files
    with open("large.json", "wb") as file:
        file.truncate(3 << 30)
    assert_refused(command("record", "a", *words.split(), preexec_fn=cap), said)


def test_running_out_of_memory_says_how_much_was_needed(monkeypatch, capsys):
    monkeypatch.setattr(cli.record, "run", lambda options: np.empty(1 << 60, np.uint8))
    assert run("record a") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "out of memory" in line
    assert "1.00 EiB" in line
