"""What tables show, above all for points with no errors."""

import pytest

from gr_onebit.experiments import Link, Method
from tests.experiments.test_sweeps import run


@pytest.fixture(scope="module")
def results():
    return run(["true+ml", "ep:1"], [-15, 30], link=Link(1, 32, data_length=100))


def test_the_table_gives_a_bound_for_no_errors(results):
    assert "< 7.5e-04 (no errors in 4,000 bits)" in str(results).splitlines()[-1]


def test_the_repr_tells_the_link_and_shows_the_table(results):
    title = "Results for 1 user, 32 antennas, qpsk, 1-bit ADCs, 100 data symbols"
    assert repr(results) == f"{title}\n{results}"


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
