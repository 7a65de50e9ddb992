"""An aligned user who is late or mistuned costs only its own packets, and is named."""

import re
import warnings

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit.cli import main
from tests.cheap_radios import cheap_radios

PACKETS, ANTENNAS = 6, 16
CARRIERS = [*range(-36, 0), *range(1, 37)]
THREE = ob.Waveform.ofdm(3, 128, occupied_carriers=CARRIERS)


def on_the_air(waveform, late=0, subcarriers=0, snr_db=10, powers_db=0):
    """Each user's lateness and offset; the clocks are otherwise perfect."""
    rng = np.random.default_rng(1)
    terminals = [ob.Terminal(waveform, user) for user in range(waveform.users)]
    sent = [each.send(rng.bytes(PACKETS * each.capacity)) for each in terminals]
    ppm = np.divide(subcarriers, waveform.layout.subcarriers)  # of a carrier of 10⁶ sample rates
    radios = {"starts": np.add(late, 900), "ppm": ppm, "carrier": 1e6, "linewidth": 0}
    return cheap_radios(sent, ANTENNAS, snr_db, 2, powers_db=powers_db, **radios).samples


def received(waveform, pieces, **settings):
    station = ob.BaseStation(waveform, ANTENNAS, **settings)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        list(station.receive(pieces))
    return station, [str(each.message) for each in said]


@pytest.mark.parametrize("power_db", [-2, 4])
@pytest.mark.parametrize("late", [13, -13, 50, 130, 400, -300])
def test_a_user_out_of_step_is_named_and_the_others_lose_nothing(late, power_db):
    samples = on_the_air(THREE, [0, late, 0], powers_db=[0, power_db, 0])
    station, (text,) = received(THREE, samples)
    assert station.packets_good[[0, 2]].tolist() == [PACKETS] * 2
    assert not station.packets_lost[[0, 2]].any()
    delay, side = re.match(
        r"user 1 is about (\d+) samples (\w+) against the others,", text
    ).groups()
    assert int(delay) * {"late": 1, "early": -1}[side] == pytest.approx(late, abs=2)


@pytest.mark.parametrize("subcarriers", [0.9, -3.3, 7.6])
def test_a_mistuned_user_is_named_and_the_others_lose_nothing(subcarriers):
    station, (text,) = received(THREE, on_the_air(THREE, 0, [0, 0, subcarriers]))
    assert station.packets_good.tolist() == [PACKETS, PACKETS, 0]
    offset = re.match(r"user 2 is mistuned .* \((\S+) subcarriers", text)[1]
    assert float(offset) == pytest.approx(subcarriers, abs=0.15)


@pytest.mark.parametrize("snr_db", [-11, -8, 30])
def test_users_within_the_limits_are_not_named_even_if_they_fail(snr_db):
    station, said = received(THREE, on_the_air(THREE, [0, 3, 1], [0.4, -0.3, 0], snr_db))
    assert bool(station.packets_lost.any()) == (snr_db < 0)
    assert not [text for text in said if text.startswith("user")]


@pytest.mark.parametrize("late", [50, 400])
def test_the_packets_do_not_depend_on_how_the_stream_is_cut(late):
    samples = on_the_air(THREE, [0, late, 0])
    whole, said = received(THREE, samples)
    cut, said_again = received(THREE, iter(np.array_split(samples, 150)))
    assert cut.packets_good.tolist() == whole.packets_good.tolist() == [PACKETS] * 3
    assert said == said_again


@pytest.mark.parametrize(("taps", "subcarriers", "bits"), [(64, 0.3, None), (32, 0.48, 1)])
def test_many_taps_bear_the_offsets_that_few_do(taps, subcarriers, bits):
    waveform = ob.Waveform.ofdm(2, 256, taps, taps, 9, [*range(-100, 0), *range(1, 101)])
    samples = on_the_air(waveform, 0, [subcarriers, -subcarriers], 15)
    station, said = received(waveform, samples, bits=bits)
    assert station.packets_good.tolist() == [PACKETS] * 2
    assert not [text for text in said if text.startswith("user")]


@pytest.mark.parametrize("source", [[], ["--waveform", "w.json"]])
def test_taps_may_be_raised_at_the_receiver_alone(tmp_path, monkeypatch, source):
    monkeypatch.chdir(tmp_path)
    ob.Waveform.ofdm(2, 128, taps=2).save("w.json")
    link = "--waveform w.json --antennas 16 --snr-db 5 --lateness 0 11 --frames 3 --sent s.npy"
    main(["record", "r", *link.split(), "--quiet"])
    main(["decode", "r", *source, *"--taps 17 --out x.npy --quiet".split()])
    assert np.mean(np.load("x.npy") != np.load("s.npy")) < 0.01
