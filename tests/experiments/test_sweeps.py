import csv
import json

import numpy as np
import pytest

from gr_onebit import Waveform
from gr_onebit.experiments import Link, Method, Results, sweep
from gr_onebit.experiments.tally import Tally
from tests.support import ROOT, gaussian

SMALL = Link(2, 8, pilot_length=8, data_length=30)
FLAT = Waveform.flat(2, 8, 38)


def run(methods=("svm",), values=(0,), axis="snr_db", link=SMALL, **options):
    options = {"min_frames": 10, "max_frames": 20, "jobs": 1, "progress": False, **options}
    return sweep(link, axis, values, methods, **options)


def test_a_point_runs_until_it_has_its_errors_or_reaches_its_limit():
    noisy, clean = run(["true+ml"], [-10, 30], link=Link(1, 32), errors=50, max_frames=35).rows
    assert (noisy["frames"], clean["frames"]) == (10, 35)
    assert clean["ber"] is None
    assert clean["ber_high"] == pytest.approx(1 - 0.025 ** (1 / 35))


def test_intervals_hold_when_errors_come_in_bursts(rng):
    covered = 0
    for _ in range(300):
        errors = rng.binomial(1000, 0.01 * rng.gamma(0.3, 1 / 0.3, 200))
        _, low, high = Tally(200, 200_000, errors.sum(), (errors**2).sum()).ber()
        covered += low < 0.01 < high
    assert 0.9 < covered / 300 < 0.995  # taking bits as the trials would cover a quarter


def test_methods_see_the_same_frames_whatever_else_is_run():
    alone, together = run(), run({"other": "mrc", "same": Method()})
    assert alone.tallies[0][0] == together.tallies[0][1]
    assert run(seed=1).tallies != alone.tallies


@pytest.mark.parametrize(
    ("axis", "values", "quantity"),
    [
        ("pilot_length", [4, 40], "nmse_db"),
        ("data_length", [2, 200], "nmse_db"),
        ("users", [4, 1], "ber"),
        ("antennas", [2, 8], "ber"),
    ],
)
def test_each_axis_changes_the_link(axis, values, quantity):
    worse, better = run(["svm:1"], values, axis).rows
    assert better[quantity] < worse[quantity]


def test_runs_on_your_own_channels_and_estimator(rng):
    channel = gaussian(rng, 8, 2)
    channel /= np.sqrt(np.mean(np.abs(channel) ** 2))
    (row,) = run({"oracle": Method(lambda y, p: channel)}, link=Link(2, 8, model=channel)).rows
    assert row["nmse_db"] is None or row["nmse_db"] < -100


@pytest.mark.parametrize("name", ["results.csv", "results.json"])
def test_files_hold_everything_and_other_settings_overwrite_nothing(tmp_path, name):
    path = tmp_path / name
    results = run(["svm", "bmmse+none"], [0, 2.5], path=path)
    assert Results.load(path).rows == results.rows
    before = path.read_bytes()
    with pytest.raises(ValueError, match="other settings: seed is 0 there and 5 here"):
        run(["svm", "bmmse+none"], [0, 2.5], path=path, seed=5)
    assert path.read_bytes() == before


@pytest.mark.parametrize("name", ["notes.csv", "notes.json"])
@pytest.mark.parametrize("content", ["", "a,b\n1,2\n", '{"rows": 3}', "[1]"])
def test_a_strangers_file_is_left_alone(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(ValueError, match=name):
        run(path=tmp_path / name)
    assert (tmp_path / name).read_text() == content


def test_a_changed_function_counts_as_other_settings(tmp_path):
    run({"mine": lambda y, h, c: y @ h.conj()}, path=tmp_path / "r.json")
    with pytest.raises(ValueError, match="other settings: detector is"):
        run({"mine": lambda y, h, c: y @ h}, path=tmp_path / "r.json")


def test_labels_stay_text_and_a_spreadsheets_copy_still_opens(tmp_path):
    path = tmp_path / "results.csv"
    results = run({"=1+1": "svm", r"_$\bad$, é": "zf"}, path=path)
    results.plot(tmp_path / "plot.svg")
    rows = list(csv.reader(path.read_text("utf-8").splitlines()))
    assert rows[1][1] == "'=1+1"
    with path.open("w", encoding="utf-16", newline="") as file:
        csv.writer(file, delimiter=";").writerows([rows[0], *rows[:0:-1], []])
    assert Results.load(path).rows == results.rows


@pytest.mark.parametrize("name", ["sweep-1.csv", "sweep-1.json"])
def test_version_one_opens(name):
    results = Results.load(ROOT / "tests/experiments" / name)
    assert [(row["method"], row["frames"], row["bits"]) for row in results.rows] == [
        ("svm", 20, 2400)
    ]
    assert results.rows[0]["errors"] == pytest.approx(run().rows[0]["errors"], abs=2)


def test_version_one_goes_on(tmp_path):
    content = json.loads((ROOT / "tests/experiments/sweep-1.json").read_text())
    content["settings"]["max_frames"] = 30
    (tmp_path / "r.json").write_text(json.dumps(content))
    (row,) = run(path=tmp_path / "r.json", max_frames=30).rows
    assert row["frames"] == 30


@pytest.mark.parametrize(
    ("link", "waveform"),
    [
        (SMALL, FLAT),
        (
            Link(2, 8, subcarriers=32, cp_length=4, taps=3, data_symbols=2, constellation="8psk"),
            Waveform.ofdm(2, 32, 4, 3, 2, constellation="8psk"),
        ),
    ],
)
def test_a_waveform_gives_what_its_loose_fields_give(link, waveform):
    methods = ["svm:1", "true+svm", "bmmse+none"]
    given = Link(antennas=8, waveform=waveform)
    assert run(methods, link=given).tallies == run(methods, link=link).tallies


def test_loose_ofdm_keeps_an_axis_for_the_symbols():
    link = Link(2, 8, subcarriers=32, data_symbols=3, occupied_carriers=range(20))
    trial = next(link.trials(0, 0, 1))
    channel, indices = Method().run(link, trial)
    assert trial.sent.shape == indices.shape == (3, 20, 2)
    assert (channel.shape, link.pilot_values.shape) == ((8, 8, 2), (32, 2))


def test_an_axis_may_leave_a_link_that_could_not_run():
    assert run(["mrc"], [40], "pilot_length", Link(24, data_length=4)).rows[0]["bits"]


def test_fields_may_repeat_a_waveform_but_not_contradict_it():
    assert Link(users=2, pilot_length=8, waveform=FLAT).sent_waveform is FLAT
    with pytest.raises(ValueError, match="users: got 3, but the waveform has 2"):
        Link(users=3, waveform=FLAT)
    with pytest.raises(TypeError, match="expected a Waveform"):
        Link(waveform="flat.json")


def test_another_waveform_counts_as_other_settings(tmp_path):
    path = tmp_path / "r.json"
    first = run(link=Link(waveform=FLAT), path=path)
    assert run(link=Link(waveform=Waveform.flat(2, 8, 38)), path=path).rows == first.rows
    for other in (Link(waveform=Waveform.flat(2, 8, 38, pilots="dft")), Link()):
        with pytest.raises(ValueError, match="other settings: waveform is"):
            run(link=other, path=path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["magic"]}, "method: got 'magic'"),
        ({"methods": ["true+svm:1"]}, "refinements"),
        ({"methods": ["svm", "svm"]}, "distinct"),
        ({"methods": ["ml"], "axis": "users", "values": [2, 12], "link": Link()}, "hypotheses"),
        ({"axis": "users", "values": [2, 9]}, "users: got 9"),
        ({"values": [np.nan]}, "snr_db"),
        ({"link": Link(model="multipath")}, "needs subcarriers"),
        ({"link": Link(waveform=FLAT, model="multipath")}, "needs subcarriers"),
        ({"link": Link(waveform=FLAT), "axis": "users", "values": [2]}, "the waveform fixes"),
        ({"axis": "data_symbols", "values": [2]}, "axis: got 'data_symbols'"),
        ({"path": "results.txt"}, ".csv or .json"),
    ],
)
def test_refuses_before_it_starts(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)
