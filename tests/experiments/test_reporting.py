"""What tables and plots show, above all for points with no errors."""

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.experiments import Link, Method, plots, sweep
from tests.experiments.test_sweeps import run


@pytest.fixture(scope="module")
def results():
    return run(["true+ml", "ep:1"], [-15, 30], link=Link(1, 32, data_length=100))


@pytest.fixture
def drawn(monkeypatch):
    figures = []
    monkeypatch.setattr(plots, "save_figure", lambda figure, path: figures.append(figure))

    def figure_of(results):
        results.plot("unused.png")
        return figures.pop()

    return figure_of


def test_the_table_gives_a_bound_for_no_errors(results):
    assert "< 7.5e-04 (no errors in 4,000 bits)" in str(results).splitlines()[-1]


def test_no_errors_are_drawn_in_a_strip_below_the_curves(results, drawn):
    curves, strip, _ = drawn(results).axes
    for line in curves.lines:
        assert np.isfinite(line.get_ydata()).tolist() == [True, False]
    assert [list(line.get_xdata()) for line in strip.lines] == [[30], [30]]
    assert [label.get_text() for label in strip.get_yticklabels()] == ["no errors"]
    assert strip.get_position().y1 <= curves.get_position().y0


def test_a_plot_spells_out_the_terms_in_its_legend(results, drawn):
    note = " ".join(word for text in drawn(results).texts for word in text.get_text().split())
    assert "ML: maximum likelihood" in note
    assert "ep:1 means 1 refinement" in note
    assert "zero forcing" not in note


def test_our_one_bit_methods_give_the_same_with_any_adcs():
    one, *others = run(["svm:1", "true+svm", "svm+none"], [1, 2, "full"], "bits").tallies
    assert others == [one, one]


def test_your_detector_gets_the_levels_and_ours_for_one_bit_say_that_they_do_not():
    largest = []

    def mine(received, channel, constellation):
        largest.append(received.real.max())
        return received @ channel.conj()

    methods = {"mine": Method("true", mine), "zf": "zf"}
    table = str(run(methods, [1, 2, 3], "bits", Link(2, 8), max_frames=1))
    assert largest == [1, 3, 7]
    assert table.splitlines()[-1].startswith("zf: the estimator and detector use only the signs")
    assert "mine:" not in table


@pytest.mark.parametrize(
    ("link", "axis", "title"),
    [
        (Link(users=1, bits=2), "snr_db", "1 user, 32 antennas, qpsk, 2-bit ADCs"),
        (Link(constellation=[1, -1], snr_db=-5), "bits", "4 users, 32 antennas, SNR -5 dB"),
        (Link(waveform=ob.Waveform.flat(2), bits=None), "antennas", "full resolution, SNR 0 dB"),
    ],
)
def test_a_plot_names_its_link(link, axis, title):
    results = sweep(link, axis, [4], ["turbo"], max_frames=1, jobs=1)
    assert plots.link_in_words(results.settings) == title
