"""The bound "true+turbo", and sweeps over arrays of mixed resolutions."""

import json

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.cli import main
from gr_onebit.experiments import Link, Method, Results, sweep

QUARTER = [3] * 4 + [1] * 12
FRAMES = {"flat": {"pilot_length": 8, "data_length": 100}}
FRAMES["OFDM"] = {"subcarriers": 64, "data_symbols": 2}


def run(link, methods, frames, **options):
    options |= {"min_frames": frames, "max_frames": frames, "jobs": 1, "progress": False}
    return sweep(link, "snr_db", options.pop("values", [link.snr_db]), methods, **options)


@pytest.mark.parametrize("bits", [1, 3, None, QUARTER])
@pytest.mark.parametrize("kind", FRAMES)
def test_the_bound_beats_turbo_and_the_linear_detector(kind, bits):
    link = Link(4, 16, 3, constellation="16qam", bits=bits, **FRAMES[kind])
    bound, *others = run(link, ["true+turbo", "turbo", "true+lmmse"], 8).rows
    assert 0 < bound["errors"] < min(row["errors"] for row in others)
    assert bound["nmse_db"] is None


def test_with_a_guard_band_it_is_a_bound_for_delays_between_samples():
    link = Link(4, 16, 0, subcarriers=64, occupied_carriers=range(-24, 24), delay_spread=1)
    bound, turbo = run(link, ["true+turbo", "turbo"], 3).rows
    assert bound["errors"] < turbo["errors"]


def test_for_one_user_at_full_resolution_the_bound_is_the_matched_filter():
    link = Link(1, 4, -5, data_length=2000, bits=None)
    (trial,) = link.trials(0, 0, 1)
    combined = trial.signs[20:] @ trial.channel.reshape(4, 1).conj()
    expected = ob.Constellation().nearest(combined)
    indices = Method("true+turbo").run(link, trial)[1]
    assert np.mean(indices != expected) < 0.1 * np.mean(expected != trial.sent)


@pytest.mark.parametrize("bits", [1, 3, None, QUARTER])
@pytest.mark.parametrize("kind", FRAMES)
def test_the_bound_with_no_noise_and_a_dead_antenna(kind, bits):
    link = Link(2, 16, np.inf, bits=bits, dead_antennas=[2], **FRAMES[kind])
    (trial,) = link.trials(0, 0, 1)
    outcome = Method("true", "turbo").outcome(link, trial)
    np.testing.assert_array_equal(outcome.indices, trial.sent)
    assert np.isfinite(outcome.llr()).all()


@pytest.mark.parametrize("method", ["true+turbo", "lmmse"])
def test_rates_and_packets(method):
    link = Link(2, 16, bits=QUARTER, code="1/2")
    low, high = run(link, [method], 2, values=[-20, 5], metrics=["rate", "packet_loss"]).rows
    assert low["rate"] < 0.5
    assert high["rate"] > 1.9
    assert (low["packet_loss"], high["packet_loss"]) == (1, None)


@pytest.mark.parametrize(
    ("link", "method", "cause"),
    [
        (Link(doppler=1e-4), Method("true+turbo"), "doppler"),
        (Link(frequency_offsets=[0, 1e-4, 0, 0]), Method("true+turbo"), "frequency_offsets"),
        (Link(interferers=[("tone", 10)]), Method("true+turbo"), "interferers"),
        (Link(waveform=ob.Waveform.flat(samples_per_symbol=2)), Method("true+turbo"), "pulse"),
        (Link(subcarriers=64, delay_spread=1), "true+turbo", "delays between samples"),
        (Link(subcarriers=64, lateness=0.5), "true+turbo", "delays between samples"),
        (Link(), Method("true", "turbo", knows_snr=False), "knows_snr"),
        (Link(), "true+turbo:1", "refinements"),
    ],
)
def test_where_it_would_be_no_bound_it_is_refused(link, method, cause):
    with pytest.raises(ValueError, match=cause):
        run(link, [method], 1)


@pytest.mark.parametrize("name", ["r.csv", "r.json"])
def test_a_list_of_bits_is_stored_and_resumed(tmp_path, name):
    bits, path = [None, *QUARTER[1:]], tmp_path / name
    link, methods = Link(4, 16, -5, data_length=50, bits=bits), ["lmmse", "true+turbo"]
    run(link, methods[:1], 2, path=path)
    assert Results.load(path).settings["link"]["bits"] == bits
    assert run(link, methods, 2, path=path).rows == run(link, methods, 2).rows
    with pytest.raises(ValueError, match="bits is"):
        run(Link(4, 16, -5, data_length=50, bits=bits[::-1]), methods, 2, path=path)
    assert "true+turbo" in str(Results.load(path))


def test_the_commands_take_a_list(capsys, tmp_path):
    bers = []
    for bits in ("1", "3,full,1,1,1,1,1,1", "full"):
        words = f"simulate --antennas 8 --snr-db 5 --frames 4 --method lmmse --json --bits {bits}"
        assert main(words.split()) == 0
        bers.append(json.loads(capsys.readouterr().out)["ber"])
    assert bers[0] > bers[1] > bers[2]
    assert main(["record", str(tmp_path / "r"), "--antennas", "4", "--bits", "3,1,1,1"]) == 2
    assert "one resolution for all" in capsys.readouterr().err
