"""Waveforms in SigMF metadata, and `--waveform` on the commands."""

import json
from pathlib import Path

import numpy as np
import pytest
import sigmf

import gr_onebit as ob
from gr_onebit.cli import main
from gr_onebit.recordings import Recording
from tests.recordings.forms import sigmf_pair
from tests.support import ber

COMMANDS = ["record b", "sweep", "decode raw --antennas 16 --out x.npy"]

VERSION_2 = """{"global": {
"core:datatype": "cf32_le", "core:num_channels": 1, "core:version": "1.2.0",
"core:extensions": [{"name": "onebit", "version": "2.0.0", "optional": true}],
"onebit:antennas": 1, "onebit:items": 11, "onebit:packed": false,
"onebit:waveform": {
  "format": "gr-onebit waveform", "version": 1, "kind": "ofdm",
  "constellation": [[-1, 0], [1, 0]], "users": 1, "subcarriers": 4, "taps": 1,
  "symbols": [
    {"cp_length": 2, "data_carriers": [], "pilot_carriers": [0, 1, 2, 3],
     "pilots": [[[1, 0]], [[0, 1]], [[1, 0]], [[0, -1]]]},
    {"cp_length": 1, "data_carriers": [0, 1, 3], "pilot_carriers": [2], "pilots": [[[-1, 0]]]}
  ]
}}}"""


def run(words):
    assert main(words.split()) == 0


def header(stem):
    return json.loads(Path(f"{stem}.sigmf-meta").read_text())["global"]


@pytest.fixture
def grid():
    """Two users train in turn, and two pilot tones sit among the data. It is saved as w.json."""
    pilots, data = np.zeros((6, 64, 2), complex), np.zeros((6, 64), bool)
    phases = np.exp(2j * np.pi * np.random.default_rng(0).random((2, 64)))
    pilots[0, :, 0], pilots[1, :, 1] = phases
    pilots[2:, 7, 0] = pilots[2:, 40, 1] = 1
    data[2:] = ~pilots[2:].any(axis=2)
    waveform = ob.Waveform.grid(pilots, data, [12, 12, 8, 8, 8, 8], taps=4)
    waveform.save("w.json")
    return waveform


def test_version_2_of_the_extension_opens():
    Path("a.sigmf-meta").write_text(VERSION_2)
    np.ones(11, "c8").tofile("a.sigmf-data")
    pilots = np.array([[1, 1j, 1, -1j], [0, 0, -1, 0]])[..., None]
    expected = ob.Waveform.grid(pilots, pilots[..., 0] == 0, [2, 1], 1, "bpsk")
    assert Recording("a").waveform == expected
    assert Recording("a").layout is None


def test_any_grid_is_recorded_and_decoded(grid):
    run("record a --waveform w.json --antennas 16 --snr-db 10 --frames 3 --gap 40 --sent sent.npy")
    sigmf.fromfile("a.sigmf-meta").validate()
    assert header("a")["core:extensions"][0]["version"] == "2.0.0"
    assert Recording("a").waveform == grid
    run("decode a --out out.npy --plot p.png")
    assert np.load("out.npy").shape == (3, 4 * 62, 2)
    assert ber(np.load("out.npy"), np.load("sent.npy")) < 0.01
    Path("a.sigmf-data").rename("raw")
    for source in ("w.json", "a.sigmf-meta", "a"):
        run(f"decode raw --antennas 16 --waveform {source} --out {source}.npy")
        np.testing.assert_array_equal(np.load(f"{source}.npy"), np.load("out.npy"))


@pytest.mark.parametrize(
    ("waveform", "flags"),
    [
        (ob.Waveform.flat(2, 8, 50, "8psk"), "--pilot-length 8 --frame-length 50"),
        (
            ob.Waveform.ofdm(2, 32, 6, 2, 3, [-3, -2, -1, 1, 2, 3], "8psk"),
            "--subcarriers 32 --cp-length 6 --taps 2 --data-symbols 3 --occupied 6",
        ),
    ],
)
def test_version_1_is_written_where_it_will_do(waveform, flags):
    waveform.save("w.json")
    flags += " --users 2 --constellation 8psk --frames 2"
    run(f"record a {flags}")
    run("record b --waveform w.json --frames 2")
    run(f"record c --waveform w.json {flags}")
    assert header("a") == header("b") == header("c")  # the samples' checksum included
    assert header("a")["core:extensions"][0]["version"] == "1.0.0"
    assert Recording("a").waveform == waveform
    assert Recording("a").layout.frame_length == waveform.frame_samples


def test_offsets_are_removed_by_default_with_a_waveform(capsys):
    run("record a --frames 3 --snr-db 10 --frequency-offsets 1e-3 -1e-3 0 0 --sent sent.npy")
    run("decode a --method svm --waveform a --out on.npy")
    assert capsys.readouterr().err == ""
    run("decode a --method svm --waveform a --no-estimate-offsets --out off.npy")
    sent = np.load("sent.npy")
    assert ber(np.load("on.npy"), sent) < 0.002
    assert ber(np.load("off.npy"), sent) > 0.1


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    "flag",
    [
        "--users 4",  # a default, once it is typed, conflicts like any other value
        "--pilot-length 20",
        "--frame-length 500",
        "--subcarriers 32",
        "--cp-length 8",
        "--taps 2",
        "--taps 30",
        "--data-symbols 9",
        "--occupied 48",
        "--constellation bpsk",
        "--pilots dft",
    ],
)
def test_a_flag_that_contradicts_the_waveform_is_named(grid, refused, command, flag):
    Path("raw").touch()
    refused(f"--waveform w.json {flag}", f"{flag.split()[0]}: ", "w.json", command=command)


def test_a_waveform_that_contradicts_the_metadata_is_named(grid, refused):
    run("record a --frames 1")
    refused("a --waveform w.json", "--waveform: ", "in users", command="decode --out x.npy")


@pytest.mark.parametrize("command", COMMANDS)
def test_a_file_without_a_waveform_is_named(refused, command):
    Path("raw").touch()
    sigmf_pair("foreign", np.ones((4, 2), "c8"))
    Path("list.json").write_text("[]")
    refused("--waveform foreign.sigmf-meta", "does not describe its frames", command=command)
    refused("--waveform list.json", "list.json: not a waveform", command=command)
    refused("--waveform gone.json", "gone.json: no such file", command=command)


def test_no_output_replaces_the_waveform(grid, refused):
    run("record a --frames 1")
    grid.save("w.npy")
    for words in (
        "record a --waveform a.sigmf-meta",
        "record b --waveform w.npy --sent w.npy",
        "decode a --waveform w.npy --out w.npy",
        "sweep --waveform w.json --out w.json",
    ):
        refused("--force", "also another file", command=words)


def test_a_sweep_runs_on_any_grid(grid, refused, capsys):
    run("sweep --waveform w.json --values -15 5 --max-frames 3 --methods svm --jobs 1 --quiet")
    noisy, clean = (line.split()[-1] for line in capsys.readouterr().out.splitlines()[1:])
    assert float(clean) < float(noisy) - 3  # NMSE, in dB
    refused("--over users --values 1 2", "the waveform fixes", command="sweep --waveform w.json")
