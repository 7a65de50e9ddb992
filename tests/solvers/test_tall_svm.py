import numpy as np
import pytest
from scipy.optimize import minimize

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.air.noise import add_noise, complex_normal
from gr_onebit.solvers.options import TOLERANCE, SvmOptions
from gr_onebit.solvers.svm import refine_svms


def problem(rows, width, problems, snr_db):
    """Neighbouring columns are alike, as delayed copies of a band-limited signal are."""
    rng = np.random.default_rng(0)
    white = complex_normal(rng, (rows, width + 1))
    features, truth = white[:, 1:] + white[:, :-1], complex_normal(rng, (problems, width))
    signs = ob.quantize(add_noise(features @ truth.T / width**0.5, snr_db, rng))
    return features, signs, truth + complex_normal(rng, truth.shape) / 2


def optimum(features, signs, c):
    real = np.block([[features.real, -features.imag], [features.imag, features.real]])
    signed = real.astype(float) * np.concatenate([signs.real, signs.imag])[:, None]

    def active(w):
        return signed[signed @ w < 1]

    found = minimize(
        lambda w: w @ w / 2 + c * np.sum((1 - active(w) @ w) ** 2),
        np.zeros(signed.shape[1]),
        method="trust-exact",
        jac=lambda w: w - 2 * c * (1 - active(w) @ w) @ active(w),
        hess=lambda w: np.eye(len(w)) + 2 * c * active(w).T @ active(w),
    )
    return [1, 1j] @ found.x.reshape(2, -1)


@pytest.mark.parametrize(("rows", "width"), [(50, 1), (333, 7), (601, 19)])
@pytest.mark.parametrize(("snr_db", "c"), [(-5, 1), (8, 0.01), (8, 1), (40, 1), (40, 100)])
def test_it_reaches_the_optimum(simd_path, rows, width, snr_db, c):
    features, signs, initial = problem(rows, width, 19, snr_db)
    if c <= 1:  # then it needs no help from the general solver
        assert _kernel.solve_tall_svm(features, signs, c, TOLERANCE, 40, initial)[1].all()
    weights = refine_svms(features, signs, SvmOptions(c), initial)
    for at in (0, 18):
        best = optimum(features, signs[:, at], c)
        assert np.linalg.norm(weights[at] - best) < TOLERANCE * np.linalg.norm(best)


def test_a_solution_does_not_depend_on_its_neighbours(simd_path):
    features, signs, initial = problem(400, 6, 19, 12)
    signs[:, ::2] = problem(400, 6, 19, -5)[1][:, ::2]
    together = refine_svms(features, signs, SvmOptions(), initial)
    for at in (3, 4, 18):
        alone = refine_svms(features, signs[:, [at]], SvmOptions(), initial[[at]])
        assert np.array_equal(alone[0], together[at])


def test_a_useless_start_and_a_solution_of_zero():
    features, signs, initial = problem(200, 4, 3, 10)
    features, signs = np.vstack([features, features]), np.vstack([signs, signs])
    initial[0], initial[1], signs[200:, 2] = 0, -initial[1], -signs[:200, 2]
    weights = refine_svms(features, signs, SvmOptions(), initial)
    for at in (0, 1):
        best = optimum(features, signs[:, at], 1)
        assert np.linalg.norm(weights[at] - best) < TOLERANCE * np.linalg.norm(best)
    assert not weights[2].any()
