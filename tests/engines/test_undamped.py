"""The sum over the roots that serves sweeps and searches with no internal damping."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import HARD_KINDS, dense, hard_case, modal_model

import damp_hpc as dh
from damp_hpc.api import solver_for
from damp_hpc.engines.eigen.engine import EigenEngine
from damp_hpc.engines.eigen.structured import StructuredSolver
from damp_hpc.engines.undamped.engine import UndampedEngine
from damp_hpc.problem.stability import missed_modes


def undamped(omega, chosen, R):
    return modal_model(omega, np.zeros(len(omega)), chosen, R).system(np.arange(R.shape[1]))


def assert_close(point, f, gradient, nu):
    assert point.f == pytest.approx(f, rel=1e-8)
    np.testing.assert_allclose(point.gradient * nu, gradient * nu, rtol=1e-7, atol=1e-7 * f)


@pytest.mark.parametrize("nu", [1e-6, 0.3, 5.0, 7.0, 1e4])
def test_one_mass_has_a_closed_form(nu):
    point = UndampedEngine(undamped([3.0], [0], np.ones((1, 1)))).evaluate(np.array([nu]))
    assert_close(point, 1 / nu + nu / 36, np.array([1 / 36 - 1 / nu**2]), nu)
    assert point.hessian()[0, 0] * nu**2 == pytest.approx(2 / nu, abs=1e-6 * point.f)


def test_a_critically_damped_mass_is_declined():
    assert UndampedEngine(undamped([3.0], [0], np.ones((1, 1)))).evaluate(np.array([6.0])) is None


def test_hard_cases_are_right_or_declined():
    answers = []
    for kind, seed in ((kind, seed) for kind in HARD_KINDS for seed in range(6)):
        model, nu = hard_case(kind, seed)
        system = undamped(model.omega, model.chosen, model.shapes.T)
        if not missed_modes(system, nu > 0):
            with np.errstate(all="ignore"):
                answers.append(point := UndampedEngine(system).evaluate(nu))
            if point is not None:
                assert_close(point, *dense(model.omega, system.gamma, model.chosen, system.R, nu)[:2], nu)
    assert len(answers) > 80
    assert answers.count(None) < len(answers) / 5


@given(st.integers(0, 10_000), st.sampled_from([1.0, 2.0]), st.integers(1, 5))
def test_many_modes_match_the_structured_engine_along_a_path(seed, power, k):
    random = np.random.default_rng(seed)
    modes = np.arange(1, random.integers(60, 300))
    R, chosen = np.sin(np.outer(modes, np.pi * random.uniform(0.02, 0.98, k))), np.arange(random.integers(1, 40))
    system = undamped(modes**power, chosen, R)
    engine, other = UndampedEngine(system), EigenEngine(StructuredSolver(system))
    nu, answers = 10 ** random.uniform(-2, -0.4, k) * len(chosen) ** (power - 1), 0
    for reach in (0.0, 0.4, 0.001, 1.0):
        nu = nu * 10 ** random.uniform(-reach, reach / 2, k)
        point, expected = engine.evaluate(nu), other.evaluate(nu)
        if point is not None and expected is not None:
            answers += 1
            assert_close(point, expected.f, expected.gradient, nu)
    assert answers


@pytest.mark.parametrize("count", [1, 3, 6])
def test_a_sweeps_rows_end_at_the_dense_solves_minima(count):
    places = {"x": np.sort(np.random.default_rng(count).uniform(0.02, 0.98, 8)).tolist(), "count": count}
    tables = {"model": {"kind": "beam", "dofs": 150}, "internal": {"kind": "modal", "ratio": 0.0}}
    study = dh.load_study(tables | {"objective": {"modes": 6}, "damper": [places]})
    solver, placements = solver_for(study, study.settings), study.problem.candidates.sample(np.random.default_rng(0), 3)
    rows = solver.solve(placements, np.full((3, count), np.nan))
    assert rows.strict_minimum.all()
    assert not rows.n_fallback.any()
    for placement, nu, f in zip(placements, rows.unknowns, rows.f, strict=True):
        own = solver.objective(placement)
        rough = own(nu).hessian()
        assert own.criterion.last_engine == "undamped"
        exact, free = solver_for(study, study.settings.overridden(engine="lyapunov")).objective(placement)(nu), nu > 0
        hessian = exact.hessian()[np.ix_(free, free)]
        assert f == pytest.approx(exact.f, rel=1e-8)
        assert np.abs(np.linalg.solve(hessian, exact.gradient[free]) / nu[free]).max() < 1e-5
        assert np.abs((rough - exact.hessian()) * np.outer(nu, nu)).max() < 1e-3 * f
