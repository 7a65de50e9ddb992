"""Expectation propagation, against exhaustive search, quadrature and the joint SVM."""

import numpy as np
import pytest
from scipy.special import ndtr

import gr_onebit as ob
from gr_onebit.solvers.ep import GaussianEp
from tests.support import ber, flat_frame, gaussian, noisy_signs


def test_the_posterior_is_that_of_numerical_integration(rng, simd_path):
    features = gaussian(rng, 12, 1).astype("c8")
    signs = noisy_signs(rng, features @ gaussian(rng, 1, 19), 0)
    solver = GaussianEp(signs)
    for _ in range(15):
        mean, variance = solver.round(features, np.ones(signs.shape), np.ones((19, 1)))
    axis = np.linspace(-4, 4, 161)
    grid = (axis[:, None] + 1j * axis).ravel()
    z = np.sqrt(2) * features * grid
    for problem, y in enumerate(signs.T[..., None]):
        weights = (ndtr(y.real * z.real) * ndtr(y.imag * z.imag)).prod(0) * np.exp(
            -(abs(grid) ** 2)
        )
        exact = np.average(grid, weights=weights)
        assert mean[problem, 0] == pytest.approx(exact, abs=0.01)
        spread = np.average(abs(grid - exact) ** 2, weights=weights)
        assert variance[problem, 0] == pytest.approx(spread, rel=0.06)


@pytest.mark.parametrize(
    ("powers_db", "snr_db"), [([0] * 4, -5), ([0] * 4, 0), ([0, -3, -6, -9], 10)]
)
def test_is_near_the_bound_and_learns_each_users_snr(rng, powers_db, snr_db):
    pilots, ours, bound, misses = ob.make_pilots(4, 20), 0, 0, []
    for _ in range(150):
        channel = gaussian(rng, 32, 4) * 10 ** (np.array(powers_db) / 20)
        frame, sent = flat_frame(rng, channel, pilots, 480, snr_db)
        found = ob.receive(frame, pilots, method="ep", refinements=3)
        ours += ber(found.indices, sent)
        bound += ber(ob.detect(frame[20:], channel, method="ml", snr_db=snr_db).indices, sent)
        misses.append(found.user_snr_db - snr_db - 10 * np.log10(np.mean(abs(channel) ** 2, 0)))
    assert bound < ours <= 1.3 * bound
    assert np.abs(np.mean(misses, axis=0)).max() < 1


def test_halves_the_joint_svms_errors_with_16qam(rng):
    pilots, ours, joint = ob.make_pilots(8, 40), 0, 0
    for _ in range(30):
        frame, sent = flat_frame(rng, gaussian(rng, 128, 8), pilots, 460, 10, "16qam")
        ours += ber(ob.receive(frame, pilots, "16qam", method="ep", refinements=3).indices, sent)
        joint += ber(ob.receive(frame, pilots, "16qam").indices, sent)
    assert ours <= joint / 2


@pytest.mark.parametrize("points", ["bpsk", "8psk", [1, 0.4j, -0.8 + 0.5j, -0.3 - 1j]])
def test_any_constellation_is_detected_about_as_by_ml(rng, points):
    channel, snr_db = gaussian(rng, 24, 3), -5 if points == "bpsk" else 0
    data, sent = flat_frame(rng, channel, np.empty((0, 3)), 6000, snr_db, points)
    ours, best = (
        ber(ob.detect(data, channel, points, method=method, snr_db=snr_db).indices, sent)
        for method in ("ep", "ml")
    )
    assert 0 < ours < 1.15 * best


@pytest.mark.parametrize("snr_db", [-10, 5, 40])
@pytest.mark.parametrize(
    ("users", "harm"), [(1, None), (16, None), (4, "dead"), (4, "stuck"), (4, "silent")]
)
@pytest.mark.filterwarnings("ignore:antennas")
def test_is_finite_and_no_worse_than_the_joint_svm(rng, users, harm, snr_db):
    pilots, excess = ob.make_pilots(users, max(20, 5 * users)), []
    for _ in range(12):
        channel = gaussian(rng, max(32, 4 * users), users)
        channel[: 4 * (harm == "dead")] = channel[:, : int(harm == "silent")] = 0
        frame, sent = flat_frame(rng, channel, pilots, 300, snr_db)
        frame[:, : 4 * (harm == "stuck")] = 1 - 1j
        ours = ob.receive(frame, pilots, method="ep", refinements=3)
        assert all(np.isfinite(a).all() for a in (ours.soft, ours.channel, ours.user_snr_db))
        assert np.isfinite(ours.llr).all()
        heard = slice(int(harm == "silent"), None)
        joint = ob.receive(frame, pilots)
        excess.append(
            np.subtract(*(ber(f.indices[:, heard], sent[:, heard]) for f in (ours, joint)))
        )
    assert np.mean(excess) <= 2 * np.std(excess) / np.sqrt(len(excess))


@pytest.mark.parametrize(("users", "snr_db"), [(1, 10), (1, 20), (2, 10)])
def test_few_antennas_and_a_contrary_sign_do_not_lead_it_astray(rng, users, snr_db):
    pilots, ours, joint = ob.make_pilots(users, 20), 0, 0
    for _ in range(100):
        frame, sent = flat_frame(rng, gaussian(rng, 8, users), pilots, 480, snr_db)
        ours += ber(ob.receive(frame, pilots, method="ep", refinements=3).indices, sent)
        joint += ber(ob.receive(frame, pilots).indices, sent)
    assert ours / 100 <= joint / 100 + 1e-4
