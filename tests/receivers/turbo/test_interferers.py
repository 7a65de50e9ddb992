import numpy as np
import pytest

import gr_onebit as ob
from tests.interference import received, signal
from tests.radio_link import front_end, radio_waveform, through_paths, transmitted
from tests.support import ber


@pytest.mark.parametrize(("bits", "db"), [(1, 15), (None, 30)])
@pytest.mark.parametrize("kind", ["noise", "tone"])
def test_packets_arrive_beside_an_interferer(kind, bits, db):
    lost, results = received([(kind, db)], 2, bits=bits)
    assert lost == 0
    assert all(each.is_interfered() and not each.dropped and not each.faults for each in results)


@pytest.mark.parametrize("kind", ["pulses", "chirp"])
def test_packets_arrive_beside_an_interferer_that_comes_and_goes(kind):
    assert received([(kind, 10)], 2)[0] == 0


def test_users_may_be_off_their_carrier_beside_an_interferer():
    assert received([("noise", 15)], 3, offset=0.3 / 128)[0] == 0


def test_packets_arrive_beside_two_interferers():
    assert received([("noise", 12), ("tone", 12)], 2)[0] == 0


def test_weak_users_are_heard_beside_a_strong_one():
    lost, results = received([("user", 20)], 3)
    assert lost == 0
    assert all(each.active.all() for each in results)


def test_it_serves_flat_fading():
    assert received([("noise", 15)], 2, ob.Waveform.flat())[0] == 0


@pytest.mark.parametrize("snr_db", [-5, 10, 30])
@pytest.mark.parametrize("waveform", [radio_waveform(), ob.Waveform.flat(1)])
def test_healthy_frames_report_none(waveform, snr_db):
    results = received([], 4, waveform, snr_db=snr_db)[1]
    assert [each.interference_db.shape for each in results] == [(0,)] * 4


def test_a_detection_has_the_interferers_power_and_no_damage(rng):
    sent = rng.integers(4, size=(936, 4), dtype=np.uint8)
    streams = np.column_stack([transmitted(sent), signal(rng, "noise", 1960) * 10 ** (8 / 20)])
    samples = front_end(rng, through_paths(rng, streams)[0], 3)
    found = ob.Receiver(radio_waveform(), 32).receive(samples[63:2023])
    np.testing.assert_allclose(found.interference_db, [11], atol=1.5)
    assert ber(found.indices, sent) < 1e-2
    assert not found.damage
