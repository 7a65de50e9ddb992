import itertools

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.receivers.flat.candidates import MAX_CANDIDATES
from tests.support import ber, distance, flat_frame, gaussian, linear_svc, real_form

PILOTS = ob.make_pilots(4, 20)


def data(rng, users, antennas, length, snr_db, constellation="qpsk"):
    channel = gaussian(rng, antennas, users)
    return channel, *flat_frame(rng, channel, np.zeros((0, users)), length, snr_db, constellation)


def test_the_estimate_is_each_antennas_svm_at_norm_root_k(rng):
    received, _ = flat_frame(rng, gaussian(rng, 9, 4), PILOTS, 0, 5)
    rows = np.array([linear_svc(PILOTS, column) for column in received.T])
    expected = 2 * rows / np.linalg.norm(rows, axis=1, keepdims=True)
    assert distance(ob.estimate_channel(received, PILOTS), expected, axis=1) < 0.01


def test_gamma_one_stops_after_stage_one(rng):
    channel, received, _ = data(rng, 4, 16, 100, 0)
    found = ob.detect(received, channel, gamma=1)
    np.testing.assert_array_equal(found.indices, found.constellation.nearest(found.soft))
    np.testing.assert_array_equal(found.symbols, found.constellation.points[found.indices])
    np.testing.assert_allclose(np.linalg.norm(found.soft, axis=1), 2, rtol=1e-5)


@pytest.mark.parametrize(("name", "gamma"), [("qpsk", 3), ("8psk", 2), ("16qam", 1.5)])
@pytest.mark.parametrize("snr_db", [-3, 12])
def test_stage_two_is_the_search_of_the_paper(simd_path, rng, name, gamma, snr_db):
    channel, received, _ = data(rng, 3, 9, 150, snr_db, name)
    found = ob.detect(received, channel, name, snr_db=snr_db, gamma=gamma)
    points = found.constellation.points
    for y, soft, chosen in zip(received, found.soft, found.indices, strict=True):
        gaps = np.abs(soft[:, None] - points)
        sets = [np.flatnonzero(row < gamma * row.min()) for row in gaps]
        candidates = np.array(list(itertools.product(*sets)))
        z = np.hstack([points[candidates].real, points[candidates].imag]) @ real_form(channel).T
        t = np.sqrt(2 * 10 ** (snr_db / 10)) * np.abs(z)
        flip = 0.374 * t**2 + 0.777 * t + np.log(2)
        costs = np.where(z * np.hstack([y.real, y.imag]) < 0, flip, -np.log1p(-np.exp(-flip))).sum(
            1
        )
        assert costs[candidates.tolist().index(chosen.tolist())] < costs.min() + 1e-3


def test_stage_two_does_bounded_work_whatever_gamma(rng):
    channel, received, sent = data(rng, 16, 128, 20, 10, "64qam")
    found = ob.detect(received, channel, "64qam", gamma=np.inf)
    points, cost = found.constellation.points, _kernel.Cost.weighted_hamming
    *_, count = _kernel.stage_two(
        channel, received, found.soft, points, cost, 1, 1e9, MAX_CANDIDATES
    )
    assert 20 * MAX_CANDIDATES / 2 < count <= 20 * MAX_CANDIDATES
    assert ber(found.indices, sent, 6) < 0.2


@pytest.mark.parametrize("snr_db", [-3, 5, 15])
@pytest.mark.parametrize("gamma", [None, 1])
def test_estimates_the_snr(rng, snr_db, gamma):
    channel, received, _ = data(rng, 4, 64, 1000, snr_db)
    assert ob.detect(received, channel, gamma=gamma).snr_db == pytest.approx(snr_db, abs=1)


def test_only_signs_count_and_arguments_are_left_alone(rng):
    channel, received, _ = data(rng, 3, 10, 30, 5)
    expected = ob.detect(received, channel).indices
    unquantized = np.asfortranarray(received * rng.uniform(1e-60, 1e-50, received.shape))
    unquantized.flags.writeable = channel.flags.writeable = False
    np.testing.assert_array_equal(ob.detect(unquantized, channel).indices, expected)
    np.testing.assert_array_equal(ob.detect(received.tolist(), channel.tolist()).indices, expected)


def test_no_vectors_and_a_zero_channel_are_harmless():
    assert ob.detect(np.ones((0, 8), complex), np.ones((8, 2))).indices.shape == (0, 2)
    assert not ob.detect(np.ones((5, 8), complex), np.zeros((8, 2))).soft.any()


Y, H = np.ones((20, 8), complex), np.ones((8, 4))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ob.estimate_channel(Y[0], PILOTS), r"received: got shape \(8,\)"),
        (lambda: ob.estimate_channel(Y[1:], PILOTS), "received: got 19 rows, expected 20"),
        (lambda: ob.estimate_channel(Y, PILOTS.T), r"pilots: got shape \(4, 20\)"),
        (lambda: ob.estimate_channel(Y, PILOTS[:, [0, 1, 0]]), "linearly dependent"),
        (lambda: ob.estimate_channel(Y, PILOTS * np.nan), "pilots: got NaN"),
        (lambda: ob.estimate_channel(Y[:, :3], PILOTS), "users: got 4, expected no more than"),
        (lambda: ob.estimate_channel(Y, PILOTS, method="magic"), "method: got 'magic'.*svm"),
        (lambda: ob.estimate_channel(np.ones((20, 1025)), PILOTS), "got 1025, expected 1 to 1024"),
        (lambda: ob.detect(Y * np.nan, H), "received: got NaN"),
        (lambda: ob.detect([[1, 2], [3]], H), "received: got"),
        (lambda: ob.detect(Y, H.T), "channel: got 4 antennas, expected 8"),
        (lambda: ob.detect(Y, H + np.inf), "channel: got NaN, infinity"),
        (lambda: ob.detect(np.ones((1, 99), complex), np.ones((99, 65))), "users: got 65"),
        (lambda: ob.detect(np.broadcast_to(1j, (2**24 + 1, 8)), H), "1 GiB"),
        (lambda: ob.detect(Y, H, gamma=0.5), "gamma: got 0.5"),
        (lambda: ob.detect(Y, H, snr_db=np.nan), "snr_db: got nan"),
        (lambda: ob.detect(Y, H, snr_db="high"), "snr_db: got 'high'"),
        (lambda: ob.detect(Y, H, svm="hinge"), "svm: got 'hinge'"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
