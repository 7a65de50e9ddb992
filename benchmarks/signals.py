"""The frames that are timed: Rayleigh fading and QPSK at 0 dB."""

import numpy as np

import gr_onebit as ob
from gr_onebit.link.noise import add_noise, complex_normal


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
