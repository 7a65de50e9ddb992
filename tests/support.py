"""Signals and oracles for the tests, written without the package's own channel or solvers."""

import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
from sklearn.svm import LinearSVC

import gr_onebit as ob
from gr_onebit.stream.chain import Chain

ROOT = Path(__file__).resolve().parents[1]
COMMAND = [sys.executable, "-m", "gr_onebit"]


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def signs(samples):
    return np.where(samples.real < 0, -1, 1) + 1j * np.where(samples.imag < 0, -1, 1)


def noisy_signs(rng, samples, snr_db):
    return signs(samples + gaussian(rng, *samples.shape) * 10 ** (-snr_db / 20)).astype("c8")


def flat_frame(rng, channel, pilots, data_length, snr_db, constellation="qpsk"):
    """The signs of pilots and random data through `channel`, and the data's indices."""
    points = ob.Constellation(constellation).points
    sent = rng.integers(len(points), size=(data_length, channel.shape[1]), dtype=np.uint8)
    return noisy_signs(rng, np.vstack([pilots, points[sent]]) @ channel.T, snr_db), sent


def ber(indices, sent, bits_per_symbol=2):
    return np.unpackbits(indices ^ sent).sum() / (sent.size * bits_per_symbol)


def decibels(ratio):
    return 10 * np.log10(ratio)


def nmse(estimate, channel):
    return np.sum(np.abs(estimate - channel) ** 2) / np.prod(channel.shape[-2:])


def real_form(matrix):
    return np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]]).astype(float)


def linear_svc(matrix, labels, loss="squared_hinge", c=1.0):
    """Converged LinearSVC. Mirroring the data, at half the C, gives it both classes."""
    rows, y = real_form(matrix), np.concatenate([labels.real, labels.imag])
    model = LinearSVC(
        C=c / 2, loss=loss, fit_intercept=False, dual=loss == "hinge", tol=1e-7, max_iter=10**6
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        re, im = model.fit(np.vstack([rows, -rows]), np.concatenate([y, -y])).coef_.reshape(2, -1)
    return re + 1j * im


def distance(values, expected, axis=None):
    return np.max(
        np.linalg.norm(values - expected, axis=axis) / np.linalg.norm(expected, axis=axis)
    )


def assert_mean_agrees(per_frame, expected, relative_error=0.03):
    """Within 10 % and three standard errors, the frames being the independent trials."""
    error = np.hypot(np.std(per_frame) / np.sqrt(len(per_frame)), relative_error * expected)
    assert abs(np.mean(per_frame) - expected) <= 0.1 * expected + 3 * error


def command(*arguments, timeout=120, **options):
    words = [*COMMAND, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=timeout, **options)


def assert_refused(result, *phrases):
    assert result.returncode == 2, result.stderr
    assert result.stdout == ""
    assert len(result.stderr.strip().splitlines()) == 1, result.stderr
    for phrase in phrases:
        assert phrase in result.stderr


def ofdm_frame(rng, channel, pilots, symbols, snr_db, bins=None):
    """Signs (1 + symbols, Nc, N) by circular convolution in time, and the QPSK indices sent."""
    size, users = pilots.shape
    bins = np.arange(size) if bins is None else bins
    sent = rng.integers(4, size=(symbols, len(bins), users), dtype=np.uint8)
    spectra = np.zeros((1 + symbols, size, users), complex)
    spectra[0], spectra[1:, bins] = pilots, ob.Constellation().points[sent]
    samples = np.fft.ifft(spectra, axis=1, norm="ortho")
    received = sum(np.roll(samples, delay, axis=1) @ tap.T for delay, tap in enumerate(channel))
    return noisy_signs(rng, received, snr_db), sent


def multipath(rng, taps, antennas, users):
    return (gaussian(rng, taps, antennas, users) / np.sqrt(taps)).astype("c8")


def square_roots(covariances):
    values, vectors = np.linalg.eigh(covariances)
    return vectors * np.sqrt(values.clip(0))[..., None, :]


def laplacian_channel(rng, antennas, users):
    covariances = ob.laplacian_covariance(antennas, rng.uniform(-60, 60, users))
    return (square_roots(covariances) @ gaussian(rng, users, antennas, 1))[..., 0].T, covariances


def finder_for(antennas, layout, false_alarm_rate=1e-8, threads=0):
    """The chain without a receiver: it gives each frame's samples."""
    return Chain(layout, antennas, false_alarm_rate, threads=threads, keeps_samples=True)


def bursts(rng, gaps, snr_db=0, antennas=32, users=4, data_length=80):
    """Frames with 20 scrambled pilots, each after its gap of noise; their starts; their indices."""
    parts, sent, pilots = [], [], ob.make_pilots(users, 20)
    for gap in gaps:
        frame, indices = flat_frame(
            rng, gaussian(rng, antennas, users), pilots, data_length, snr_db
        )
        parts += [signs(gaussian(rng, gap, antennas)), frame]
        sent.append(indices)
    starts = np.cumsum(gaps) + np.arange(len(gaps)) * (20 + data_length)
    return np.concatenate(parts).astype("c8"), starts, np.array(sent)
