"""A results file gains values and methods, as if they had been there from the start."""

import shutil

import pytest

from gr_onebit.experiments import Link, Method, Results, sweep
from tests.experiments.test_sweeps import SMALL, run
from tests.support import ROOT


def matched(received, channel, constellation):
    return received @ channel.conj()


@pytest.mark.parametrize("name", ["r.csv", "r.json"])
def test_extending_gives_what_one_run_of_everything_gives(tmp_path, name):
    limits = {"errors": 100, "max_frames": 45}
    first = run(["mrc"], [0, 10], path=tmp_path / name, **limits)
    extended = run(["true+ml"], [5], path=tmp_path / name, **limits)
    assert extended.rows == run(["mrc", "true+ml"], [0, 5, 10], **limits).rows
    assert Results.load(tmp_path / name).rows == extended.rows
    assert extended.tallies[2][0].frames > first.tallies[1][0].frames  # ml needs more for 100


def test_only_the_frame_that_checks_a_function_is_run_twice(tmp_path):
    snrs = []

    def counting(received, channel, constellation, snr_db):
        snrs.append(snr_db)
        return received @ channel.conj()

    run([counting], [0], path=tmp_path / "r.json")
    run([counting, "zf"], [0, 5], path=tmp_path / "r.json")
    assert snrs == [0] * 21 + [5] * 20


def test_an_interruption_while_a_method_catches_up_loses_nothing(tmp_path):
    path, calls = tmp_path / "r.json", []

    def interrupted(received, channel, constellation):
        calls.append(None)
        if len(calls) == 11:
            raise KeyboardInterrupt
        return received @ channel.conj()

    run(path=path)
    with pytest.raises(KeyboardInterrupt):
        run([interrupted], path=path)
    assert '"version": 2' in path.read_text()
    assert [row["frames"] for row in Results.load(path).rows] == [20, 10]
    assert run([interrupted], path=path).tallies == run(["svm", matched]).tallies
    assert '"version": 1' in path.read_text()


@pytest.mark.parametrize("name", ["sweep-1.csv", "sweep-1.json"])
def test_a_file_of_the_first_release_is_extended(tmp_path, name):
    path = shutil.copy(ROOT / "tests/experiments" / name, tmp_path)
    old, *added = run(["zf"], [5], path=path).rows
    assert old["state"][2:] == [20, 2400, 233, 3127, 20, 6.304158923079385, 2.1080729212009555]
    assert added == run(["svm", "zf"], [0, 5]).rows[1:]


def test_resolutions_and_sizes_are_added_in_order(tmp_path):
    settings = {"max_frames": 2, "jobs": 1, "progress": False}
    for axis, values in {"bits": ["full", 1, 2], "antennas": [16, 4, 8]}.items():
        for value in values:
            results = sweep(SMALL, axis, [value], ["zf"], path=tmp_path / f"{axis}.csv", **settings)
        assert results.rows == sweep(SMALL, axis, [*values[1:], values[0]], ["zf"], **settings).rows


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"methods": ["zf"]}, "also holds 'matched'.*list it again"),
        ({"methods": {"matched": Method("ls", matched)}}, "'matched' has changed"),
        ({"methods": [matched], "link": Link(2, 9)}, "antennas is 8 there and 9 here"),
        ({"methods": [matched], "axis": "users", "values": [1]}, "axis is snr_db there"),
    ],
)
def test_what_cannot_be_added_leaves_the_file_alone(tmp_path, options, message):
    run([matched], path=(path := tmp_path / "r.json"))
    before = path.read_bytes()
    with pytest.raises(ValueError, match=message):
        run(path=path, **options)
    assert path.read_bytes() == before
