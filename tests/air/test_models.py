"""The Rician and sparse models against closed forms, and a user's function as the model."""

import numpy as np
import pytest
from scipy import special, stats

from gr_onebit.air.channels import ChannelModel
from gr_onebit.air.noise import complex_normal
from gr_onebit.air.propagation import Propagation


def make(model, users=2, antennas=8, taps=1, **options):
    return ChannelModel(users, antennas, model, np.random.default_rng(1), taps=taps, **options)


def draws(model, count, **options):
    channels = make(model, **options)
    return np.array([channels.draw(frame) for frame in range(count)])


@pytest.mark.parametrize("k_db", [-np.inf, 0, 10])
def test_rician_amplitudes_follow_the_rice_distribution(k_db):
    k = 10 ** (k_db / 10)
    amplitudes = abs(draws("rician", 30, users=16, antennas=16, rician_k_db=k_db)).ravel()
    rice = stats.rice(np.sqrt(2 * k), scale=np.sqrt(0.5 / (k + 1)))
    assert stats.kstest(amplitudes, rice.cdf).pvalue > 0.01
    assert np.mean(amplitudes**4) == pytest.approx((k**2 + 4 * k + 2) / (k + 1) ** 2, rel=0.08)


def test_a_pure_line_of_sight_is_the_steering_vector_on_the_first_tap():
    (channel,) = draws("rician", 1, taps=3, rician_k_db=np.inf, angles_deg=[30, 0])
    expected = np.column_stack([(-1j) ** np.arange(8), np.ones(8)])
    np.testing.assert_allclose(channel[0] / channel[0, 0], expected, atol=1e-5)
    np.testing.assert_allclose(abs(channel[0]), 1, atol=1e-5)
    assert not channel[1:].any()


@pytest.mark.parametrize(
    ("model", "options", "profile"),
    [
        ("rician", {"rician_k_db": 0}, [5 / 8, 1 / 8, 1 / 8, 1 / 8]),
        ("sparse", {"rays": 2}, [1 / 4] * 4),
        ("sparse", {"powers_db": [-10] * 16}, [0.1]),
    ],
)
def test_the_taps_share_unit_mean_power(model, options, profile):
    channels = draws(model, 300, users=16, antennas=16, taps=len(profile), **options)
    np.testing.assert_allclose(np.mean(abs(channels) ** 2, axis=(0, 2, 3)), profile, rtol=0.1)


@pytest.mark.parametrize("rays", [1, 2, 4])
def test_a_sparse_channel_has_the_rank_of_its_rays(rays):
    """A sum of R complex exponentials makes a Hankel matrix of rank R."""
    for column in draws("sparse", 1, antennas=128, rays=rays)[0, 0].T:
        hankel = np.lib.stride_tricks.sliding_window_view(column, 64)
        assert np.linalg.matrix_rank(hankel, 1e-3) == rays
    by_user = draws("sparse", 20, taps=16, rays=rays).transpose(0, 3, 1, 2)
    assert np.linalg.matrix_rank(by_user, 1e-4).max() == rays


def in_motion(model, frames, **options):
    """One user's channel (frames, time, antennas)."""
    air = Propagation(make(model, users=1, **options), np.random.default_rng(2), doppler=0.01)
    ones = np.ones((40, 1), np.complex64)
    starts, heard = zip(
        *((air.begin_frame(n, 0), air(ones, 0, 40)) for n in range(frames)), strict=True
    )
    np.testing.assert_allclose(np.array(heard)[:, 0], np.array(starts)[:, 0, :, 0], atol=1e-5)
    return np.array(heard)


def test_with_doppler_a_line_of_sight_does_not_fade_and_a_ray_keeps_its_angle():
    np.testing.assert_allclose(abs(in_motion("rician", 3, rician_k_db=np.inf)), 1, atol=1e-4)
    assert np.linalg.matrix_rank(in_motion("sparse", 3, rays=2), 1e-3).tolist() == [2, 2, 2]


@pytest.mark.parametrize("model", ["rician", "sparse"])
def test_with_doppler_the_correlation_is_clarkes(model):
    heard = in_motion(model, 400)
    correlation = np.mean(heard * heard[:, :1].conj(), axis=(0, 2))
    np.testing.assert_allclose(correlation, special.j0(0.02 * np.pi * np.arange(40)), atol=0.12)


def test_a_function_that_draws_as_we_do_gives_our_channels():
    def rayleigh(rng, antennas, users):
        return complex_normal(rng, (antennas, users))

    own, ours = (draws(model, 3, powers_db=[0, -6]) for model in (rayleigh, "rayleigh"))
    np.testing.assert_array_equal(own, ours)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("rician", {"rician_k_db": np.nan}, "rician_k_db: got nan"),
        ("rician", {"angles_deg": [0, 91]}, "angles_deg: got 91"),
        ("rayleigh", {"rician_k_db": 10}, "only the model rician"),
        ("rician", {"rays": 3}, "only the model sparse"),
        ("sparse", {"rays": 0}, "rays: got 0"),
        ("sparse", {"rays": 2.5}, "rays: got 2.5"),
        (lambda antennas, users: 0, {}, r"expected \(rng, antennas, users\)"),
        (lambda rng, n, k: None, {}, "result: got None"),
        (lambda rng, n, k: np.ones((k, n)), {}, r"got shape \(2, 8\)"),
        (lambda rng, n, k: np.full((n, k), np.nan), {}, "got NaN"),
        (lambda rng, n, k: np.ones((rng.integers(1, 9), n, k)), {}, "taps, expected"),
        (lambda rng, n, k: np.random.default_rng().random((n, k)), {}, "only from its argument"),
    ],
)
def test_refuses(model, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        draws(model, 9, **options)
