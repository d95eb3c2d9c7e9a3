"""Braces and bounds for each place, springs, masses, catalogues and the energy, against the dense model."""

from itertools import product

import numpy as np
import pytest
from dense_model import Damper, DenseModel, chain_matrices, modal_damping
from limit_studies import DASHPOTS, DRIFT, MACHINE, MODEL, building
from limits_oracle import Reference
from scipy import optimize

import damp_hpc as dh

pytestmark = pytest.mark.filterwarnings("error::damp_hpc.DampingWarning")
STOREYS = np.eye(3) - np.eye(3, k=-1)
M, K = chain_matrices(MODEL["masses"], MODEL["stiffness"])
ROOF = {"kind": "tuned-mass", "at": 3, "mass": 8e3, "upper": 1e5}


def solve(study):
    found = dh.solve(dh.load_study(study))
    assert found.status == "converged"
    return found


@pytest.mark.parametrize("minimise", ["damping", "worst", "sum", "force"])
def test_lists_of_braces_and_bounds_are_a_table_for_each_place(minimise):
    lists = {"storeys": [3, 1, 2], "brace": [1e8, 4e8, 2e8], "lower": [3e5, 0.0, 0.0], "upper": [4e6, 1.2e6, 4e6]}
    apart = building(minimise, damper=[dict(zip(lists, own, strict=True)) for own in zip(*lists.values(), strict=True)])
    found = solve(apart | {"damper": [lists | {"count": "all"}]})
    pieces, uses = Reference(apart).judged(found.nu)
    assert (found.f, found.f) == pytest.approx((solve(apart).f, pieces.max()), rel=1e-5)
    assert uses.max() <= 1
    assert (lists["lower"] <= found.nu).all()
    assert (found.nu <= lists["upper"]).all()


@pytest.mark.parametrize(("spring", "held"), [(5e5, 5e5), ({"upper": 4e5}, 4e5), ({"lower": 1.2e6}, 1.2e6)])
@pytest.mark.parametrize("minimise", ["worst", "sum"])
def test_a_fixed_or_bounded_spring_leaves_the_best_dashpot(minimise, spring, held):
    drift = DRIFT | {"limit": 1.0}
    study = building(minimise, damper=[ROOF | {"spring": spring}], response=[drift])
    found, reference = solve(study), Reference(study)
    least = optimize.minimize_scalar(lambda nu: reference.judged(np.array([nu, held]))[0].max(), bounds=(1e3, 1e5))
    assert (found.spring[0], found.f) == pytest.approx((held, least.fun), rel=1e-5)


@pytest.mark.slow
def test_a_mass_budget_counts_fixed_and_optimised_masses():
    fixed = ROOF | {"at": 2, "mass": 3e3}
    study = building("worst", damper=[ROOF | {"mass": {"lower": 1e3, "upper": 3e4}}, fixed], budget={"mass": 1.1e4})
    found = solve(study)
    np.testing.assert_allclose(found.mass, [8e3, 3e3], rtol=1e-5)
    assert found.mass.sum() <= 1.1e4
    assert found.f == pytest.approx(solve(building("worst", damper=[ROOF, fixed])).f, rel=1e-4)


@pytest.mark.slow
def test_too_small_a_mass_budget_is_infeasible():
    study = building("mass", damper=[ROOF | {"mass": {"upper": 6e4}}], response=[DRIFT | {"limit": 0.008}])
    least = solve(study).f
    assert solve(study | {"budget": {"mass": 1.01 * least}}).f == pytest.approx(least, rel=1e-4)
    found = dh.solve(dh.load_study(study | {"budget": {"mass": 0.9 * least}}))
    assert (found.status, found.f, found.mass[0]) == ("infeasible", np.inf, pytest.approx(0.9 * least, rel=1e-4))


@pytest.mark.parametrize("total", [4e6, 1e8])
@pytest.mark.parametrize("minimise", ["damping", "worst", "sum", "force"])
def test_a_catalogue_gives_the_best_of_all_its_combinations(minimise, total):
    sizes = [4e5, 1.1e6, 2.5e6]
    study = building(minimise, damper=[DASHPOTS | {"sizes": sizes}], budget={"total": total})
    reference, found = Reference(study), solve(study)
    each = [reference.judged(np.array(nu)) for nu in product([0.0, *sizes], repeat=3) if sum(nu) <= total]
    assert set(found.nu) <= {0.0, *sizes}
    assert found.f == pytest.approx(min(f.max() for f, uses in each if minimise == "worst" or uses.max() <= 1), 1e-6)


@pytest.mark.slow
def test_a_catalogue_with_the_least_mass():
    roof = ROOF | {"mass": {"lower": 1e3, "upper": 6e4}}
    study = building("mass", load=[MACHINE], response=[DRIFT | {"limit": 0.006}])
    each = [
        dh.solve(dh.load_study(study | {"damper": [roof | {"lower": nu, "upper": nu}]})).f for nu in (5e3, 2e4, 6e4)
    ]
    assert solve(study | {"damper": [roof | {"sizes": [5e3, 2e4, 6e4]}]}).f == pytest.approx(min(each), rel=1e-4)


def free(dampers, stiffness=1.0, mass=1.0):
    own = mass * M, stiffness * K
    return DenseModel(*own, modal_damping(*own, 0.02), dampers, influence=np.ones(3))


def dashpots(nu):
    return [Damper("dashpot", *own) for own in zip(STOREYS, nu, strict=False)]


def test_the_energy_is_least_in_its_worst_scenario():
    scenarios = [{"stiffness": 0.8, "mass": 1.1, "nu": 0.9}, {"lose": 1}]
    study = building("sum", load=None, response=None, scenario=scenarios, budget={"total": 2e6})
    found = solve(study | {"damper": [DASHPOTS | {"storeys": [1, 2], "count": 2}]})

    def worst(first):
        nu = np.array([first, 2e6 - first])
        states = free(dashpots(0.9 * nu), 0.8, 1.1), free(dashpots(nu * [1, 0])), free(dashpots(nu * [0, 1]))
        return max(state.energy(2) for state in states)

    least = optimize.minimize_scalar(worst, bounds=(0, 2e6))
    assert (found.f, found.nu[0]) == pytest.approx((least.fun, least.x), rel=1e-4)


def test_the_energy_is_least_under_a_floor_on_damping():
    study = building("sum", load=None, response=None, budget={"total": 2e6}, objective={"modes": 3})
    study["damper"] = [DASHPOTS | {"storeys": [1, 2], "count": 2}]
    plain = solve(study)
    floor = [1e-3, 1.2 * plain.damping_ratios[1], 1e-3]
    found = solve(study | {"response": [{"quantity": "damping-ratio", "limit": floor}]})
    model = free(dashpots(found.nu))
    second = sorted(model.poles(), key=abs)[2]
    assert (found.f, -second.real / abs(second)) == pytest.approx((model.energy(3), floor[1]), rel=1e-5)
    assert found.f > plain.f


@pytest.mark.slow
def test_the_energy_with_optimised_masses():
    masses = ROOF | {"at": [2, 3], "count": 2, "mass": {"lower": 500.0, "upper": 2e4}}
    found = solve(building("sum", load=None, response=None, damper=[masses], budget={"mass": 1e4}))

    def energy(x):
        nu, spring, share = x[:2] * found.nu, x[2:4] * found.spring, x[4] * found.mass[0]
        each = zip(np.eye(3)[1:], nu, spring, [share, 1e4 - share], strict=True)
        return free([Damper("tuned-mass", *own) for own in each]).energy(2)

    least = optimize.minimize(energy, np.ones(5), bounds=[(0.7, 1.3)] * 4 + [(max(0.7, 500 / found.mass[0]), 1.05)])
    assert (found.f, found.f) == pytest.approx((energy(np.ones(5)), least.fun), rel=1e-4)
