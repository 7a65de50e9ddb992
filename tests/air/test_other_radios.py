"""Clocks, phase noise and interferers, against closed forms."""

import dataclasses

import numpy as np
import pytest

from gr_onebit import Waveform
from gr_onebit.air.clocks import Clocks, PhaseNoise
from gr_onebit.air.interferers import Interferers
from gr_onebit.experiments import Link
from gr_onebit.experiments.settings import describe
from gr_onebit.experiments.stream import recorded

UNALIGNED = Waveform.ofdm(2, 64, data_symbols=4, aligned=False)


def test_a_tone_arrives_on_each_users_clock(rng):
    starts, ppm = np.array([0.4, 9000.25]), np.array([900, -700])
    clocks = Clocks(2, rng, lateness=starts, clock_ppm=ppm)
    sent = np.exp(2j * np.pi * 0.31 * np.arange(40_000)).astype("c8")[:, None].repeat(2, 1)
    heard = np.concatenate([*map(clocks, np.split(sent, 40)), clocks.finish()])
    places = (np.arange(len(heard))[:, None] - starts) * (1 + ppm / 1e6)
    assert places[-1, 1] == pytest.approx(len(sent), abs=1)
    inside = (places > 16) & (places < len(sent) - 16)
    np.testing.assert_allclose(heard[inside], np.exp(2j * np.pi * 0.31 * places[inside]), atol=3e-3)
    assert not heard[(places < -17) | (places > len(sent) + 17)].any()


def test_one_number_draws_the_clocks_evenly_within_it(rng):
    ppm = np.concatenate([Clocks(64, rng, clock_ppm=25).ppm for _ in range(20)])
    np.testing.assert_allclose(np.quantile(ppm, [0, 0.5, 1]), [-25, 0, 25], atol=2)


def test_phase_noise_has_a_lorentzian_line(rng):
    carriers = PhaseNoise(2e-3, 32, rng).ahead(10_000)
    for lag in (20, 100, 300):
        correlation = np.mean(carriers[lag:] * carriers[:-lag].conj())
        assert correlation == pytest.approx(np.exp(-np.pi * 2e-3 * lag), abs=0.04)


@pytest.mark.parametrize(
    ("kind", "time_share", "band_share"),
    [("noise", 1, 1), ("tone", 1, 0), ("pulses", 0.1, 1), ("chirp", 1, 1)],
)
def test_interferers_have_their_power_and_shape(rng, kind, time_share, band_share):
    heard = Interferers([(kind, 13)], 128, 4, rng)(np.zeros((4000, 128), "c8"))
    in_time = np.mean(np.abs(heard) ** 2, axis=1)
    in_band = np.mean(np.abs(np.fft.fft(heard, axis=0, norm="ortho")) ** 2, axis=1)
    assert in_time.mean() == pytest.approx(20 * time_share, rel=0.25)
    assert np.mean(in_time > 1) == pytest.approx(time_share, abs=0.02)
    assert np.mean(in_band.reshape(100, -1).mean(axis=1) > 0.4) == pytest.approx(
        band_share, abs=0.1
    )


def test_a_trial_gets_each_trouble_and_keeps_its_other_draws():
    link = Link(1, 4, np.inf, data_length=980, model=np.ones((4, 1)), bits=None)

    def trial(**trouble):
        return list(dataclasses.replace(link, **trouble).trials(1, 0, 2))[1]

    clean = trial().signs
    tone = trial(interferers=[("tone", 0)]).signs - clean
    np.testing.assert_allclose(np.abs(tone) / np.abs(tone[0]), 1, atol=1e-3)
    noisy = trial(linewidth=1e-4)
    phases = np.unwrap(np.angle(noisy.signs[:, 0] / clean[:, 0]))
    assert np.diff(phases).var() == pytest.approx(2 * np.pi * 1e-4, rel=0.15)
    np.testing.assert_allclose(noisy.channel[0, :, 0], np.exp(1j * phases[0]), atol=1e-4)
    slow = trial(clock_ppm=[-1000]).signs  # a whole sample behind by the end
    np.testing.assert_allclose(slow[[0, 980]], clean[[0, 979]], atol=0.1)


def test_unaligned_users_are_recorded_with_their_own_starts_and_offsets():
    starts, offsets = [37, 1000], [0.03, -0.05]
    air = {"lateness": starts, "frequency_offsets": offsets, "model": np.eye(2), "bits": None}
    link = Link(antennas=2, snr_db=np.inf, waveform=UNALIGNED, **air)
    pieces, indices = zip(*recorded(link, 0, [None] * 3, 50), strict=True)
    frames = [UNALIGNED.modulate(each) for each in indices if each is not None]
    sent, heard = np.pad(frames, ((0, 0), (50, 0), (0, 0))).reshape(-1, 2), np.concatenate(pieces)
    heard = heard * np.exp(-2j * np.pi * np.outer(np.arange(len(heard)), offsets)) / 2**0.5
    for user, start in enumerate(starts):
        np.testing.assert_allclose(heard[start:, user][: len(sent)], sent[:, user], atol=1e-4)
    with pytest.raises(ValueError, match="aligned"):
        link.trials(0, 0, 1)


def test_new_settings_are_stored_only_if_they_are_used():
    assert not {"interferers", "clock_ppm", "linewidth"} & set(describe(Link()))
    assert describe(Link(interferers=[("tone", 5)]))["interferers"] == [["tone", 5]]


@pytest.mark.parametrize(
    ("trouble", "phrase"),
    [
        ({"interferers": ("tone", 5)}, "list of pairs"),
        ({"interferers": [("hum", 5)]}, "interferers: got 'hum'"),
        ({"interferers": [("tone", np.nan)]}, "interferers .dB."),
        ({"clock_ppm": [1, 2]}, "clock_ppm: got 2 values"),
        ({"clock_ppm": 1e4}, "clock_ppm: got"),
        ({"linewidth": 30}, "cycles a sample"),
    ],
)
def test_bad_settings_are_named(trouble, phrase):
    with pytest.raises((ValueError, TypeError), match=phrase):
        Link(**trouble).check()
