"""Gaussian noise, and the SNR's units."""

import math

import numpy as np

from .. import _kernel


def generator(seed: int | None, purpose: str) -> np.random.Generator:
    """Random numbers that are independent for each purpose, even under one seed."""
    sequence = np.random.SeedSequence(seed, spawn_key=tuple(purpose.encode()))
    return np.random.Generator(np.random.SFC64(sequence))


def complex_normal(rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
    """Unit-power complex64 draws. Two short calls give the same numbers as one long one."""
    parts = rng.standard_normal((*shape, 2), dtype=np.float32)
    parts *= np.float32(math.sqrt(0.5))
    return parts.view(np.complex64)[..., 0]


def add_noise(samples: np.ndarray, snr_db: float, rng: np.random.Generator) -> np.ndarray:
    """`samples` plus white noise of power 1/SNR."""
    noisy = complex_normal(rng, samples.shape)
    noisy *= np.float32(10 ** (-snr_db / 20))
    noisy += samples
    return noisy


class StreamNoise:
    """`add_noise` with `generator(seed, purpose)`: the same numbers, drawn faster by the kernel.

    For one thread at a time.
    """

    def __init__(self, seed: int | None, purpose: str) -> None:
        state = generator(seed, purpose).bit_generator.state["state"]["state"]
        self._stream = _kernel.NoiseStream(state.tolist())

    def add_into(self, samples: np.ndarray, snr_db: float, noisy: np.ndarray) -> None:
        self._stream.add(samples, 10 ** (-snr_db / 20), noisy)


def noise_power(snr_db: float) -> float:
    """N0 for a receiver to assume: never quite zero. A frame with no data has an SNR of NaN."""
    return 1.0 if math.isnan(snr_db) else 10 ** (-min(snr_db, 100) / 10)
