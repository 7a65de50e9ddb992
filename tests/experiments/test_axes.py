"""Every number of a link as the axis, and the channel models in sweeps and commands."""

import dataclasses

import numpy as np
import pytest

from gr_onebit import Waveform
from gr_onebit.cli import main
from gr_onebit.experiments import Link, Results, sweep
from gr_onebit.experiments.axes import AXES, links_along

FLAT = Link(2, 8, 10, pilot_length=8, data_length=60)
OFDM = Link(2, 8, 10, subcarriers=32, cp_length=8, taps=4, data_symbols=2)
WORKING = {
    "users": (FLAT, [1, 2]),
    "antennas": (FLAT, [4, 8]),
    "snr_db": (FLAT, [0, 5]),
    "pilot_length": (FLAT, [4, 8]),
    "data_length": (FLAT, [4, 8]),
    "spread_deg": (dataclasses.replace(FLAT, model="laplacian"), [1, 30]),
    "subcarriers": (Link(2, 8), [32, 64]),
    "cp_length": (OFDM, [3, 8]),
    "taps": (OFDM, [1, 4]),
    "data_symbols": (OFDM, [1, 2]),
    "frequency_offsets": (FLAT, [0, 0.01]),
    "bits": (FLAT, [1, 2]),
    "delay_spread": (OFDM, [0, 2.5]),
    "lateness": (OFDM, [0, 1.5]),
    "doppler": (FLAT, [0, 0.01]),
    "thresholds": (FLAT, [0, 0.5]),
    "clock_ppm": (OFDM, [0, 1000]),
    "linewidth": (FLAT, [0, 0.01]),
    "frame_length": (OFDM, [80, 160]),
    "rician_k_db": (dataclasses.replace(OFDM, model="rician"), [-10, 10]),
    "rays": (dataclasses.replace(OFDM, model="sparse"), [1, 5]),
}


def run(link, axis, values, methods=("svm",), **options):
    options = {"max_frames": 2, "jobs": 1, "progress": False} | options
    return sweep(link, axis, values, methods, **options)


def test_the_axes_are_the_fields_that_take_a_number():
    assert set(AXES) == set(WORKING)


@pytest.mark.parametrize("axis", WORKING)
def test_each_axis_changes_what_is_measured(axis):
    link, values = WORKING[axis]
    first, second = run(link, axis, values, ["turbo"]).rows
    assert (first["errors"], first["nmse_db"]) != (second["errors"], second["nmse_db"])


@pytest.mark.parametrize(
    ("link", "axis", "message"),
    [
        (FLAT, "spread_deg", "only the model laplacian"),
        (FLAT, "rician_k_db", "only the model rician"),
        (Link(model=np.ones((32, 4))), "rays", "only the model sparse"),
        (FLAT, "taps", "only OFDM"),
        (FLAT, "lateness", "needs subcarriers"),
        (FLAT, "model", "expected one of users"),
        (OFDM, "pilot_length", "one symbol of pilots"),
        (OFDM, "data_length", "vary data_symbols"),
        (Link(frame_length=100), "data_length", "frame_length fixes"),
        (Link(frame_length=4, users=1), "pilot_length", "frame_length: got 4"),
        (Link(frame_length=100, data_length=7), "snr_db", "data_length: got 7"),
        (Link(waveform=Waveform.ofdm()), "cp_length", "the waveform fixes"),
        (Link(waveform=Waveform.flat()), "subcarriers", "the waveform fixes"),
        (Link(model="rician", subcarriers=64), "delay_spread", "its own paths"),
    ],
)
def test_an_axis_that_cannot_act_is_refused(link, axis, message):
    with pytest.raises(ValueError, match=message):
        run(link, axis, [4])


def test_pilots_take_their_room_from_the_data_of_a_fixed_frame():
    for link in links_along(Link(frame_length=100), "pilot_length", [8, 40]):
        assert link.sent_waveform == Waveform.flat(4, link.pilot_length, 100)


@pytest.mark.parametrize(
    ("link", "share"),
    [
        (Link(pilot_length=25, frame_length=100), 3 / 4),
        (Link(waveform=Waveform.flat(4, 25, 100, samples_per_symbol=4)), 3 / 4),
        (dataclasses.replace(OFDM, occupied_carriers=range(1, 21)), 2 / 3 * 32 / 40 * 20 / 32),
    ],
)
def test_pilots_prefixes_and_empty_carriers_cost_their_share(link, share):
    assert link.data_share == pytest.approx(share)


def test_no_delay_spread_is_one_tap():
    (link,) = links_along(OFDM, "delay_spread", [0])
    assert len(next(link.trials(0, 0, 1)).channel) == 1


def test_a_function_gives_the_same_with_any_workers_and_after_a_pause(tmp_path):
    def phases(rng, antennas, users):
        return np.exp(2j * np.pi * rng.random((2, antennas, users))) / 2**0.5

    link, path = dataclasses.replace(OFDM, model=phases), tmp_path / "own.json"
    run(link, "antennas", [4], path=path, max_frames=20)
    resumed = run(link, "antennas", [4, 8], path=path, max_frames=20)
    assert resumed.rows == run(link, "antennas", [4, 8], jobs=2, max_frames=20).rows
    other = dataclasses.replace(link, model=lambda rng, n, k: np.ones((n, k)))
    with pytest.raises(ValueError, match="model is function"):
        run(other, "antennas", [4], path=path, max_frames=20)


def command_rows(words, folder):
    common = "sweep --users 2 --antennas 8 --methods svm --max-frames 2 --jobs 1 --quiet --out"
    assert main([*common.split(), str(folder / "r.json"), *words.split()]) == 0
    return Results.load(folder / "r.json").rows


@pytest.mark.parametrize(
    ("words", "link", "axis", "values"),
    [
        ("--frame-length 60", Link(2, 8, data_length=40), "pilot_length", [4, 30]),
        ("--frame-length 16 --fixed-frame", Link(2, 8, frame_length=16), "pilot_length", [4, 8]),
        ("--model rician", Link(2, 8, model="rician"), "rician_k_db", [0, 20]),
        ("--model sparse --rays 1", Link(2, 8, model="sparse", rays=1), "doppler", [0, 1e-4]),
        ("--subcarriers 32", Link(2, 8, subcarriers=32), "delay_spread", [0, 2]),
        ("", Link(2, 8), "subcarriers", [32, 64]),
    ],
)
def test_the_command_sweeps_as_python_does(words, link, axis, values, tmp_path, monkeypatch):
    monkeypatch.setattr(Results, "plot", lambda *_: None)
    words += f" --over {axis.replace('_', '-')} --values {' '.join(map(str, values))}"
    assert command_rows(words, tmp_path) == run(link, axis, values).rows


def test_the_command_takes_a_function_and_shows_where_it_fails(tmp_path, monkeypatch, capsys):
    (tmp_path / "own_channels.py").write_text(
        "def real(rng, n, k):\n    return rng.normal(size=(n, k))\n"
        "def broken(rng, n, k):\n    return {}[n]\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    link = Link(2, 8, model=lambda rng, n, k: rng.normal(size=(n, k)))
    rows = command_rows("--model own_channels.real --values 0", tmp_path)
    assert rows == run(link, "snr_db", [0]).rows
    assert main(["sweep", "--model", "own_channels.broken"]) == 2
    assert "line 4, in broken" in capsys.readouterr().err
