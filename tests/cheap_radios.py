"""Radios with no common clock, and other signals in the band, sharing no code with the package.

    air = cheap_radios([first.send(data), second.send(data)], antennas=5, snr_db=10, seed=1)
    station.receive(one_bit(air.samples))

Powers are per antenna and on average over the paths. The noise has unit power.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal

CARRIER = 2400  # in sample rates: 2.4 GHz at 1 Msample/s
SAMPLE_RATE = 1e6
IMAGE_DB, LEAK_DB = -30, -34
PATHS, SPREAD, LAST_PATH_DB = 8, 4, -10
HALF_SINC = 16
OVERSAMPLING = 16  # straight lines between such samples are right to 50 dB


class Air(NamedTuple):
    samples: np.ndarray  # (samples, antennas) at the comparators, noise and thresholds included
    starts: np.ndarray  # (users,) when each one's first sample arrives by its first path
    offsets: np.ndarray  # (users,) of the carriers, in cycles a sample
    ppm: np.ndarray  # (users,) sample n arrives at start + n / (1 + ppm / 1e6)


def gauss(rng, *shape):
    return rng.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * 0.5**0.5


def one_bit(samples):
    return (np.where(samples.real < 0, -1, 1) + 1j * np.where(samples.imag < 0, -1, 1)).astype(
        np.complex64
    )


def through_paths(sent, antennas, rng):
    """(samples, antennas): 8 Rayleigh paths at any delays within 4 samples, of unit power."""
    delays = np.append(0, np.sort(rng.uniform(0, SPREAD, PATHS - 1)))
    powers = 10 ** (LAST_PATH_DB / 10 * delays / delays[-1])
    gains = gauss(rng, PATHS, antennas) * np.sqrt(powers / powers.sum())[:, None]
    lags = np.arange(-HALF_SINC, HALF_SINC + SPREAD + 1)[:, None] - delays
    taps = (np.sinc(lags) * np.cos(np.pi / 2 * np.clip(lags / HALF_SINC, -1, 1)) ** 2) @ gains
    heard = signal.oaconvolve(sent.astype(np.complex64)[:, None], taps.astype(np.complex64), axes=0)
    return heard[HALF_SINC : HALF_SINC + len(sent)]


def transmitter(sent, length, start, ppm, rng, *, carrier=CARRIER, linewidth=5):
    """(length,): what one radio radiates, on the receiver's clock, at unit power while it sends.

    Its oscillator leaks from its first sample to its last, silences included.
    """
    sent = np.asarray(sent, np.complex64)
    if not sent.any():
        return np.zeros(length, np.complex64)
    sent = sent / np.sqrt(np.mean(np.abs(sent[sent != 0]) ** 2))
    image, leak, phase = np.exp(2j * np.pi * rng.random(3))
    sent = sent + 10 ** (IMAGE_DB / 20) * image * sent.conj() + 10 ** (LEAK_DB / 20) * leak
    fine = signal.resample_poly(np.pad(sent, HALF_SINC).astype(np.complex64), OVERSAMPLING, 1)
    time = np.arange(length)
    places = ((time - start) * (1 + ppm / 1e6) + HALF_SINC) * OVERSAMPLING
    below = np.clip(np.floor(places).astype(int), 0, len(fine) - 2)
    share = np.clip(places - below, 0, 1)
    radiated = fine[below] * (1 - share) + fine[below + 1] * share
    walk = np.cumsum(rng.normal(0, np.sqrt(2 * np.pi * linewidth / SAMPLE_RATE), length))
    return radiated * phase * np.exp(1j * (2 * np.pi * ppm / 1e6 * carrier * time + walk))


def cheap_radios(
    sent,
    antennas,
    snr_db,
    seed=0,
    *,
    powers_db=0,
    starts=None,
    ppm=None,
    carrier=CARRIER,
    linewidth=5,
    thresholds=0.1,
    tail=3000,
):
    """What the antennas hear of `sent`, a list of each user's samples of any length and scale.

    `snr_db` is that of a user whose `powers_db` is 0. `starts` are drawn from 300 to 2300 samples
    and `ppm` within ±25 unless given. `linewidth` is in hertz at 1 Msample/s. `thresholds` is the
    comparators' deviation against the RMS of I or Q. `tail` samples follow the last user's last.
    """
    rng, users = np.random.default_rng(seed), len(sent)
    drawn = rng.uniform(300, 2300, users), rng.uniform(-25, 25, users)
    starts = np.broadcast_to(drawn[0] if starts is None else starts, users).astype(float)
    ppm = np.broadcast_to(drawn[1] if ppm is None else ppm, users).astype(float)
    amplitudes = 10 ** ((snr_db + np.broadcast_to(powers_db, users)) / 20)
    length = int(max(start + len(own) for start, own in zip(starts, sent, strict=True))) + tail
    samples = gauss(rng, length, antennas)
    for own, start, error, amplitude in zip(sent, starts, ppm, amplitudes, strict=True):
        radiated = transmitter(own, length, start, error, rng, carrier=carrier, linewidth=linewidth)
        samples += through_paths(amplitude * radiated, antennas, rng)
    samples += thresholds * np.sqrt(np.mean(np.abs(samples) ** 2)) * gauss(rng, antennas)
    return Air(samples, starts, ppm / 1e6 * carrier, ppm)


def interferer(kind, length, antennas, over_noise_db, seed=0):
    """(length, antennas) to add: "noise", "tone", "pulses" or "chirp", through paths of its own.

    Pulses are 100 samples of noise in every 700, and have the given power while they last. The
    chirp crosses the band in 3,000 samples.
    """
    rng, time = np.random.default_rng([seed, 1]), np.arange(length)
    since = time + rng.integers(3000)
    sent = {
        "noise": lambda: gauss(rng, length),
        "tone": lambda: np.exp(2j * np.pi * rng.uniform(-0.25, 0.25) * since),
        "pulses": lambda: gauss(rng, length) * (since % 700 < 100),
        "chirp": lambda: np.exp(1j * np.pi * (since % 3000 - 1500) ** 2 / 3000),
    }[kind]()
    return through_paths(10 ** (over_noise_db / 20) * sent, antennas, rng)
