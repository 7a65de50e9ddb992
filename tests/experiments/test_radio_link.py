"""Links with a real radio's troubles and more bits, and the turbo receiver on them."""

import dataclasses
import warnings

import numpy as np
import pytest

from gr_onebit import Waveform
from gr_onebit.experiments import Link, Method, Results, sweep

OFDM = Waveform.ofdm(2, 64, 12, 10, 4, [*range(-18, 0), *range(1, 19)])
RADIO = Link(antennas=16, waveform=OFDM, delay_spread=4, lateness=2)
SMALL = Link(2, 8, pilot_length=8, data_length=60)


def run(link, methods=("turbo",), axis="snr_db", values=(0,), **options):
    return sweep(link, axis, values, methods, max_frames=10, jobs=1, progress=False, **options)


def test_turbo_receives_a_link_with_every_trouble():
    link = dataclasses.replace(RADIO, doppler=2e-5, thresholds=0.3, dead_antennas=[3])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        (row,) = run(link, values=[8]).rows
    assert row["errors"] < 0.005 * row["bits"]


def test_the_estimate_nears_the_true_channel_of_fractional_delays():
    link = dataclasses.replace(RADIO, waveform=Waveform.ofdm(2, 64, 12, 10, 4), bits=None)
    assert run(link, values=[15]).rows[0]["nmse_db"] < -15


@pytest.mark.parametrize("name", ["bits.csv", "bits.json"])
def test_more_bits_give_fewer_errors_in_tables_files_and_plots(tmp_path, name):
    path = tmp_path / name
    results = run(SMALL, axis="bits", values=[1, 2, None], path=path)
    assert [(row["adc_bits"], row["bits"]) for row in results.rows] == [
        (value, 2400) for value in (1, 2, "full")
    ]
    assert results.rows[0]["errors"] > results.rows[1]["errors"] > results.rows[2]["errors"]
    assert str(results).splitlines()[-1].split()[:2] == ["full", "turbo"]
    again = run(SMALL, axis="bits", values=[1, 2, "full"], path=path)
    assert again.rows == Results.load(path).rows == results.rows
    if name == "bits.csv":
        results.plot(tmp_path / "bits.svg")
        assert "full" in (tmp_path / "bits.svg").read_text()


def test_links_that_differ_in_bits_quantize_the_same_samples():
    one, three, full = (
        next(dataclasses.replace(SMALL, bits=bits).trials(0, 0, 1)).signs.view("f4")
        for bits in (1, 3, None)
    )
    assert set(three.ravel()) == set(range(-7, 8, 2))
    np.testing.assert_array_equal(np.sign(three), one)
    np.testing.assert_array_equal(np.sign(full), one)


def test_users_of_pulses_may_be_late_within_a_symbol():
    link = Link(antennas=16, waveform=Waveform.flat(2, 20, 120, samples_per_symbol=4), lateness=0.6)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        (row,) = run(link).rows
    assert row["errors"] < 0.01 * row["bits"]
    assert row["nmse_db"] < -8
    with pytest.warns(UserWarning, match="use OFDM"):
        dataclasses.replace(link, lateness=4.5).check()


def test_turbo_is_one_method_however_it_is_named():
    assert Method("turbo") == Method(detector="turbo") == Method("turbo", "turbo")
    assert Method("bmmse") == Method("bmmse", "svm")


def test_a_channel_longer_than_the_taps_gets_a_warning():
    with pytest.warns(UserWarning, match="delays reach 10.5 samples"):
        dataclasses.replace(RADIO, lateness=[0, 6.5]).check()


@pytest.mark.parametrize(
    ("fields", "method", "message"),
    [
        ({"bits": 5}, "turbo", "bits: got 5"),
        ({}, Method("turbo", "svm"), "cannot be paired"),
        ({}, "svm+turbo", "cannot be paired"),
        ({}, "turbo:1", "refinements: got 1"),
        ({"waveform": None, "lateness": None}, "svm", "needs subcarriers"),
        ({"waveform": None, "delay_spread": 0}, "svm", "lateness: got 2"),
        ({"model": "multipath"}, "svm", "delay_spread: got 4"),
        ({"lateness": [1, 2, 3]}, "svm", "lateness: got 3 values"),
        ({"lateness": -1}, "svm", "lateness .samples.: got -1"),
        ({"doppler": np.nan}, "svm", "doppler"),
        ({"thresholds": [0.1]}, "svm", "thresholds: got 1 values"),
        ({"dead_antennas": [16]}, "svm", "dead_antennas: got 16"),
        ({"dead_antennas": 4}, "svm", "expected a list"),
    ],
)
def test_refuses_before_it_starts(fields, method, message):
    with pytest.raises((ValueError, TypeError), match=message):
        run(dataclasses.replace(RADIO, **fields), [method])
