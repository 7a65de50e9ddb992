"""The emulated troubles against closed forms."""

import numpy as np
import pytest
from scipy.special import j0, ndtr

from gr_onebit import Waveform
from gr_onebit.air.channels import ChannelModel
from gr_onebit.air.faults import Faults
from gr_onebit.air.propagation import Propagation
from tests.support import gaussian


def propagation(rng, users, antennas, model="rayleigh", layout=None, **troubles):
    channels = ChannelModel(users, antennas, model, rng, normalize=False)
    return Propagation(channels, rng, layout, **troubles)


def tone(frequency, length=100):
    return np.exp(2j * np.pi * frequency * np.arange(length))[:, None].astype("c8")


@pytest.mark.parametrize("frequency", [0, 0.11, -0.43])
def test_a_late_users_tone_comes_with_the_phase_of_its_delay(rng, frequency):
    lateness = np.array([0, 0.5, 2.3, 7])
    air = propagation(rng, 4, 4, np.eye(4), lateness=lateness)
    air.begin_frame(0, 0)
    samples = air(tone(frequency).repeat(4, 1), 0, 80)
    expected = tone(frequency, 80) * np.exp(-2j * np.pi * frequency * lateness)
    np.testing.assert_allclose(samples[30:], expected[30:], atol=2e-3)


def test_one_number_draws_the_lateness_evenly_up_to_it(rng):
    air = propagation(rng, 8, 8, np.eye(8), lateness=2)
    delays = []
    for frame in range(60):
        air.begin_frame(frame, 0)
        turned = air(tone(0.1).repeat(8, 1), 0, 51)[50] / tone(0.1)[50]
        delays += list(-np.angle(turned) / (0.2 * np.pi))
    np.testing.assert_allclose(np.percentile(delays, [0, 25, 75, 100]), [0, 0.5, 1.5, 2], atol=0.13)


def test_paths_have_unit_power_and_the_frequency_correlation_of_their_profile(rng):
    air, gains = propagation(rng, 1, 32, delay_spread=4), []
    for frame in range(150):
        air.begin_frame(frame, 0)
        gains.append([air(tone(f), 0, 51)[50] / tone(f)[50] for f in (0, 0.15)])
    low, high = np.swapaxes(gains, 0, 1)
    assert np.mean(np.abs(high) ** 2) == pytest.approx(1, abs=0.05)
    decay = np.log(10) + 2j * np.pi * 4 * np.array([0, 0.15])
    whole, turned = (1 - np.exp(-decay)) / decay
    assert np.mean(high * low.conj()) == pytest.approx(turned / whole, abs=0.1)


@pytest.mark.parametrize("troubles", [{}, {"delay_spread": 2}])
def test_doppler_fades_with_the_bessel_autocorrelation(rng, troubles):
    air, gains = propagation(rng, 1, 64, doppler=0.01, **troubles), []
    for frame in range(60):
        air.begin_frame(frame, 0)
        gains.append(air(tone(0, 200), 0, 180)[30:])
    correlation = np.mean(np.array(gains) * np.conj(gains)[:, :1], axis=(0, 2))
    np.testing.assert_allclose(correlation, j0(2 * np.pi * 0.01 * np.arange(150)), atol=0.06)


def test_doppler_starts_from_the_channel_that_is_reported(rng):
    channel = gaussian(rng, 3, 1)
    air = propagation(rng, 1, 3, channel, doppler=0.01)
    np.testing.assert_allclose(air.begin_frame(0, 77)[0], channel, atol=1e-5)
    np.testing.assert_allclose(air(tone(0), 77, 1), channel.T, atol=1e-5)


def test_the_reported_taps_have_the_channels_response_on_the_carriers(rng):
    layout = Waveform.ofdm(1, 64, 12, 10, 1, range(-16, 17)).layout
    air = propagation(rng, 1, 4, layout=layout, delay_spread=4, lateness=[1.5])
    taps = air.begin_frame(0, 0)[..., 0]  # without the combinations that the carriers barely show
    for frequency in np.array([-12, 3]) / 64:
        gain = air(tone(frequency), 0, 51)[50] / tone(frequency)[50]
        np.testing.assert_allclose(tone(-frequency, 10)[:, 0] @ taps, gain, atol=0.1)


@pytest.mark.parametrize("level", [1e-3, 40])
def test_thresholds_set_the_share_of_positive_signs(rng, level):
    thresholds = np.array([0.3 - 1j, 0, -0.5 + 0.2j])
    samples = Faults(3, 0, thresholds)(level * gaussian(rng, 20_000, 3).astype("c8"))
    shares = np.mean(samples.view("f4") > 0, axis=0)
    np.testing.assert_allclose(shares, ndtr(-thresholds.view(float)), atol=0.012)


def test_drawn_thresholds_have_their_deviation_and_follow_the_seed():
    first, same, other = (
        (1 + 1j - Faults(1000, seed, 0.3)(np.full((1, 1000), 1 + 1j, "c8"))) for seed in (1, 1, 2)
    )
    assert first.view("f4").std() == pytest.approx(0.3, rel=0.05)
    np.testing.assert_array_equal(first, same)
    assert not np.any(first == other)
