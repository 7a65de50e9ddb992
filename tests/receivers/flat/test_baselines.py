import itertools

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_ndtr
from scipy.stats import norm

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.receivers.registry import DETECTORS, ESTIMATORS
from tests.support import ber, distance, flat_frame, gaussian, nmse, real_form

PILOTS = ob.make_pilots(3, 24)


def test_the_kernels_normal_distribution_is_scipys(simd_path):
    t = np.linspace(-300, 8, 20001).astype("f4")
    exact = log_ndtr(t.astype(float))
    np.testing.assert_allclose(_kernel.sign_costs(t, _kernel.Cost.probit), -exact, rtol=2e-5)
    np.testing.assert_allclose(
        _kernel.log_ndtr_slope(t), np.exp(norm.logpdf(t.astype(float)) - exact), rtol=2e-5
    )


@pytest.mark.parametrize("snr_db", [0, 60])
def test_ml_is_the_exhaustive_search_even_where_phi_underflows(rng, snr_db):
    channel, points = gaussian(rng, 6, 3), ob.Constellation("16qam").points
    received, _ = flat_frame(rng, channel, PILOTS[:0], 40, 3, "16qam")
    candidates = np.array(list(itertools.product(range(16), repeat=3)))
    z = (points[candidates] @ channel.T).view(float) * np.sqrt(2 * 10 ** (snr_db / 10))
    found = ob.detect(received, channel, "16qam", method="ml", snr_db=snr_db)
    for y, chosen in zip(received.view("f4"), found.indices, strict=True):
        likelihoods = log_ndtr(y * z).sum(axis=1)
        assert likelihoods[chosen @ [256, 16, 1]] == pytest.approx(likelihoods.max(), rel=1e-4)


@pytest.mark.parametrize("snr_db", [0, 10])
def test_nml_climbs_to_the_constrained_maximum(rng, snr_db):
    channel = gaussian(rng, 16, 3)
    received, _ = flat_frame(rng, channel, PILOTS[:0], 5, snr_db)
    found = ob.detect(received, channel, method="nml", snr_db=snr_db)
    for y, soft in zip(received, found.soft, strict=True):
        rows = (
            real_form(channel)
            * np.hstack([y.real, y.imag])[:, None]
            * np.sqrt(2 * 10 ** (snr_db / 10))
        )
        ball = {"type": "ineq", "fun": lambda x: 3 - x @ x}
        x = minimize(lambda x, a: -log_ndtr(a @ x).sum(), np.zeros(6), (rows,), constraints=ball).x
        assert distance(soft, (x[:3] + 1j * x[3:]) * np.sqrt(3) / np.linalg.norm(x)) < 0.02


@pytest.mark.parametrize("snr_db", [None, 10])
@pytest.mark.parametrize("method", DETECTORS["flat"])
def test_every_detector_detects(rng, method, snr_db):
    channel = gaussian(rng, 42, 3)
    received, sent = flat_frame(rng, channel, PILOTS[:0], 300, 10)
    found = ob.detect(received, channel, method=method, snr_db=snr_db)
    assert ber(found.indices, sent) < 0.01
    assert found.snr_db == pytest.approx(10, abs=2)
    assert ob.detect(received[:0], channel, method=method, snr_db=snr_db).indices.shape == (0, 3)
    assert np.isfinite(ob.detect(received, 0 * channel, method=method, snr_db=snr_db).soft).all()


@pytest.mark.parametrize("snr_db", [None, 10])
@pytest.mark.parametrize("method", ESTIMATORS["flat"])
def test_every_estimator_estimates(rng, method, snr_db):
    channel = gaussian(rng, 200, 3)
    received, _ = flat_frame(rng, channel, PILOTS, 0, 10)
    estimate = ob.estimate_channel(received, PILOTS, method=method, snr_db=snr_db)
    assert estimate.dtype == np.complex64
    assert nmse(estimate, channel) < 0.2


@pytest.mark.parametrize(
    ("method", "users", "constellation"),
    [("ml", 11, "qpsk"), ("ml", 8, "16qam"), ("osd", 9, "qpsk")],
)
def test_searches_refuse_a_size_that_they_cannot_finish(method, users, constellation):
    with pytest.raises(ValueError, match=f"{method} would search .* hypotheses"):
        ob.detect(np.ones((1, 32), complex), np.ones((32, users)), constellation, method=method)


def test_your_own_functions_serve_as_methods(rng):
    channel = gaussian(rng, 32, 3)
    frame, sent = flat_frame(rng, channel, PILOTS, 50, 20)

    def detector(received, channel, constellation, snr_db):
        assert snr_db == 20
        return received @ np.linalg.pinv(channel).T

    found = ob.receive(frame, PILOTS, method=(lambda y, p: channel, detector), snr_db=20)
    np.testing.assert_array_equal(found.indices, sent)
    with pytest.raises(
        ValueError, match=r"detector's result: got shape \(3,\), expected \(74, 3\)"
    ):
        ob.detect(frame, channel, method=lambda *_: [0, 1, 2])


def test_a_covariance_is_never_silently_ignored():
    with pytest.raises(ValueError, match="covariance: ls cannot use one"):
        ob.estimate_channel(np.ones((24, 4), complex), PILOTS, method="ls", covariance=np.eye(4))
