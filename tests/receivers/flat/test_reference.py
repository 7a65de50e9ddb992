"""Agreement with a separate NumPy and scikit-learn implementation of the paper."""

import numpy as np
import pytest

import gr_onebit as ob
from tests.support import (
    assert_mean_agrees,
    ber,
    decibels,
    flat_frame,
    gaussian,
    laplacian_channel,
    nmse,
)

SMALL, MEDIUM, LARGE = (4, 32, 20, "qpsk"), (8, 64, 40, "qpsk"), (8, 128, 40, "16qam")


def frames(rng, size, snr_db, count, kind="dft", frame_length=500):
    users, antennas, length, constellation = size
    pilots = ob.make_pilots(users, length, kind)
    for _ in range(count):
        channel = gaussian(rng, antennas, users)
        frame, sent = flat_frame(rng, channel, pilots, frame_length - length, snr_db, constellation)
        yield channel, pilots, frame, sent


@pytest.mark.parametrize(
    ("size", "snr_db", "count", "nmse_db", "stage_one", "stage_two", "error"),
    [
        (SMALL, -5, 150, -4.8, 5.8e-2, 5.6e-2, 0.03),
        (SMALL, 0, 200, -6.8, 9.5e-3, 7.8e-3, 0.03),
        (SMALL, 10, 600, -8.7, 3.8e-4, 2.0e-4, 0.07),
        (SMALL, 30, 600, -9.1, 1.2e-4, 8e-5, 0.21),
        (MEDIUM, -5, 60, -6.1, 2.3e-2, 2.0e-2, 0.03),
        (MEDIUM, 0, 100, -7.7, 4.0e-3, 2.4e-3, 0.03),
        (LARGE, 0, 40, -7.7, 3.5e-2, 3.5e-2, 0.03),
        (LARGE, 10, 40, -9.1, 1.2e-2, 1.1e-2, 0.03),
        (LARGE, 30, 40, -9.4, 9.8e-3, 1.0e-2, 0.03),
    ],
)
def test_estimated_channel(rng, size, snr_db, count, nmse_db, stage_one, stage_two, error):
    bits, results = ob.Constellation(size[3]).bits_per_symbol, []
    for channel, pilots, frame, sent in frames(rng, size, snr_db, count):
        estimate = ob.estimate_channel(frame[: len(pilots)], pilots)
        stages = [
            ob.detect(frame[len(pilots) :], estimate, size[3], snr_db=snr_db, gamma=gamma)
            for gamma in (1, None)
        ]
        results.append([nmse(estimate, channel), *(ber(s.indices, sent, bits) for s in stages)])
    errors, first, second = np.transpose(results)
    assert decibels(errors.mean()) == pytest.approx(nmse_db, abs=0.3)
    assert_mean_agrees(first, stage_one, error)
    assert_mean_agrees(second, stage_two, error)


@pytest.mark.parametrize(
    ("antennas", "snr_db", "stage_one", "stage_two"),
    [
        (16, 0, 3.1e-2, 2.05e-2),
        (16, 10, 5.1e-3, 8.9e-4),
        (32, -5, 2.3e-2, 1.81e-2),
        (32, 0, 2.5e-3, 1.23e-3),
    ],
)
def test_known_channel(rng, antennas, snr_db, stage_one, stage_two):
    results = [
        [ber(ob.detect(y[20:], h, snr_db=snr_db, gamma=g).indices, sent) for g in (1, None)]
        for h, _, y, sent in frames(rng, (4, antennas, 20, "qpsk"), snr_db, 400)
    ]
    assert_mean_agrees(np.transpose(results)[0], stage_one)
    assert_mean_agrees(np.transpose(results)[1], stage_two)


@pytest.mark.parametrize(
    ("length", "kind", "nmse_db"),
    [
        (40, "dft", -10.4),
        (100, "dft", -11.1),
        (20, "scrambled", -9.4),
        (40, "scrambled", -10.9),
        (100, "scrambled", -11.7),
    ],
)
def test_pilot_length(rng, length, kind, nmse_db):
    errors = [
        nmse(ob.estimate_channel(frame, pilots), channel)
        for channel, pilots, frame, _ in frames(rng, (4, 32, length, "qpsk"), 30, 300, kind, length)
    ]
    assert decibels(np.mean(errors)) == pytest.approx(nmse_db, abs=0.3)


@pytest.mark.parametrize(
    ("size", "snr_db", "count", "nmse_db", "expected", "error"),
    [
        (SMALL, -5, 150, -10.5, 2.8e-2, 0.03),
        (SMALL, 0, 200, -11.6, 2.1e-3, 0.03),
        (SMALL, 10, 600, -11.9, 8e-6, 0.23),
        (MEDIUM, -5, 50, -12.9, 6.0e-3, 0.03),
        (MEDIUM, 0, 100, -14.0, 2.2e-4, 0.08),
        (LARGE, 0, 30, -13.6, 1.4e-2, 0.03),
        (LARGE, 10, 40, -14.6, 4.1e-4, 0.05),
        (LARGE, 30, 40, -14.8, 1.1e-4, 0.16),
    ],
)
def test_joint(rng, size, snr_db, count, nmse_db, expected, error):
    errors, bers = [], []
    for channel, pilots, frame, sent in frames(rng, size, snr_db, count):
        found = ob.receive(frame, pilots, size[3], snr_db=snr_db)
        errors.append(nmse(found.channel, channel))
        bers.append(ber(found.indices, sent, found.constellation.bits_per_symbol))
    assert decibels(np.mean(errors)) == pytest.approx(nmse_db, abs=0.3)
    assert_mean_agrees(bers, expected, error)


@pytest.mark.parametrize(
    ("snr_db", "informed", "plain"), [(0, -10.1, -6.9), (10, -12.1, -8.6), (30, -12.3, -9.1)]
)
def test_correlated(rng, snr_db, informed, plain):
    pilots, errors = ob.make_pilots(4, 20, "dft"), []
    for _ in range(400):
        channel, covariance = laplacian_channel(rng, 32, 4)
        frame, _ = flat_frame(rng, channel, pilots, 0, snr_db)
        estimates = [ob.estimate_channel(frame, pilots, covariance=c) for c in (covariance, None)]
        errors.append([nmse(estimate, channel) for estimate in estimates])
    assert decibels(np.mean(errors, axis=0)) == pytest.approx([informed, plain], abs=0.3)
