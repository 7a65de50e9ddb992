import os
import threading
import time

import numpy as np
import pytest

import gr_onebit as ob
from gr_onebit import _kernel
from gr_onebit.solvers.svm import solve_svms
from tests.support import (
    ber,
    command,
    distance,
    flat_frame,
    gaussian,
    linear_svc,
    noisy_signs,
    real_form,
)

LOSSES = ["squared_hinge", "hinge"]


def problems(rng, rows, width, count, snr_db=5):
    features = gaussian(rng, rows, width).astype("c8")
    return features, noisy_signs(rng, gaussian(rng, count, width) @ features.T, snr_db)


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize(
    ("users", "antennas"), [(1, 1), (1, 5), (3, 5), (4, 32), (1, 42), (3, 42), (13, 42), (8, 64)]
)
def test_every_path_matches_linear_svc(simd_path, rng, users, antennas, loss):
    features, labels = problems(rng, antennas, users, 19)
    labels[3], labels[4] = 1 + 1j, -1 - 1j  # all labels equal
    expected = np.array([linear_svc(features, row, loss) for row in labels])
    options = ob.SvmOptions(loss=loss)
    assert distance(solve_svms(features, labels, options), expected, axis=1) < 0.01
    assert distance(solve_svms(features, labels.T, options, by_column=True), expected, 1) < 0.01


@pytest.mark.parametrize("loss", LOSSES)
def test_the_sklearn_back_end_solves_the_same_problem(rng, loss):
    features, labels = problems(rng, 12, 3, 5)
    labels[0] = 1 + 1j
    found = solve_svms(features, labels, ob.SvmOptions(0.3, loss, "sklearn"))
    assert distance(found, [linear_svc(features, row, loss, 0.3) for row in labels], 1) < 1e-3


def test_random_problems_end_where_the_gradient_vanishes(simd_path, rng):
    for _ in range(60):
        width = int(rng.integers(1, 17))
        features, labels = problems(
            rng, int(rng.integers(1, 100)), width, int(rng.integers(1, 70)), rng.uniform(-10, 50)
        )
        features *= 10 ** rng.uniform(-1, 0, width)
        c = 10 ** rng.uniform(-2, 1.5)
        initial = gaussian(rng, len(labels), width) if rng.random() < 0.3 else None
        found = solve_svms(features, labels, ob.SvmOptions(c), initial=initial)
        rows, y = real_form(features), np.hstack([labels.real, labels.imag])
        w = np.hstack([found.real, found.imag])
        assert distance(2 * c * (y * np.maximum(0, 1 - y * (w @ rows.T))) @ rows, w, 1) < 0.01


@pytest.mark.parametrize("rows", [1024, 1500])  # the second is past the table of products
def test_the_largest_size(simd_path, rng, rows):
    features, labels = problems(rng, rows, 64, 2, snr_db=-10)
    found = solve_svms(features, labels, ob.SvmOptions())
    assert distance(found[1], linear_svc(features, labels[1])) < 0.01


@pytest.mark.parametrize("loss", LOSSES)
def test_a_solution_does_not_depend_on_its_neighbours(simd_path, rng, loss):
    features, labels = problems(rng, 20, 3, 2500 if loss == "squared_hinge" else 50)
    options = ob.SvmOptions(loss=loss)
    whole = solve_svms(features, labels, options)
    np.testing.assert_array_equal(solve_svms(features, labels[:6:-1], options), whole[:6:-1])


@pytest.mark.parametrize("backend", ["native", "sklearn"])
@pytest.mark.parametrize("loss", LOSSES)
def test_labels_that_cancel_give_exactly_zero(loss, backend):
    stuck = np.full((1, 20), 1 + 1j)
    found = solve_svms(ob.make_pilots(4, 20, "dft"), stuck, ob.SvmOptions(1, loss, backend))
    assert not found.any()


@pytest.mark.parametrize("backend", ["native", "sklearn"])
@pytest.mark.parametrize("loss", LOSSES)
def test_a_solve_that_does_not_converge_is_reported(rng, loss, backend):
    with pytest.warns(ob.ConvergenceWarning):
        solve_svms(*problems(rng, 32, 4, 20), ob.SvmOptions(1, loss, backend, max_iterations=1))


def test_the_kernel_releases_the_gil(rng):
    features, labels = problems(rng, 256, 16, 3000)
    worker = threading.Thread(target=solve_svms, args=(features, labels, ob.SvmOptions()))
    worker.start()
    turns = 0
    while worker.is_alive():
        time.sleep(0.0005)
        turns += 1
    assert turns > 5  # with the GIL held there would be one or two


def test_nothing_passed_to_the_kernel_crashes_it(simd_path, rng):
    def junk(*shape):
        return (
            rng.choice([0, 1, -1, 1e-40, 1e38, np.inf, np.nan], (*shape, 2))
            .astype("f4")
            .view("c8")[..., 0]
        )

    cost = _kernel.Cost.weighted_hamming
    for _ in range(60):
        rows, width, count, points = rng.integers(1, 20, 4)
        features, labels, soft = junk(rows, width), junk(count, rows), junk(count, width)
        for squared in (True, False):
            found, _ = _kernel.solve_svm(features, labels, False, 1, squared, 1e-3, 9, soft)
            assert found.shape == soft.shape
        indices, *_ = _kernel.stage_two(
            features, labels, soft, junk(points), cost, None, np.inf, 16
        )
        assert indices.max() < points
        _, indices, *_ = _kernel.both_stages(
            features, labels, 1, True, 1e-3, 9, None, junk(points), None, None, 16
        )
        np.testing.assert_equal(_kernel.largest(soft), np.abs(soft.view("f4")).max())
        assert indices.max() < points
        indices, _ = _kernel.discrete_ep(features, labels, junk(rows).real, junk(points), 4)
        assert indices.max() < points
        assert len(_kernel.correlate(junk(width + count, points), features)) == count + 1
        sites = np.ascontiguousarray(junk(2, 2 * rows, count).real)
        mean, _ = _kernel.gaussian_ep_round(features, labels.T, labels.T.real, soft, sites)
        assert mean.shape == soft.shape
        with pytest.raises(ValueError, match="one row for each problem"):
            _kernel.score(features, labels, junk(count + 1, width), cost, 1)


def test_random_sizes_run_through_every_part_of_the_kernel(simd_path, rng):
    for _ in range(8):
        users, extra, length = rng.integers(1, 7), rng.integers(30), rng.integers(1, 70)
        channel, pilots = gaussian(rng, 8 * users + extra, users), ob.make_pilots(users, 12 * users)
        frame, sent = flat_frame(rng, channel, pilots, length, 15)
        for method in ("svm", "ep", "nml"):
            found = ob.receive(frame, pilots, method=method)
            assert ber((found.llr > 0) @ np.uint8([2, 1]), sent) < 0.05


def test_the_environment_can_force_a_path():
    result = command("--version", env={**os.environ, "GR_ONEBIT_SIMD": "mmx"})
    assert "GR_ONEBIT_SIMD: got 'mmx', expected one of" in result.stderr


@pytest.mark.parametrize(
    "options", [{"c": 0}, {"c": np.nan}, {"loss": "l1"}, {"backend": "gpu"}, {"max_iterations": 0}]
)
def test_options_are_checked(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}: got"):
        ob.SvmOptions(**options)
