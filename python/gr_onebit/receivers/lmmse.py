"""Bussgang linear MMSE estimation and detection, for ADCs of any resolution, flat and OFDM.

The levels are first scaled to the ADCs' inputs plus distortion. A gain control has hidden each
antenna's power, so a detector takes that from its channel, and an estimator takes it to be the
mean. Full resolution needs no scaling, and gives the textbook receiver.
"""

import functools

import numpy as np

from ..air.noise import noise_power
from ..air.quantizer import resolutions
from ..checks import Bits
from ..waveform.constellation import Constellation
from . import bussgang, llr
from .adc_model import distortion, linear_share, usual_power
from .detection import Detection
from .flat import problems as flat
from .flat.linear import with_snr
from .metrics import decibels
from .ofdm import problems as ofdm

_MOST_CORRELATED = 1024  # samples; the distortion of more is taken to be white, to save time
_LEAST_NOISE = 1e-7  # of the signal's power; keeps a noiseless link's matrices invertible
_FIRST_NOISE = 0.1  # of the signal's power, where it is unknown


def estimate_flat(training: flat.Training) -> np.ndarray:
    if training.covariance is not None:
        return _estimate_correlated(training, training.covariance.matrices())
    rows = _estimate(training.pilots, 1, training.signs, training.bits, training.snr_db)
    return np.ascontiguousarray(rows.T, np.complex64)


def estimate_ofdm(training: ofdm.Training) -> np.ndarray:
    problem = training.features(), 1 / training.taps, training.samples()
    return training.channel(_estimate(*problem, training.bits, training.snr_db).T)


def detect_flat(observed: flat.Observation, factors: np.ndarray | None = None) -> Detection:
    """`factors` (T, K) are the turns that frequency offsets gave the symbols."""
    if observed.bits == 1:
        observed = with_snr(observed)  # decisions tell it better than the signs' energy does
    channel = observed.channel
    loads = np.ones((1, channel.shape[1]))
    soft, variances, snr_db = _equalise(
        observed.signs[:, None], channel[None], loads, observed.bits, observed.snr_db
    )
    soft = soft[:, 0] if factors is None else (soft[:, 0] * factors.conj()).astype(np.complex64)
    return _decide(soft, variances[0], channel, observed.constellation, snr_db)


def detect_ofdm(observed: ofdm.Observation) -> Detection:
    grid = observed.grid
    response = np.fft.fft(observed.channel, grid.subcarriers, axis=0)
    cells = np.abs(grid.spectra(np.ones((grid.data_length, grid.users)))) ** 2
    loads = cells.sum(axis=0) / max(len(cells), 1)
    soft, variances, snr_db = _equalise(
        observed.signs, response, loads, observed.bits, observed.snr_db
    )
    back = None if observed.factors is None else observed.factors.conj()
    soft, variances = (
        grid.data_of(ofdm.rotated(soft, back)),
        variances[grid.data_cells % len(loads)],
    )
    return _decide(soft, variances, observed.channel, observed.constellation, snr_db)


def _estimate(
    features: np.ndarray, variance: float, levels: np.ndarray, bits: Bits, snr_db: float | None
) -> np.ndarray:
    """Weights w (width, N), of i.i.d. `variance`, from the levels (rows, N) of features @ w."""
    features, (rows, width) = features.astype(complex), features.shape
    signal = variance * np.sum(np.abs(features) ** 2, axis=1)
    noise = _training_noise(features, signal.mean(), levels, bits, snr_db)
    inputs = _training_inputs(levels, bits, signal + noise)
    weights, adjoint = np.empty((width, levels.shape[1]), complex), features.conj().T
    for own, antennas in resolutions(bits, levels.shape[1]):
        if own is None or rows > _MOST_CORRELATED:
            white = noise + (1 / linear_share(own) - 1) * (signal.mean() + noise)
            gram = adjoint @ features + white / variance * np.eye(width)
            weights[:, antennas] = np.linalg.solve(gram, adjoint @ inputs[:, antennas])
        else:
            covariance = variance * features @ adjoint + noise * np.eye(rows)
            covariance += distortion(covariance, own)
            weights[:, antennas] = (
                variance * adjoint @ np.linalg.solve(covariance, inputs[:, antennas])
            )
    return weights


def _estimate_correlated(training: flat.Training, matrices: np.ndarray) -> np.ndarray:
    """All antennas together, given each user's covariance across them."""
    levels, pilots, bits = training.signs, training.pilots.astype(complex), training.bits
    bussgang.check_size(levels.size, "lmmse")
    (length, antennas), users = levels.shape, pilots.shape[1]
    matrices = np.broadcast_to(matrices, (users, antennas, antennas))
    power = np.linalg.norm(pilots) ** 2 / length
    noise = _training_noise(pilots, power, levels, bits, training.snr_db)
    signal = np.tensordot(pilots[:, None] * pilots.conj(), matrices, 1).swapaxes(1, 2)
    covariance = signal.reshape(levels.size, -1) + noise * np.eye(levels.size)
    inputs = _training_inputs(levels, bits, covariance.diagonal().real.reshape(levels.shape))
    covariance += distortion(covariance, bits * length if isinstance(bits, tuple) else bits)
    weights = np.linalg.solve(covariance, inputs.ravel()).reshape(levels.shape)
    by_user = (matrices @ (pilots.conj().T @ weights)[..., None])[..., 0]
    return np.ascontiguousarray(by_user.T, np.complex64)


def _training_inputs(levels: np.ndarray, bits: Bits, powers: np.ndarray) -> np.ndarray:
    """The levels as inputs of these expected `powers`, (rows,) or (rows, N), plus distortion."""
    inputs = levels.astype(complex)
    if bits is None:
        return inputs
    powers = np.broadcast_to(powers.reshape(len(levels), -1), levels.shape)
    for own, antennas in resolutions(bits, levels.shape[1]):
        # Signs have the same power in every row. A gain control follows only the mean.
        wanted = powers[:, antennas] if own == 1 else powers[:, antennas].mean(axis=0)
        measured = np.mean(np.abs(inputs[:, antennas]) ** 2) + 1e-30
        inputs[:, antennas] *= np.sqrt(wanted / (linear_share(own) * measured))
    return inputs


def _training_noise(
    features: np.ndarray, power: float, levels: np.ndarray, bits: Bits, snr_db: float | None
) -> float:
    """N0 as given, or from the share of the levels' energy that lies in the features' span."""
    if snr_db is not None:
        return max(noise_power(snr_db), _LEAST_NOISE * power)
    rows, width = features.shape
    if rows <= width:
        return _FIRST_NOISE * power
    inputs = _training_inputs(levels, bits, np.ones(rows))
    inside = np.linalg.norm(np.linalg.qr(features)[0].conj().T @ inputs) ** 2
    total = np.linalg.norm(inputs) ** 2
    return power * _noise_ratio(total, inside, width / rows, bits)


def _noise_ratio(total: float, inside: float, room: float, bits: Bits) -> float:
    """Noise over signal, from the energy of inputs plus distortion: in all, and `inside` the
    signal's subspace, which has the share `room` of the dimensions.
    """
    shares = [linear_share(own) for own in (bits if isinstance(bits, tuple) else [bits])]
    undistorted = total / np.mean(np.reciprocal(shares)) + 1e-300
    signal = (inside - room * total) / (1 - room) / undistorted
    # The distortion is known only roughly, and hides noise that is much weaker.
    return max(1 / max(signal, 0.01) - 1, 0.01 * (1 - min(shares)), _LEAST_NOISE)


def _equalise(
    levels: np.ndarray, response: np.ndarray, loads: np.ndarray, bits: Bits, snr_db: float | None
) -> tuple[np.ndarray, np.ndarray, float]:
    """Unbiased soft spectra (S, Nc, K), their variances (Nc, K), and the SNR.

    `levels` (S, Nc, N) are in time, and `loads` (Nc, K) are the mean powers that were sent. The
    distortion is taken to be correlated between antennas, and white over the carriers.
    """
    response, (size, antennas, users) = response.astype(complex), response.shape
    paths = (response * np.sqrt(loads / size)[:, None]).swapaxes(0, 1).reshape(antennas, -1)
    signal = paths @ paths.conj().T
    powers = signal.diagonal().real + 1e-30
    spectra = np.fft.fft(levels, axis=1, norm="ortho").transpose(1, 2, 0)  # (Nc, N, S)
    measured = np.sum(np.abs(spectra) ** 2, axis=(0, 2)) / max(len(levels) * size, 1) + 1e-30
    scales_for = functools.partial(_input_scales, measured, len(levels) * size, bits)
    noise = _FIRST_NOISE * powers.mean() if snr_db is None else noise_power(snr_db)
    # Without ADCs the samples may come in any unit, and an SNR then says too little.
    if (snr_db is None or bits is None) and antennas > users and len(levels):
        some, their_bits = _finest(bits, antennas, users)
        adjoint = np.linalg.qr(response[:, some])[0].conj().swapaxes(1, 2)
        given = noise
        for _ in range(1 if bits is None else 2):
            inputs = (spectra * scales_for(powers + noise)[:, None])[:, some]
            energies = np.linalg.norm(inputs) ** 2, np.linalg.norm(adjoint @ inputs) ** 2
            noise = powers[some].mean() * _noise_ratio(*energies, users / len(some), their_bits)
        if isinstance(their_bits, tuple):  # coarse ADCs hide the noise; too little would mislead
            noise = max(noise, given)
        noise = given if snr_db is not None and given < 4 * noise else noise
    noise = max(noise, _LEAST_NOISE * powers.mean())
    white = noise * np.eye(antennas)
    errors = white + distortion(signal + white, bits)
    matched = response.conj().swapaxes(1, 2) @ np.linalg.inv(errors)
    posterior = np.linalg.inv(matched @ response + np.eye(users))
    left = posterior.diagonal(0, 1, 2).real
    gains = np.maximum(1 - left, 1e-12)
    matrices = posterior @ matched * scales_for(powers + noise) / gains[..., None]
    soft = np.ascontiguousarray((matrices @ spectra).transpose(2, 0, 1), np.complex64)
    unit = powers.mean() / max(loads.sum() / size, 1e-30) if bits is None else 1
    return soft, left / gains, decibels(unit / noise) if snr_db is None else snr_db


def _finest(bits: Bits, antennas: int, users: int) -> tuple[np.ndarray, Bits]:
    """The antennas that show the noise best, and their bits. They must outnumber the users."""
    own, some = max(resolutions(bits, antennas), key=lambda group: linear_share(group[0]))
    return (some, own) if len(some) > users else (np.arange(antennas), bits)


def _input_scales(measured: np.ndarray, count: int, bits: Bits, powers: np.ndarray) -> np.ndarray:
    """Factors (N,) from levels, whose power was `measured` on `count` samples, to inputs of these
    expected `powers` plus distortion.
    """
    scales = np.ones(len(powers))
    for own, antennas in resolutions(bits, len(powers)) if bits is not None else []:
        if own is None:
            scales[antennas] = np.sqrt(powers[antennas].sum() / measured[antennas].sum())
            continue
        # A gain control leaves the usual power, and a fixed step does not. Chance is shrunk away.
        excess = measured[antennas] / usual_power(own) - 1
        keep = max(1 - 2 / (count * np.mean(excess**2) + 1e-30), 0)
        power = usual_power(own) * np.maximum(1 + keep * excess, 1e-3)
        scales[antennas] = np.sqrt(powers[antennas] / (linear_share(own) * power))
    return scales


def _decide(
    soft: np.ndarray,
    variances: np.ndarray,
    channel: np.ndarray,
    constellation: Constellation,
    snr_db: float,
) -> Detection:
    llrs = functools.partial(llr.from_soft_symbols, soft.copy(), variances, constellation)
    return Detection(constellation.nearest(soft), soft, channel, constellation, snr_db, llrs)
