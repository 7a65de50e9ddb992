"""The frames that are timed: Rayleigh fading and QPSK at 0 dB."""

import numpy as np

import gr_onebit as ob
from gr_onebit.air.channels import ChannelModel
from gr_onebit.air.noise import add_noise, complex_normal
from gr_onebit.solvers.circulant import circulant_product


def flat_frame(
    users: int = 4,
    antennas: int = 32,
    pilot_length: int = 20,
    data_length: int = 480,
    seed: int = 0,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The signs of a frame, its pilots, and its channel."""
    rng = np.random.default_rng(seed)
    pilots, channel = ob.make_pilots(users, pilot_length), complex_normal(rng, (antennas, users))
    data = rng.choice(ob.Constellation().points, (data_length, users))
    return ob.quantize(add_noise(np.vstack([pilots, data]) @ channel.T, 0, rng)), pilots, channel


def ofdm_frame(
    users: int, antennas: int, subcarriers: int, symbols: int
) -> tuple[np.ndarray, np.ndarray]:
    """The signs of data symbols, and their channel of 8 taps."""
    rng = np.random.default_rng(0)
    channel = complex_normal(rng, (8, antennas, users)) / 8**0.5
    spectra = rng.choice(ob.Constellation().points, (symbols, subcarriers, users))
    return ob.quantize(add_noise(circulant_product(channel, spectra), 0, rng)), channel


def correlated_pilots(users: int, antennas: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The signs of 5 pilots a user over a Laplacian channel, the pilots, and the covariance."""
    rng, pilots = np.random.default_rng(0), ob.make_pilots(users, 5 * users)
    model = ChannelModel(users, antennas, "laplacian", rng)
    return ob.quantize(add_noise(pilots @ model.draw(0)[0].T, 0, rng)), pilots, model.covariance
