import numpy as np
import pytest

from gr_onebit.air.gain_control import GainControl
from tests.support import gaussian

pytestmark = pytest.mark.filterwarnings("error")


def powers(samples):
    return GainControl(samples.shape[1]).powers(samples.astype("c8"))


def stretches(rng, antennas, *parts):
    """Noise in parts of (items, amplitude)."""
    return np.concatenate([size * gaussian(rng, items, antennas) for items, size in parts])


@pytest.mark.parametrize("antennas", [1, 42])
def test_cuts_change_no_bit(rng, antennas):
    parts = (100, 0), (300, 1), (500, 30), (700, 1), (1, 1e6), (34_000, 5), (5000, 0.1)
    samples = stretches(rng, antennas, *parts).astype("c8")
    samples[[150, 600], 0] = np.nan, np.inf
    control = GainControl(antennas)
    cuts = sorted([*range(390, 430), *rng.integers(len(samples), size=200)])
    pieces = [control.powers(piece) for piece in np.split(samples, cuts)]
    np.testing.assert_array_equal(np.concatenate(pieces), powers(samples))


def test_a_steady_signal_gets_each_antennas_mean_so_far(rng):
    samples = gaussian(rng, 3000, 4) * [1e-3, 1, 1, 2]
    expected = np.cumsum(np.abs(samples) ** 2, axis=0) / np.arange(1, 3001)[:, None]
    np.testing.assert_allclose(powers(samples), expected, rtol=1e-5)


@pytest.mark.parametrize("silence", [0, 1e-2, np.nan])
@pytest.mark.parametrize("gap", [50, 2000])
def test_bursts_set_the_gain_and_silence_keeps_it(rng, silence, gap):
    found = powers(stretches(rng, 8, *[(gap, silence), (600, 1)] * 3))
    bursts = found.reshape(3, gap + 600, 8)[:, gap:]
    np.testing.assert_allclose(bursts[0, 10].mean(), 1, rtol=0.35)
    np.testing.assert_allclose(bursts[1:], 1, rtol=0.2)


@pytest.mark.parametrize(("loud", "wait"), [(1, 400), (3000, 4300)])
def test_it_recovers_from_a_click_or_a_loud_signal(rng, loud, wait):
    found = powers(stretches(rng, 8, (500, 1), (loud, 1e4), (wait, 1)))
    np.testing.assert_allclose(found[-1], 1, rtol=0.4)


def test_a_broken_antenna_harms_no_other_and_may_come_back(rng):
    samples = gaussian(rng, 1000, 8)
    samples[:800, :3] = 0, np.nan, np.inf
    np.testing.assert_allclose(powers(samples)[-1], 1, rtol=0.3)
