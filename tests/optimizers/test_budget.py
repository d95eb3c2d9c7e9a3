"""A budget on every engine and in every method, against SciPy's SLSQP on the dense definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import HARD_KINDS, dense_model, hard_case
from scipy import optimize

import damp_hpc as dh
from damp_hpc.optimizers import compiled_steps
from damp_hpc.optimizers import newton_steps as steps
from damp_hpc.optimizers.optimality import is_strict_minimum
from damp_hpc.optimizers.region import Region
from damp_hpc.problem.variables import Variables
from damp_hpc.settings import ENGINES, METHODS, Settings, Status
from damp_hpc.sizing.solver import Solver
from damp_hpc.sizing.starts import natural_size


def building(total, **damper):
    chain = {"kind": "chain", "masses": [1, 2, 1, 3], "stiffness": [9, 7, 5, 4, 0]}
    dampers = [{"storeys": [1, 2], "count": 2, "group": "low"}, {"storeys": [3, 4], "count": 2} | damper]
    tables = {"model": chain, "internal": {"kind": "modal", "ratio": 0.02}, "damper": dampers}
    return dh.load_study(tables | ({} if total is None else {"budget": {"total": total}}))


@pytest.mark.parametrize(
    ("method", "engine"),
    [*(("newton", engine) for engine in ENGINES[1:]), ("spg", "frequency"), ("bbrma", "lyapunov")],
)
def test_a_binding_budget_matches_slsqp_and_has_its_price(method, engine):
    study, cost = building(6.0, lower=0.7), np.array([2, 1, 1])
    found = dh.solve(study, method=method, engine=engine)
    expected = optimize.minimize(
        lambda nu: dense_model(study.model, nu[[0, 0, 1, 2]], derivatives=False), [1, 1, 1], method="SLSQP", tol=1e-14,
        bounds=[(0, None), (0.7, None), (0.7, None)], constraints=optimize.LinearConstraint(cost, ub=6.0),
    )  # fmt: skip
    assert (found.status, found.strict_minimum, found.engine, found.n_fallback) == ("converged", True, engine, 0)
    assert 6.0 * (1 - 1e-9) < cost @ found.nu <= 6.0
    assert found.residual < 1e-7
    np.testing.assert_allclose(found.nu, expected.x, rtol=1e-4)
    less, more = (dh.solve(building(total, lower=0.7)).f for total in (5.999, 6.001))
    assert found.budget_price == pytest.approx((less - more) / 0.002, rel=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_budget_need_not_be_used_up(method):
    free, ample = dh.solve(building(None)), dh.solve(building(1e3), method=method)
    np.testing.assert_allclose(ample.nu, free.nu, rtol=1e-4)
    assert (ample.budget_price, free.budget_price, ample.strict_minimum) == (0, None, True)


@pytest.mark.parametrize("method", METHODS)
def test_a_budget_that_the_lower_bounds_use_up_or_pass(method):
    found = dh.solve(building(1.5, lower=0.75), method=method)
    assert (found.status, found.nu.tolist()) == ("converged", [0, 0.75, 0.75])
    with pytest.raises(dh.InputError, match="below the sum of the `lower` bounds"):
        building(1.4, lower=0.75)


@given(st.sampled_from(HARD_KINDS), st.integers(0, 50), st.floats(-2, 0.5))
def test_newton_ends_at_a_kkt_point_within_any_budget(kind, seed, log_share):
    model, nu = hard_case(kind, seed)
    k, random = len(nu), np.random.default_rng(seed)
    scale = natural_size(model, Variables(np.arange(k), 0 * nu, np.full(k, np.inf)), np.arange(k))
    total = 10**log_share * np.median(scale) * k
    box = Variables(
        np.arange(k), total / k * random.choice([0, 0.1], k), total * random.choice([0.4, np.inf], k), total
    )
    solver = Solver(model, box, Settings())
    rows = solver.solve(np.tile(np.arange(k), (3, 1)), np.array([np.nan * nu, nu, 0 * nu]))
    assert (rows.status == Status.converged).all()
    for found in rows.unknowns:
        assert sum(found) <= total
        f, gradient, _ = dense_model(model, found)
        # No feasible point is downhill: the linear programme's best corner gains nothing.
        bounds = np.column_stack(
            [np.maximum(box.lower, found / 2 - 1e-3 * total), np.minimum(box.upper, 2 * found + 1e-3 * total)]
        )
        corner = optimize.linprog(gradient * total / f, np.ones((1, k)), [1.0], bounds=bounds / total)
        assert gradient @ (corner.x * total - found) > -2e-6 * f


@given(st.integers(0, 1000))
def test_the_projection_is_the_nearest_feasible_point(seed):
    random = np.random.default_rng(seed)
    lower, cost, point = random.random(4), random.integers(3, size=4).astype(float), 4 * random.standard_normal(4)
    cost[0] = 1
    region = Region(lower, lower + random.choice([0, 1, np.inf], 4), cost, cost @ lower + random.random())
    nearest = optimize.minimize(
        lambda x: (x - point) @ (x - point), lower, jac=lambda x: 2 * (x - point), method="SLSQP", tol=1e-14,
        bounds=optimize.Bounds(region.lower, region.upper),
        constraints=optimize.LinearConstraint(cost, ub=region.budget),
    )  # fmt: skip
    np.testing.assert_allclose(region.projected(point), nearest.x, atol=1e-6)


@pytest.mark.parametrize(("across", "along", "strict"), [(-1, 1, True), (1, -1, False)])
def test_only_the_curvature_along_the_budget_counts(across, along, strict):
    hessian = across * np.ones((2, 2)) + along * np.array([[1, -1], [-1, 1]])
    region, ones = Region(np.zeros(2), np.full(2, np.inf), np.ones(2), 2.0), np.ones((1, 2))
    assert is_strict_minimum(ones, np.ones(1), -ones, hessian[None], ones, region)[0] == strict


@given(st.integers(0, 1000), st.booleans(), st.booleans())
def test_newtons_step_matches_its_twin(seed, on_budget, convex):
    random = np.random.default_rng(seed)
    nu, gradient, hessian = random.uniform(1, 2, 5), -random.random(5), random.standard_normal((5, 5))
    hessian, stretch = hessian @ hessian.T + 2 * np.eye(5) if convex else hessian + hessian.T, nu + 0.01
    walker = steps.walker_in(Region(np.zeros(5), np.full(5, np.inf), np.ones(5), nu.sum() if on_budget else np.inf))
    steps.begin(walker, nu, np.ones(5))
    steps.advance(walker, 1.0, gradient, hessian, np.inf, 9, 0.0)
    normal = on_budget * stretch / np.linalg.norm(stretch)
    slope = stretch * gradient - normal * (normal @ (stretch * gradient))
    expected = steps.newton_step_by_numpy(slope, hessian * np.outer(stretch, stretch) + np.diag(slope), normal)
    np.testing.assert_allclose(walker.walk[steps.STEP], expected, atol=1e-7)


@given(st.integers(0, 1000), st.booleans())
def test_interpreted_and_compiled_steps_give_the_same_numbers(seed, budgeted):
    """On a quartic with bounds, and with one unknown that is a spring."""
    random = np.random.default_rng(seed)
    mixing, centre, cost = random.standard_normal((5, 5)), random.uniform(-1, 3, 5), np.array([1.0, 2, 1, 1, 0])
    region = Region(np.zeros(5), np.array([np.inf, 1, 5, np.inf, 9]), cost, 4.0 if budgeted else np.inf)
    paths = []
    for own in (steps, compiled_steps):
        walker, status, path = steps.walker_in(region), steps.RUNNING, []
        own.begin(walker, np.full(5, 0.5), np.ones(5))
        while status == steps.RUNNING:
            path.append(walker.walk[steps.TRIAL].copy())
            y = mixing @ (path[-1] - centre)
            derivatives = mixing.T @ (y + y**3), mixing.T @ (mixing * (1 + 3 * y**2)[:, None])
            with np.errstate(all="ignore"):
                status = own.advance(walker, 1 + (y**2 / 2 + y**4 / 4).sum(), *derivatives, steps.NOISE, 200, 1e-7)
        assert status == steps.CONVERGED
        assert np.max(path @ cost) <= region.budget
        paths.append(path)
    np.testing.assert_array_equal(*paths)
