"""ADCs of any resolution as a gain plus uncorrelated distortion, by Bussgang's theorem.

It holds for a Gaussian input, which a gain control has matched to the quantizer as `quantize` does.
"""

import functools
import math

import numpy as np

from ..air.quantizer import BEST_STEPS, resolutions
from ..checks import Bits

_ANGLES = np.linspace(-math.pi / 2, math.pi / 2, 513)  # arcsines of correlations


def linear_share(bits: int | None) -> float:
    """The share of an ADC's output power that is linear in its input: 2/π for one bit."""
    return 1 / (1 + float(_distortion_table(bits, bits)[-1]))


def usual_power(bits: int) -> float:
    """Of the levels, I and Q together."""
    return 2 * _gain(bits) ** 2 / linear_share(bits)


def distortion(covariance: np.ndarray, bits: Bits) -> np.ndarray:
    """The distortion's covariance, on the scale of ADC inputs that have this `covariance`.

    With one bit, this is the arcsine law. `bits` is one value, or one for each input.
    """
    deviations = np.sqrt(covariance.diagonal().real)
    scales = np.outer(deviations, deviations)
    correlation = np.ascontiguousarray(covariance / scales, complex)
    np.fill_diagonal(correlation, 1)
    groups = resolutions(bits, len(covariance))
    for one, rows in groups:
        for other, columns in groups:
            block = np.ix_(rows, columns)
            angles = np.arcsin(correlation[block].view(float).clip(-1, 1))
            table = _distortion_table(one, other)
            correlation[block] = np.interp(angles, _ANGLES, table).view(complex)
    return correlation * scales


def equalising_scales(frame: np.ndarray, bits: Bits) -> np.ndarray:
    """Factors (N,) that give the live antennas of each resolution a mean power of 1."""
    powers, scales = np.var(frame, axis=0, dtype=complex).real, np.ones(frame.shape[1], np.float32)
    for _, antennas in resolutions(bits, len(powers)):
        if live := np.count_nonzero(powers[antennas]):
            scales[antennas] = max(powers[antennas].sum() / live, 1e-30) ** -0.5
    return scales


def _thresholds(bits: int) -> np.ndarray:
    """For an input of unit variance. The output rises by 2 at each."""
    most = (1 << bits - 1) - 1
    return BEST_STEPS[bits] * np.arange(-most, most + 1)


def _gain(bits: int) -> float:
    return math.sqrt(2 / math.pi) * float(np.exp(-(_thresholds(bits) ** 2) / 2).sum())


@functools.cache
def _distortion_table(one: int | None, other: int | None) -> np.ndarray:
    """The covariance of two ADCs' distortions at `_ANGLES`, for real inputs of unit variance.

    By Price's theorem, the slope of the outputs' covariance in the inputs' correlation is the sum
    of the inputs' density at each pair of thresholds, times the two jumps.
    """
    if one is None or other is None:
        return np.zeros(len(_ANGLES))
    angles = (_ANGLES[1:] + _ANGLES[:-1]) / 2
    a, b = _thresholds(one)[:, None, None], _thresholds(other)[:, None]
    exponents = (2 * a * b * np.sin(angles) - a**2 - b**2) / (2 * np.cos(angles) ** 2)
    slopes = 2 / math.pi * np.exp(exponents).sum(axis=(0, 1))
    sums = np.append(0, np.cumsum(slopes * np.diff(_ANGLES)))
    return (sums - sums[len(sums) // 2]) / (_gain(one) * _gain(other)) - np.sin(_ANGLES)
