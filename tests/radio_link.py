"""The manual's radio link, written apart from the package's transmitter and channels.

4 users send to 32 antennas. A frame is a comb of pilots and 13 symbols of data, on 72 of 128
subcarriers, with prefixes of 12: at 1.92 Msample/s, the size of an LTE 1.4 MHz carrier.
"""

from typing import Any

import numpy as np

import gr_onebit as ob

CARRIERS = [*range(-36, 0), *range(1, 37)]
MARGIN = 64  # samples without signal on either side of a frame


def gaussian(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def radio_waveform(constellation: str = "qpsk", users: int = 4) -> ob.Waveform:
    return ob.Waveform.ofdm(users, 128, 12, 10, 13, CARRIERS, constellation)


def ofdm_samples(spectra: np.ndarray, prefixes: Any) -> np.ndarray:
    """Spectra (S, Nc, K) to time samples, with one prefix for all symbols or one for each."""
    bodies = np.fft.ifft(spectra, axis=1, norm="ortho")
    pairs = zip(bodies, np.broadcast_to(prefixes, len(bodies)), strict=True)
    return np.vstack([body[np.arange(-prefix, len(body))] for body, prefix in pairs])


def transmitted(sent: np.ndarray, constellation: str = "qpsk") -> np.ndarray:
    """Indices (936, K) to what the users send, (1960, K)."""
    spectra = np.zeros((14, 128, sent.shape[1]), complex)
    spectra[0] = ob.ofdm.make_pilots(sent.shape[1], 128, CARRIERS)
    spectra[1:, CARRIERS] = ob.Constellation(constellation).points[sent].reshape(13, 72, -1)
    return ofdm_samples(spectra, 12)


def through_paths(
    rng: np.random.Generator,
    streams: np.ndarray,
    antennas: int = 32,
    offset: float = 0.0,
    doppler: float = 0.0,
) -> tuple[np.ndarray, np.ndarray]:
    """Each user has 8 paths within 4 samples, the latest 10 dB weaker, and is up to 2 samples late.

    `offset` and `doppler` are the largest, in cycles a sample. Returns the signal at the antennas,
    with its margins, and the users' offsets.
    """
    padded = np.pad(streams, ((MARGIN, MARGIN), (0, 0)))
    times, frequencies = np.arange(len(padded))[:, None], np.fft.fftfreq(len(padded))[:, None]
    offsets = rng.uniform(-offset, offset, streams.shape[1])
    air = np.zeros((len(padded), antennas), complex)
    for stream, shift in zip(padded.T, offsets, strict=True):
        delays = rng.uniform(0, 4, 8)
        powers = 10 ** (-delays / 4)
        late = np.exp(-2j * np.pi * frequencies * (delays + rng.uniform(0, 2)))
        paths = np.fft.ifft(np.fft.fft(stream)[:, None] * late, axis=0)
        paths *= np.exp(2j * np.pi * times * (shift + doppler * np.cos(rng.uniform(0, np.pi, 8))))
        air += paths @ (gaussian(rng, 8, antennas) * np.sqrt(powers / powers.sum())[:, None])
    return air, offsets


def front_end(
    rng: np.random.Generator, air: np.ndarray, snr_db: float, thresholds: float = 0.0, dead: int = 0
) -> np.ndarray:
    """Adds noise, and each ADC's own threshold, Gaussian with this share of its input's RMS."""
    samples = air + gaussian(rng, *air.shape) * 10 ** (-snr_db / 20)
    samples += thresholds * np.sqrt(np.mean(np.abs(samples) ** 2)) * gaussian(rng, air.shape[1])
    samples[:, :dead] = 0
    return samples.astype(np.complex64)


def radio_frame(
    rng: np.random.Generator,
    snr_db: float,
    constellation: str = "qpsk",
    offset: float = 0.0,
    doppler: float = 0.0,
    thresholds: float = 0.0,
    dead: int = 0,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Samples with one frame in them, its indices, and the users' offsets in cycles a sample.

    `offset` and `doppler` are in subcarriers.
    """
    sent = rng.integers(len(ob.Constellation(constellation).points), size=(936, 4), dtype=np.uint8)
    air, offsets = through_paths(
        rng, transmitted(sent, constellation), 32, offset / 128, doppler / 128
    )
    return front_end(rng, air, snr_db, thresholds, dead), sent, offsets
