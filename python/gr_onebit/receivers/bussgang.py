"""Linear models of the quantizer, for the baselines. Signs are ±1 ± 1j, so their power is 2."""

import math

import numpy as np

from ..air.noise import noise_power

_LARGEST = 4096  # side of the covariance that the arcsine law may be asked for


def gains(powers: np.ndarray) -> np.ndarray:
    """Bussgang's factor: signs = gain · samples + uncorrelated distortion."""
    return 2 / np.sqrt(math.pi * powers)


def check_size(samples: int, name: str = "bmmse") -> None:
    if samples > _LARGEST:
        raise ValueError(
            f"method: {name} would invert the covariance of {samples} samples, expected at most "
            f"{_LARGEST}"
        )


def bmmse_weights(signal: np.ndarray, noise: float, signs: np.ndarray) -> np.ndarray:
    """A C⁻¹ y, for signs y of samples with the covariance `signal` + `noise` I.

    A holds Bussgang's gains, and C is the covariance of the signs by the arcsine law. The linear
    MMSE estimate of anything jointly Gaussian with the samples is its covariance with them times
    this. `signs` is (samples, any).
    """
    powers = signal.diagonal().real + noise
    correlation = np.ascontiguousarray(signal / np.sqrt(np.outer(powers, powers)), complex)
    covariance = 4 / math.pi * np.arcsin(correlation.view(float).clip(-1, 1)).view(complex)
    np.fill_diagonal(covariance, 2 + 1e-6)
    return gains(powers)[:, None] * np.linalg.solve(covariance, signs)


def bmmse(features: np.ndarray, variance: float, noise: float, signs: np.ndarray) -> np.ndarray:
    """Estimate w (width, any), of i.i.d. `variance`, from signs (rows, any) of features @ w."""
    check_size(len(features))
    features = features.astype(complex)
    cross = variance * features.conj().T
    return cross @ bmmse_weights(features @ cross, noise, signs)


def white_noise(signal_power: float, noise: float) -> float:
    """Noise plus distortion at the quantizer's input, if the distortion were white."""
    return noise + (math.pi / 2 - 1) * (signal_power + noise)


def aqnm(features: np.ndarray, variance: float, noise: float, signs: np.ndarray) -> np.ndarray:
    """As `bmmse`, under the additive quantization noise model."""
    features = features.astype(complex)
    gram = features.conj().T @ features
    power = variance * gram.trace().real / len(features)
    ridge = white_noise(power, noise) / variance * np.eye(len(gram))
    return np.linalg.solve(gram + ridge, features.conj().T @ signs) / gains(power + noise)


def training_noise(
    snr_db: float | None, features: np.ndarray, variance: float, signs: np.ndarray
) -> float:
    """N0 as given, or from the share of the signs' energy that lies in the span of the features."""
    if snr_db is not None:
        return noise_power(snr_db)
    rows, width = features.shape
    share = np.linalg.norm(np.linalg.qr(features)[0].conj().T @ signs) ** 2 / (2 * signs.size)
    linear = (share * rows - width) / (rows - width) if rows > width else 0.5
    signal = min(max(linear * math.pi / 2, 0.01), 0.995)
    return variance * np.linalg.norm(features) ** 2 / rows * (1 / signal - 1)
