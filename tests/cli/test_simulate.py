import json

import numpy as np
import pytest

import gr_onebit as ob
from tests.support import assert_refused, command, gaussian


def simulate(*arguments):
    result = command("simulate", "--json", *arguments)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_the_default_link_performs_as_the_library_does():
    result = simulate("--pilots", "dft")
    assert set(result) == {"ber", "nmse_db", "items_per_second"}
    assert result["ber"] == pytest.approx(7.8e-3, rel=0.2)
    assert result["nmse_db"] == pytest.approx(-6.8, abs=0.3)


def test_a_seed_fixes_the_result_and_odd_sizes_leave_the_json_alone(rng, tmp_path):
    np.save(tmp_path / "rows.npy", 1e-4 * gaussian(rng, 50, 42))
    sizes = ["--users", 3, "--antennas", 42, "--frames", 9, "--constellation", "16-QAM"]
    first, same, other = (
        simulate(*sizes, "--channels", tmp_path / "rows.npy", "--seed", seed)["ber"]
        for seed in (0, 0, 1)
    )
    assert first == same != other
    assert 0.01 < first < 0.2


def test_a_waveform_file_gives_what_its_flags_give(tmp_path):
    ob.Waveform.ofdm(2, 64, 8, 4, 3, constellation="8psk").save(tmp_path / "w.json")
    flags = "--users 2 --subcarriers 64 --cp-length 8 --taps 4 --data-symbols 3"
    loose = simulate("--frames", 5, "--constellation", "8psk", *flags.split())
    given = simulate("--frames", 5, "--waveform", tmp_path / "w.json")
    assert (given["ber"], given["nmse_db"]) == (loose["ber"], loose["nmse_db"])
    assert 0 < given["ber"] < 0.2


def test_prints_for_people():
    lines = command("simulate", "--frames", 3).stdout.splitlines()
    assert [line.split()[0] for line in lines[1:]] == ["BER", "NMSE", "throughput", "method"]


@pytest.mark.parametrize(
    ("arguments", "phrase"),
    [
        ("--users 33", "users: got 33"),
        ("--frames 0", "frames: got 0"),
        ("--snr-db nan", "snr_db: got nan"),
        ("--frame-length 20", "frame_length: got 20"),
        ("--frame-length 9999999", "1 GiB"),
        ("--constellation 7qam", "constellation: got '7qam'"),
        ("--channels missing.npy", "missing.npy"),
        ("--subcarriers 64 --cp-length 6", "cp_length: got 6"),
        ("--model multipath", "multipath channel, which needs subcarriers"),
        ("--users many", "--users"),
    ],
)
def test_bad_input_gets_one_line(arguments, phrase):
    assert_refused(command("simulate", *arguments.split()), phrase)


@pytest.mark.parametrize(
    ("arguments", "nmse_db"),
    [
        ("--refinements 1 --frames 60", -11.6),
        ("--model laplacian --frames 100", -10.1),
        ("--subcarriers 256 --users 2 --antennas 16 --frames 40", -10.4),
    ],
)
def test_the_papers_other_methods(arguments, nmse_db):
    assert simulate(*arguments.split())["nmse_db"] == pytest.approx(nmse_db, abs=0.6)
