"""Seeded mixes of devices, loads and responses, through the public functions, against the dense oracle."""

from dataclasses import replace

import numpy as np
import pytest
from design_oracle import random_design

import damp_hpc as dh

# Each count of dampers has kernels of its own, so the seeds keep to two counts.
SEEDS = [seed for seed in range(110) if len(random_design(seed).nu) in (2, 5)]
pytestmark = pytest.mark.filterwarnings("ignore:unstable on a bound")


class Case:
    """A design in terms of the study's unknowns: each coefficient, then each spring."""

    def __init__(self, design):
        self.design, self.study = design, dh.load_study(design.study)
        self.variables = self.study.problem.variables
        self.count, self.point = self.variables.coefficients, np.zeros(self.variables.size)
        self.point[self.variables.source] = design.parameters

    def f(self, unknowns):
        return self.design.oracle.at(unknowns[self.variables.source]).f

    def evaluate(self, unknowns, engine=None):
        nu, spring = np.split(unknowns, [self.count])
        return dh.evaluate(self.study, nu, spring=spring if len(spring) else None, engine=engine)

    def engines(self):
        oracle = self.design.oracle
        spectrum = (oracle.spectrum or {}).get("spectrum")
        plain = spectrum is None and np.isinf(oracle.brace).all() and not oracle.mass.any()
        return {
            "frequency": oracle.damping.any(),
            "lyapunov": spectrum != "table",
            "structured": plain,
            "lapack": plain,
        }


def log_slopes(function, point, count, step=1e-5):
    """x_i ∂/∂x_i of the function, for the first `count` entries of x."""
    steps = step * np.eye(len(point))[:count]
    return np.array([(function(point * (1 + own)) - function(point * (1 - own))) / (2 * step) for own in steps])


@pytest.mark.parametrize("seed", SEEDS)
def test_every_engine_agrees_with_the_oracle_or_is_refused(seed):
    case = Case(random_design(seed))
    point, nu, f = case.point, case.point[: case.count], case.f(case.point)
    gradient = log_slopes(case.f, point, case.count)
    for engine, serves in case.engines().items():
        if not serves:
            with pytest.raises(dh.InputError, match=f"the {engine} engine cannot serve this problem: it "):
                case.evaluate(point, engine)
            continue
        found = case.evaluate(point, engine)
        assert (found.engine, found.f) == (engine, pytest.approx(f, rel=1e-7))
        assert found.gradient * nu == pytest.approx(gradient, abs=1e-6 * f)
        hessian = log_slopes(lambda x, engine=engine: case.evaluate(x, engine).gradient, point, case.count)
        assert found.hessian * np.outer(nu, nu) == pytest.approx(hessian * nu, abs=1e-5 * f)


def assert_rms_agree(design):
    case, oracle = Case(design), design.oracle
    found, expected = case.evaluate(case.point), oracle.at(design.parameters)
    assert found.f == pytest.approx(expected.f, rel=1e-7)
    np.testing.assert_allclose(found.rms, expected.responses, rtol=1e-7)
    for name in ("force", "stroke", "velocity"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), rtol=1e-7, err_msg=name)
    bare = replace(oracle, mass=0 * oracle.mass, brace=oracle.brace + np.inf)
    before = bare(0 * design.nu).responses if oracle.damping.any() else np.inf
    np.testing.assert_allclose(found.rms_before, before, rtol=1e-7)


LOADED = [seed for seed in SEEDS if "load" in random_design(seed).study]


@pytest.mark.parametrize("seed", LOADED)
def test_rms_values(seed):
    assert_rms_agree(random_design(seed))


@pytest.mark.parametrize("seed", LOADED[::2])
def test_zero_weights_and_idle_dashpots(seed):
    design = random_design(seed)
    design.oracle.weights[1:] = 0
    design.study["response"]["weights"] = design.oracle.weights
    if design.oracle.damping.any():
        design.nu[design.oracle.mass == 0] = 0
    assert_rms_agree(design)


@pytest.mark.parametrize("seed", LOADED)
def test_very_light_damping(seed):
    """Below 1e-4 the frequency engine may decline, and under a table no other engine can stand in."""
    design = random_design(seed)
    oracle, ratio = design.oracle, 1e-4 if design.study["load"]["spectrum"] == "table" else 1e-6
    alpha = 2 * ratio * np.sqrt(np.linalg.eigvals(np.linalg.solve(oracle.M, oracle.K)).real.max())
    design.study["internal"], oracle.damping = {"kind": "rayleigh", "alpha": alpha, "beta": 0}, alpha * oracle.M
    assert_rms_agree(design)


@pytest.mark.filterwarnings("ignore:a tuned mass does best")
@pytest.mark.parametrize("budgeted", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.slow
def test_a_solution_is_a_kkt_point_of_the_oracle(seed, budgeted):
    design = random_design(seed)
    total = design.nu.sum() if budgeted else np.inf
    design.study["budget"] = {"total": total} if budgeted else None
    case = Case(design)
    found, variables = dh.solve(case.study), case.variables
    best, price = variables.joined(found.nu, found.spring, found.mass), found.budget_price or 0.0
    f, spent = case.f(best), variables.cost @ best
    assert (found.status, found.f) == ("converged", pytest.approx(f, rel=1e-7))
    assert f <= case.f(case.point) * (1 + 1e-12)  # which may be the optimum, but for rounding
    assert spent <= total
    assert price == 0 or (price > 0 and spent == pytest.approx(total))

    slopes = (log_slopes(case.f, best, len(best), 2e-6) + price * variables.cost * best) / f
    on_top = np.flatnonzero(found.nu == variables.upper)
    slopes[on_top] = np.maximum(slopes[on_top], 0)
    assert slopes == pytest.approx(0, abs=1e-5)
    for idle in np.flatnonzero(best == 0):
        step = 1e-4 * case.point * np.eye(len(best))[idle]
        assert case.f(best + step) + price * variables.cost @ step >= f * (1 - 1e-12)
