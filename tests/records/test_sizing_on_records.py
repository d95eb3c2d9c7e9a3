"""`solve` under records: its limits hold in the ODE solution, and nothing cheaper nearby meets them."""

from itertools import product

import numpy as np
import pytest
from history_oracle import Damper
from record_studies import DRIFTS, MOTIONS, STOREYS, building, exact, shaking

import damp_hpc as dh
from damp_hpc.criteria.assessment import situations_of
from damp_hpc.sizing.case_program import PlacedCases

pytestmark = pytest.mark.filterwarnings("error::damp_hpc.DampingWarning")
BRACED = {"storeys": [1, 2], "count": "all", "exponent": 0.5, "brace": 4e6}
LIMIT = 0.012


def limited(minimise, damper=BRACED, limit=LIMIT, combine="mean", **more):
    return dh.load_study(building([damper], shaking(2, combine=combine), [DRIFTS | {"limit": limit}], minimise, **more))


def drifts(sizes, how=np.mean):
    dampers = [Damper("dashpot", row, size, 0.5, 4e6) for row, size in zip(STOREYS, sizes, strict=False) if size]
    return how([exact(dampers, MOTIONS[[i]])[:3] for i in (0, 1)], axis=0)


@pytest.mark.parametrize("combine", ["mean", "max"])
@pytest.mark.parametrize("minimise", ["damping", "force"])
def test_the_cheapest_design_just_meets_its_limit(minimise, combine):
    study = limited(minimise, combine=combine)
    found = dh.solve(study)
    assert (found.status, found.engine) == ("converged", "time-history")
    assert 0.999 < found.utilisation <= 1
    assert drifts(found.nu, getattr(np, combine)).max() == pytest.approx(LIMIT, rel=1e-3)
    assert found.f == pytest.approx((found.nu if minimise == "damping" else found.force).sum(), rel=1e-3)
    for step in 0.05 * found.nu.sum() * np.array([[1, -1], [-1, 1], [1, -2], [-2, 1]]):
        other = dh.evaluate(study, np.maximum(found.nu + step, 0))
        assert other.utilisation > 1 or other.f > 0.999 * found.f


@pytest.mark.parametrize("minimise", ["sum", "worst"])
def test_a_budget_is_shared_out_best(minimise):
    study = limited(minimise, limit=1.0 if minimise == "sum" else LIMIT, budget={"total": 1e4})
    found = dh.solve(study)
    assert found.nu.sum() == pytest.approx(1e4, rel=1e-3)
    assert found.nu.sum() <= 1e4
    assert found.f <= 1.001 * min(dh.evaluate(study, [own, 1e4 - own]).f for own in np.linspace(0, 1e4, 11))


def test_a_catalogue_against_every_combination():
    sizes = [2e3, 5e3, 1.1e4, 2.3e4]
    found = dh.solve(limited("damping", BRACED | {"sizes": sizes}))
    study = limited("damping")
    assert found.f == min(
        sum(own) for own in product([0, *sizes], repeat=2) if dh.evaluate(study, own).utilisation <= 1
    )
    assert drifts(found.nu).max() <= LIMIT


def test_too_small_a_budget_is_infeasible():
    found = dh.solve(limited("damping", budget={"total": 500.0}))
    assert (found.status, found.f) == ("infeasible", np.inf)
    assert found.utilisation == pytest.approx(drifts(found.nu).max() / LIMIT, rel=1e-3)


@pytest.mark.slow
def test_the_lightest_tuned_mass():
    limit = 0.85 * drifts([]).max()
    found = dh.solve(limited("mass", {"at": 3, "mass": {"lower": 10.0, "upper": 2000.0}, "lower": 100.0}, limit))
    damper = Damper("tuned-mass", np.eye(3)[2], found.nu[0], 1.0, np.inf, found.spring[0], found.mass[0])
    assert found.status == "converged"
    assert found.utilisation <= 1
    assert np.mean([exact([damper], MOTIONS[[i]])[:3] for i in (0, 1)], axis=0).max() == pytest.approx(limit, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_converged_design_is_within_all_its_limits(seed):
    rng = np.random.default_rng(seed)
    damper = {"storeys": "all", "count": "all", "exponent": rng.choice([0.15, 0.4, 1.0, 1.8]), "brace": 1e7}
    responses = [
        DRIFTS | {"limit": rng.uniform(0.013, 0.015) * (0.8, 1)[seed % 2]},
        {"quantity": "force", "limit": 2e4},
    ]
    load, scenario = shaking(3, combine=("mean", "max")[seed % 2]), [{"nu": 0.8}, {"lose": 1}, {"mass": 1.1}][seed % 3]
    found = dh.solve(dh.load_study(building([damper], load, responses, "damping", scenario=[scenario])))
    assert found.status == "converged"
    assert 0.998 < found.utilisation <= 1


@pytest.mark.parametrize("combine", ["mean", "max"])
def test_the_slopes_of_every_piece(combine):
    dampers = [
        BRACED | {"upper": 1e6},
        {"at": 3, "mass": {"lower": 10.0, "upper": 500.0}, "exponent": 1.5},
        {"storeys": 3, "kind": "tvmd", "inertance": 100.0},
    ]
    responses = [DRIFTS | {"limit": 1.0}, {"quantity": "force", "limit": 1.0}, {"quantity": "stroke", "limit": 1.0}]
    scenarios = [{"nu": 0.8, "mass": 1.2}, {"lose": 1}]
    study = dh.load_study(building(dampers, shaking(2, combine=combine), responses, scenario=scenarios))
    design = dh.evaluate(study, [8e3, 5e3, 900.0, 700.0], spring=[4e4, 6e4], mass=150.0)
    plan, x = design.plan, design.unknowns
    situations = situations_of(plan.cases, plan.model, design.placement)
    placed = PlacedCases(plan.cases, situations, plan.variables, np.zeros(4), lambda: None)
    placed.settle(x)
    values, slopes = placed(x)
    known = np.transpose([(placed(x + step)[0] - placed(x - step)[0]) / 2e-6 for step in np.diag(1e-6 * x)])
    assert (np.abs(slopes * x - known) <= 1e-3 * values[:, None]).all()
