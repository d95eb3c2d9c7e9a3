import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import HARD_KINDS, chain_stiffness, dense_f, dense_model, free_coefficients, hard_case, modal_model
from scipy import optimize
from support import beam

import damp_hpc as dh
from damp_hpc.optimizers.optimality import is_strict_minimum
from damp_hpc.optimizers.region import Region
from damp_hpc.problem.variables import Variables
from damp_hpc.settings import METHODS, Settings, Status
from damp_hpc.sizing.solver import Solver
from damp_hpc.sizing.starts import natural_size

M, K, E = np.diag(np.arange(1.0, 7.0)), chain_stiffness([5] * 7), np.eye(6)


@given(st.sampled_from(HARD_KINDS), st.integers(0, 4), st.booleans())
def test_newton_ends_at_a_kkt_point_from_any_start(kind, seed, bounded):
    model, nu = hard_case(kind, seed)
    k, random = len(nu), np.random.default_rng(seed)
    box = free_coefficients(k)
    scale = natural_size(model, box, np.arange(k))
    if bounded:
        box = Variables(box.group, scale * random.choice([0, 0.1, 2], k), scale * random.choice([2, 3, np.inf], k))
    starts = np.array([np.nan * nu, nu, 0 * nu, 1e5 * scale])
    rows = Solver(model, box, Settings()).solve(np.tile(np.arange(k), (4, 1)), starts)
    assert (rows.status == Status.converged).all()
    for found, value in zip(rows.unknowns, rows.f, strict=True):
        f, gradient, _ = dense_model(model, found)
        size = found + 0.01 * scale
        assert value == pytest.approx(f, rel=1e-7)
        assert np.abs(np.clip(gradient * size / f, (found - box.upper) / size, (found - box.lower) / size)).max() < 1e-6


@pytest.mark.parametrize("engine", ["frequency", "structured", "lyapunov"])
def test_newton_does_not_depend_on_units(engine):
    plain, scaled = (
        dh.solve(dh.Problem.from_matrices(a * M, b * K, [E[1], E[4] - E[3]], dh.critical(0.02), 4), engine=engine)
        for a, b in ((1, 1), (1e6, 1e12))
    )
    np.testing.assert_allclose(scaled.nu, 1e9 * plain.nu, rtol=1e-9)
    assert scaled.f == pytest.approx(1e-3 * plain.f, rel=1e-10)
    assert (scaled.n_eval, scaled.n_iter, scaled.strict_minimum) == (plain.n_eval, plain.n_iter, True)


@pytest.mark.parametrize("method", METHODS)
def test_groups_and_bounds_match_scipy_on_the_dense_f(method):
    dampers, lower, upper = [E[:, [0, 5]], E[2], E[3]], [0, 2.5, 0], [np.inf, np.inf, 1.0]
    found = dh.solve(
        dh.Problem.from_matrices(M, K, dampers, dh.rayleigh(0.01, 0.02), lower=lower, upper=upper), method=method
    )

    def f(nu):
        return dense_f(M, K, 0.01 * M + 0.02 * K + np.diag([nu[0], 0, nu[1], nu[2], 0, nu[0]]), 6)

    expected = optimize.minimize(f, [3, 3, 0.5], bounds=list(zip(lower, upper, strict=True)), tol=1e-12)
    assert (found.status, found.strict_minimum, found.nu[2]) == ("converged", True, 1.0)
    assert found.f == pytest.approx(expected.fun, rel=1e-9)
    np.testing.assert_allclose(found.nu, expected.x, rtol=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("start", [0.0, 1.0, 100.0])
def test_one_undamped_mass_is_best_damped_critically(method, start):
    with pytest.warns(dh.DampingWarning) as warned:
        found = dh.solve(
            dh.Problem.from_matrices([[2.0]], [[18.0]], [[1.0]]), method=method, nu0=start, engine="structured"
        )
    assert "`lower`" in str(warned[0].message)
    assert found.status == "converged"
    assert (found.nu[0], found.f) == pytest.approx((12.0, 1 / 3), rel=1e-5)


def test_two_dampers_on_one_dof_share_the_single_optimum():
    one, two = (dh.solve(dh.Problem.from_matrices(M, K, [E[1]] * k, dh.critical(0.02)), nu0=[1, 7][:k]) for k in (1, 2))
    assert (two.status, two.strict_minimum) == ("converged", False)
    assert (two.nu.sum(), two.f) == pytest.approx((one.nu[0], one.f), rel=1e-6)


def test_a_damper_on_a_node_of_every_chosen_mode_changes_nothing(load):
    study = load(beam(), ["x = 0.5"], modes=[2, 4])
    found = dh.solve(study)
    assert (found.status, found.strict_minimum) == ("converged", False)
    assert found.f == pytest.approx(study.model.energy_before, rel=1e-9)
    assert found.nu[0] < 1e4


def test_newton_leaves_a_symmetric_saddle():
    """A like pair of dampers between two light modes: one should be stiff, so that the other can work."""
    model = modal_model([1, 1.2, 3], [0.01, 0.012, 0.03], [0], [[0.1, 0.1], [1, -1], [0.5, 0.5]])
    for engine in ("frequency", "lyapunov"):
        rows = Solver(model, free_coefficients(2), Settings(engine=engine)).solve(
            np.array([[0, 1]]), np.full((1, 2), np.nan)
        )
        assert rows.strict_minimum[0]
        assert (
            np.linalg.eigvalsh(
                dense_model(model, rows.unknowns[0])[2][rows.unknowns[0] > 0][:, rows.unknowns[0] > 0]
            ).min()
            > 0
        )


@pytest.mark.parametrize("method", ["spg", "bbrma"])
def test_a_stop_that_only_the_units_cause_is_not_called_converged(method):
    problem = dh.Problem.from_matrices(1e6 * M, 1e12 * K, [E[1]], dh.critical(0.02))
    with pytest.warns(dh.DampingWarning, match="depends on the units"):
        assert dh.solve(problem, method=method, nu0=1e6).status == "stalled"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("engine", ["frequency", "structured"])
def test_running_out_of_iterations_is_reported_with_the_true_f(method, engine):
    study = dh.load_study("beam-a")
    found = dh.solve(study, method=method, engine=engine, max_iter=2)
    assert (found.status, found.n_iter, found.strict_minimum) == ("max_iter", 2, False)
    assert found.f == pytest.approx(dh.evaluate(study, found.nu).f, rel=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_where_bbrma_may_diverge_every_status_is_honest(load, method):
    found = dh.solve(load(beam(200), ["at = 25", "at = 100", "at = 150"], modes=40), method=method, nu0=1)
    assert np.isfinite([found.f, *found.nu]).all()
    assert (found.status == "converged") == (found.f == pytest.approx(9.5796696e-4, rel=1e-5))
    assert found.status == "converged" or method == "bbrma"


@pytest.mark.parametrize(
    ("nu", "gradient", "curvatures", "strict"),
    [
        ([1, 1], [0, 0], [1, 1], True),
        ([1, 1], [0, 0], [1, -1], False),
        ([1, 1], [0, 0], [1, 0], False),
        ([1, 0], [0, 1], [1, -1], True),
        ([1, 0], [0, 0], [1, 1], False),
        ([1, 2], [0, -1], [1, -1], True),
        ([1, 2], [0, 1], [1, 1], False),
    ],
)
def test_the_strict_minimum_check(nu, gradient, curvatures, strict):
    point = np.array([nu]), np.ones(1), np.array([gradient]), np.diag(curvatures)[None]
    assert is_strict_minimum(*point, np.ones((1, 2)), Region(np.zeros(2), np.full(2, 2.0), np.ones(2)))[0] == strict


@pytest.mark.filterwarnings("ignore::damp_hpc.DampingWarning")
@pytest.mark.parametrize("internal", [None, dh.critical(0.02)])
@pytest.mark.parametrize("start", [1e7, 1e12, 1e30, 1e200])
def test_an_absurd_start_ends_at_the_optimum_or_says_that_it_did_not(internal, start):
    problem = dh.Problem.from_matrices(M, K, [E[0]], internal)
    found = dh.solve(problem, nu0=start)
    assert (found.status == "converged") == (found.f == pytest.approx(dh.solve(problem).f, rel=1e-9))
    assert found.status == "converged" or start > 1e7
