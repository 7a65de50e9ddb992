"""OFDM grids like those of real systems, as the arguments of `Waveform.grid`."""

import numpy as np

import gr_onebit as ob


def grid_waveform(users=2, constellation="qpsk", taps=4):
    """Users train in turn, pilot tones sit among the data, and prefixes differ."""
    rng, used = np.random.default_rng(7), [*range(-26, 0), *range(1, 27)]
    pilots, data = np.zeros((users + 12, 64, users), complex), np.zeros((users + 12, 64), bool)
    for user in range(users):
        pilots[user, used, user] = np.exp(2j * np.pi * rng.random(52))
    data[users:, used] = True
    data[:, [-21, -7, 7, 21]] = False
    pilots[users:, [-21, -7, 7, 21]] = rng.choice([-1, 1], (12, 4, users))
    return pilots, data, [16] * users + [8, 9] * 6, taps, constellation


def pilots_in_the_middle():
    """As in 5G NR: data come first, and symbols 2 and 11 hold a comb of pilots."""
    pilots, data = np.zeros((14, 64, 2), complex), np.ones((14, 64), bool)
    pilots[[2, 11]], data[[2, 11]] = ob.ofdm.make_pilots(2, 64), False
    return pilots, data, 6, 4
