"""Healthy links get no warning, and those of unaligned users still name a broken antenna."""

import warnings

import numpy as np
import pytest

import gr_onebit as ob
from tests import healthy_links
from tests.cheap_radios import gauss
from tests.unaligned_link import Case, busy, unaligned_waveform

FLAT, PILOTS = ob.Waveform.flat(), ob.make_pilots(4, 20)
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def flat_frame(rng, gains, snr_db):
    sent = np.vstack([PILOTS, FLAT.constellation.points[rng.integers(4, size=(480, 4))]])
    return (sent * gains) @ gauss(rng, 4, 32) + gauss(rng, 500, 32) * 10 ** (-snr_db / 20)


@pytest.mark.parametrize("seed", range(24))
def test_a_healthy_link_gets_no_warning(seed):
    outcome = healthy_links.run(healthy_links.draw(seed), 5)
    assert outcome.warnings == []
    assert outcome.received == outcome.sent


def test_a_carrier_that_leaks_after_a_beacon_is_no_longer_frame():
    link = healthy_links.draw(10377)
    assert (link.traffic, link.snr_db) == ("beacon", np.inf)
    assert healthy_links.run(link, 10) == ([], 10, 10)


def test_signs_that_jump_as_the_carrier_turns_are_no_lost_samples():
    link = healthy_links.draw(233)
    assert (link.antennas, link.users, link.bits, link.snr_db) == (2, 1, 1, np.inf)
    assert healthy_links.run(link, 10) == ([], 10, 10)


def test_a_silent_user_is_not_blamed_when_the_only_other_one_fails():
    link = healthy_links.draw(3565)
    assert (link.users, link.sending) == (2, 1)
    assert not [text for text in healthy_links.run(link, 10).warnings if text.startswith("user")]


def test_a_beacon_without_noise_is_whitened_without_numpys_warnings():
    link = healthy_links.draw(1748)
    assert (link.traffic, link.bits, link.snr_db) == ("beacon", None, np.inf)
    assert healthy_links.run(link, 10) == ([], 10, 10)


def test_one_users_frame_that_runs_into_noise_on_few_antennas_is_damaged(rng):
    waveform = ob.Waveform.flat(1)
    frame = waveform.modulate(rng.integers(4, size=(480, 1))) * np.exp(2j * np.arange(4))
    frame[300:] = 0
    with pytest.warns(UserWarning, match="stop fitting its channel near its item (29|30)"):
        ob.Receiver(waveform, 4).receive(frame + 0.1 * gauss(rng, 500, 4))


def test_antennas_that_fade_at_low_snr_are_neither_named_nor_left_out(rng):
    for _ in range(300):
        frame = flat_frame(rng, [1, 0, 0, 0], rng.uniform(-8, -5))
        assert ob.receive(frame, PILOTS, refinements=0).channel.any(axis=1).all()


@pytest.mark.parametrize("seed", [41, 488])
def test_a_faded_antenna_that_matches_at_some_lag_by_chance_is_not_late(seed):
    waveform, rng = ob.Waveform.flat(1, 20, 150), np.random.default_rng(seed)
    frame = waveform.modulate(rng.integers(4, size=(130, 1))) @ gauss(rng, 1, 16)
    found = ob.receive(frame + 1.25 * gauss(rng, 150, 16), ob.make_pilots(1, 20))
    assert found.channel.all()


def test_one_frame_at_high_snr_names_an_antenna_that_hears_only_noise(rng):
    frame = flat_frame(rng, [1, 1, 0, 0], 15)
    frame[:, 7] = gauss(rng, 500)
    with pytest.warns(UserWarning, match="antenna 7: only noise.*unless it is a deep fade"):
        ob.receive(frame, PILOTS)


@pytest.mark.parametrize("bits", [1, 3])
@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda x, rng: 0 * x, "I or Q never changes"),
        (lambda x, rng: x + 1.3 * x.std() * (1 + 1j), "nearly all signs are alike"),
        (lambda x, rng: gauss(rng, len(x)), "only noise"),
    ],
)
def test_unaligned_users_name_a_broken_antenna(rng, damage, words, bits):
    air, messages = busy(Case(2, 12, 10), 3, seed=1)
    air.samples[:, 4] = damage(air.samples[:, 4], rng)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = list(ob.BaseStation(unaligned_waveform(2), 12, bits).receive(air.samples))
    assert sorted(each.data for each in found) == sorted(messages[0] + messages[1])
    assert [str(each.message).startswith(f"antenna 4: {words}") for each in caught] == [True]
