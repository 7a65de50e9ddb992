import numpy as np
import pytest
from scipy.integrate import quad

import gr_onebit as ob
from tests.support import (
    distance,
    flat_frame,
    gaussian,
    laplacian_channel,
    linear_svc,
    nmse,
    square_roots,
)


@pytest.mark.parametrize("loss", ["squared_hinge", "hinge"])
@pytest.mark.parametrize("backend", ["native", "sklearn"])
@pytest.mark.parametrize("kind", ["each", "shared", "singular", "skewed pilots"])
def test_matches_the_dense_linear_svc(rng, loss, backend, kind):
    channel, covariance = laplacian_channel(rng, 7, 3)
    pilots = gaussian(rng, 9, 3) + 0.5 if kind == "skewed pilots" else ob.make_pilots(3, 9)
    if kind == "shared":
        covariance = covariance[0]
    if kind == "singular":
        steering = np.exp(1j * np.outer([0.3, -1, 2], np.arange(7)))
        covariance = steering[:, :, None] * steering[:, None].conj()
    received, _ = flat_frame(rng, channel, pilots, 0, 5)
    roots = np.broadcast_to(square_roots(covariance.astype(complex)), (3, 7, 7))
    dense = np.einsum("tk,knm->tnkm", pilots, roots).reshape(63, 21)
    expected = np.einsum(
        "knm,km->nk", roots, linear_svc(dense, received.ravel(), loss).reshape(3, 7)
    )
    found = ob.estimate_channel(
        received, pilots, covariance=covariance, svm=ob.SvmOptions(1, loss, backend)
    )
    assert distance(found, expected * np.sqrt(21) / np.linalg.norm(expected)) < 0.01


def test_the_covariance_helps_the_joint_receiver_too(rng):
    channel, covariance = laplacian_channel(rng, 32, 4)
    pilots = ob.make_pilots(4, 20)
    frame, _ = flat_frame(rng, channel, pilots, 100, 5)
    informed, plain = (ob.receive(frame, pilots, covariance=c).channel for c in (covariance, None))
    assert nmse(informed, channel) < 0.8 * nmse(plain, channel)


@pytest.mark.parametrize(("angle", "spread"), [(0, 10), (-60, 10), (35, 1), (80, 60)])
def test_the_laplacian_model_is_its_integral(angle, spread):
    centre, width = np.radians([angle, spread])

    def integral(wave):
        def value(theta):
            return wave(np.sin(theta)) * np.exp(-np.sqrt(2) * abs(theta - centre) / width)

        return quad(value, -np.pi / 2, np.pi / 2, points=[centre], limit=500)[0]

    expected = integral(lambda s: np.cos(37 * np.pi * s)) - 1j * integral(
        lambda s: np.sin(37 * np.pi * s)
    )
    found = ob.laplacian_covariance(40, angle, spread)
    assert found[39, 2] == pytest.approx(expected / integral(lambda s: 1), abs=1e-5)


@pytest.mark.parametrize(
    ("covariance", "message"),
    [
        (np.triu(np.ones((4, 4))), "expected Hermitian"),
        (np.diag([1, 1, 1, -0.1]), "eigenvalue -0.1"),
        (np.zeros((4, 4)), "not zero"),
        (np.eye(5), r"got shape \(5, 5\)"),
        (np.ones((3, 4, 4)), r"expected \(2, 4, 4\)"),
        (np.full((4, 4), np.nan), "NaN"),
    ],
)
def test_refuses(covariance, message):
    with pytest.raises(ValueError, match=f"covariance: .*{message}"):
        ob.estimate_channel(np.ones((6, 4), complex), ob.make_pilots(2, 6), covariance=covariance)
