import hashlib

import numpy as np
import pytest

import gr_onebit as ob
from tests.support import (
    assert_mean_agrees,
    ber,
    decibels,
    distance,
    linear_svc,
    multipath,
    nmse,
    ofdm_frame,
)

LOSSES = ["squared_hinge", "hinge"]
WIFI = [*range(-26, 0), *range(1, 27)]


def dense_channel(channel, size):
    """The paper's G: rows (time, antenna), columns (bin, user)."""
    inverse_dft = np.fft.ifft(np.eye(size), axis=0, norm="ortho")
    return sum(
        np.kron(np.roll(inverse_dft, delay, axis=0), tap) for delay, tap in enumerate(channel)
    )


def test_pilots_are_a_comb_and_never_change():
    pilots = ob.ofdm.make_pilots(3, 256)
    comb = np.arange(256)[:, None] % 3 == np.arange(3)
    np.testing.assert_allclose(np.abs(pilots), np.sqrt(3) * comb, atol=1e-6)
    assert (
        hashlib.sha256((pilots + 0).astype("<c8").tobytes()).hexdigest()[:16] == "015b6ba315fe33da"
    )


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(
    ("users", "antennas", "size"), [(2, 4, 16), (1, 1, 8), (3, 18, 12), (2, 5, 35), (1, 3, 37)]
)
def test_the_detector_matches_the_dense_linear_svc(simd_path, rng, users, antennas, size, loss):
    channel = multipath(rng, 3, antennas, users)
    frame, _ = ofdm_frame(rng, channel, ob.ofdm.make_pilots(users, size), 2, 8)
    found = ob.ofdm.detect(frame[1:], channel, svm=ob.SvmOptions(loss=loss))
    for signs, soft in zip(frame[1:], found.soft, strict=True):
        expected = linear_svc(dense_channel(channel, size), signs.ravel(), loss)
        assert (
            distance(soft.ravel(), expected * np.sqrt(soft.size) / np.linalg.norm(expected)) < 0.01
        )


@pytest.mark.parametrize("backend", ["native", "sklearn"])
def test_unused_carriers_are_left_out_of_the_problem(rng, backend):
    channel, carriers = multipath(rng, 2, 4, 1), [-3, -2, -1, 1, 2]
    frame, _ = ofdm_frame(rng, channel, ob.ofdm.make_pilots(1, 8), 1, 8, carriers)
    svm = ob.SvmOptions(backend=backend)
    soft = ob.ofdm.detect(frame[1:], channel, occupied_carriers=(carriers,), svm=svm).soft
    expected = linear_svc(dense_channel(channel, 8)[:, carriers], frame[1].ravel())
    assert distance(soft.ravel(), expected * np.sqrt(5) / np.linalg.norm(expected)) < 0.01


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(("taps", "size"), [(3, 20), (33, 90)])  # the second is past the kernel
def test_the_estimator_matches_linear_svc(rng, taps, size, loss):
    pilots = ob.ofdm.make_pilots(2, size)
    frame, _ = ofdm_frame(rng, multipath(rng, taps, 2, 2), pilots, 0, 8)
    samples = np.fft.ifft(pilots, axis=0, norm="ortho")
    features = np.hstack([np.roll(samples, delay, axis=0) for delay in range(taps)])
    expected = linear_svc(features, frame[0, :, 1], loss)
    found = ob.ofdm.estimate_channel(frame[0], pilots, taps, svm=ob.SvmOptions(loss=loss))
    assert distance(found[:, 1].ravel(), expected * np.sqrt(2) / np.linalg.norm(expected)) < 0.01


@pytest.mark.parametrize(
    ("snr_db", "count", "nmse_db", "plain", "refined", "error"),
    [
        (0, 60, -10.4, 1.8e-2, 1.3e-2, 0.03),
        (10, 100, -14.1, 3.4e-4, 2e-4, 0.09),
        (30, 100, -16.1, 4e-5, None, 0.31),
    ],
)
def test_agrees_with_a_separate_implementation(rng, snr_db, count, nmse_db, plain, refined, error):
    pilots, results = ob.ofdm.make_pilots(2, 256), []
    for _ in range(count):
        channel = multipath(rng, 8, 16, 2)
        frame, sent = ofdm_frame(rng, channel, pilots, 9, snr_db)
        first, second = (ob.ofdm.receive(frame, pilots, 8, refinements=n) for n in (0, 1))
        results.append(
            [nmse(first.channel, channel), ber(first.indices, sent), ber(second.indices, sent)]
        )
    errors, before, after = np.transpose(results)
    assert decibels(errors.mean()) == pytest.approx(nmse_db, abs=0.3)
    assert_mean_agrees(before, plain, error)
    if refined:
        assert_mean_agrees(after, refined, error)


@pytest.mark.parametrize(
    ("size", "carriers", "true_taps"),
    [(64, WIFI, 6), (64, None, 1), (300, None, 3), (67, None, 6), (512, range(-150, 150), 6)],
)
def test_guard_bands_odd_sizes_and_fewer_taps_than_assumed(rng, size, carriers, true_taps):
    pilots = ob.ofdm.make_pilots(2, size, carriers)
    frame, sent = ofdm_frame(rng, multipath(rng, true_taps, 32, 2), pilots, 6, 10, carriers)
    found = ob.ofdm.receive(frame, pilots, 6, occupied_carriers=carriers)
    assert found.channel.shape == (6, 32, 2)
    assert ber(found.indices, sent) < 1e-3
    assert 6 < found.snr_db < 13


def test_a_solve_that_does_not_converge_is_reported(rng):
    with pytest.warns(ob.ConvergenceWarning):
        ob.ofdm.detect(
            np.ones((1, 8, 4)), multipath(rng, 2, 4, 2), svm=ob.SvmOptions(max_iterations=2)
        )


Y, PILOTS, TAPS = np.ones((2, 16, 4), complex), ob.ofdm.make_pilots(2, 16), np.ones((3, 4, 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ob.ofdm.estimate_channel(Y[0], PILOTS, 9), "taps: got 9, expected at most 8"),
        (lambda: ob.ofdm.receive(Y, ob.ofdm.make_pilots(2, 16, range(6)), 4), "at most 3"),
        (lambda: ob.ofdm.receive(Y, PILOTS[:8], 2), "pilots: got 8 subcarriers"),
        (lambda: ob.ofdm.receive(Y, np.ones((16, 2)), 2), "linearly dependent"),
        (lambda: ob.ofdm.detect(Y[0], TAPS), r"received: got shape \(16, 4\)"),
        (lambda: ob.ofdm.detect(Y, np.ones((17, 4, 2))), "taps: got 17"),
        (lambda: ob.ofdm.detect(Y, TAPS, occupied_carriers=[1, -15]), "the same carrier twice"),
        (lambda: ob.ofdm.detect(Y, TAPS, occupied_carriers=[16]), "occupied_carriers: got 16"),
        (lambda: ob.ofdm.detect(Y, TAPS, occupied_carriers=([1], [2])), "for every symbol"),
        (lambda: ob.ofdm.make_pilots(2, 8193), "subcarriers: got 8193"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
