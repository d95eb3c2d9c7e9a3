"""Check loads, scenarios with changed keys, drift ratios and the loads of a response, on a shear building."""

import numpy as np
import pytest
from dense_model import Damper, DenseModel, chain_matrices, modal_damping
from limit_studies import DASHPOTS, DRIFT, MACHINE, MODEL, QUAKE, building
from limits_oracle import Reference
from support import ROOT

import damp_hpc as dh

pytestmark = pytest.mark.filterwarnings("error::damp_hpc.DampingWarning")
NU = np.array([2e6, 1e6, 5e5])
STOREYS = np.eye(3) - np.eye(3, k=-1)
M, K = chain_matrices(MODEL["masses"], MODEL["stiffness"])


def solve(study):
    return dh.solve(dh.load_study(study))


def evaluate(study, nu=NU, **more):
    return dh.evaluate(dh.load_study(study), nu, **more)


def drifts(M, K, C, nu=NU):
    dampers = [Damper("dashpot", *own) for own in zip(STOREYS, nu, strict=True)]
    model = DenseModel(M, K, C, dampers, influence=np.ones(3))
    return model.rms(STOREYS @ model.signals["displacement"], QUAKE)


@pytest.mark.parametrize("minimise", ["damping", "worst", "force", "sum"])
def test_a_check_load_is_reported_and_changes_no_design(minimise):
    study = building(minimise, budget={"total": 5e6})
    alone, checked = solve(study), solve(study | {"load": [MACHINE | {"check": True}, QUAKE]})
    assert (checked.f, checked.utilisation) == pytest.approx((alone.f, alone.utilisation), rel=1e-5)
    np.testing.assert_allclose(checked.values, alone.values, rtol=1e-3)
    [[(values, force)]] = Reference(study | {"load": [MACHINE]}).cases(checked.nu)
    assert [(case.load, case.check) for case in checked.cases] == [("machine", True), ("quake", False)]
    np.testing.assert_allclose(checked.cases[0].values, values, rtol=1e-6)
    np.testing.assert_allclose(checked.cases[0].force, force, rtol=1e-6)


def test_a_check_load_that_fails_draws_a_warning():
    study = building(load=[QUAKE, QUAKE | {"name": "rare", "level": 0.4, "check": True}])
    with pytest.warns(dh.DampingWarning, match="a check load fails: .*“rare”, which is 100 % over"):
        found = solve(study)
    assert (found.status, found.utilisation) == ("converged", pytest.approx(1, abs=1e-5))


def test_with_check_loads_alone_the_energy_is_minimised():
    study = building("sum", load=[QUAKE | {"check": True}], response=[DRIFT | {"limit": 1.0}], budget={"total": 3e6})
    found, energy = solve(study), solve(building("sum", load=None, response=None, budget={"total": 3e6}))
    assert (found.f, found.utilisation) == (pytest.approx(energy.f, rel=1e-8), None)
    np.testing.assert_allclose(found.values[0], drifts(M, K, modal_damping(M, K, 0.02), found.nu), rtol=1e-6)


SOFT = [3e7, 4e7, 3e7, 0.0]
RAYLEIGH = {"kind": "rayleigh", "alpha": 0.2, "beta": 1e-3}


@pytest.mark.parametrize("factors", [{}, {"stiffness": 0.7, "mass": 1.2, "nu": 0.8}])
@pytest.mark.parametrize("internal", [{}, {"ratio": 0.005}, RAYLEIGH])
@pytest.mark.parametrize("model", [{}, {"stiffness": SOFT}, {"masses": [9e4, 8e4, 2e5]}])
def test_a_scenario_has_its_own_keys_and_then_its_factors(model, internal, factors):
    found = evaluate(building(scenario=[{"name": "other", "model": model, "internal": internal, **factors}]))
    own_M, own_K = chain_matrices((MODEL | model)["masses"], (MODEL | model)["stiffness"])
    own_M, own_K = own_M * factors.get("mass", 1), own_K * factors.get("stiffness", 1)
    C = 0.2 * own_M + 1e-3 * own_K if "beta" in internal else modal_damping(own_M, own_K, internal.get("ratio", 0.02))
    expected = [drifts(M, K, modal_damping(M, K, 0.02)), drifts(own_M, own_K, C, NU * factors.get("nu", 1))]
    np.testing.assert_allclose([case.values[0] for case in found.cases], expected, rtol=1e-6)
    assert found.utilisation == pytest.approx(np.max(expected) / DRIFT["limit"], rel=1e-6)


def test_a_damping_matrix_stays_as_it_is_under_factors():
    C = 0.2 * M + 1e-3 * K
    found = evaluate(building(internal={"kind": "matrix", "file": C}, scenario=[{"stiffness": 0.7, "mass": 1.2}]))
    np.testing.assert_allclose(found.cases[1].values[0], drifts(1.2 * M, 0.7 * K, C), rtol=1e-6)


@pytest.mark.parametrize("damper", [DASHPOTS, {"at": 3, "mass": {"lower": 1e3, "upper": 6e4}}])
def test_changed_keys_give_the_design_of_the_same_factors(damper):
    keys = {"stiffness": [0.8 * k for k in MODEL["stiffness"]], "masses": [1.1 * m for m in MODEL["masses"]]}
    study = building("mass" if "mass" in damper else "damping", damper=[damper], response=[DRIFT | {"limit": 0.008}])
    first, second = (solve(study | {"scenario": [own]}) for own in ({"model": keys}, {"stiffness": 0.8, "mass": 1.1}))
    assert (first.status, first.f) == ("converged", pytest.approx(second.f, rel=1e-5))


def test_a_response_applies_to_its_loads_alone():
    comfort = {"quantity": "acceleration", "at": [3], "limit": 0.6}
    study = building(load=[QUAKE, MACHINE], response=[DRIFT | {"loads": "quake"}, comfort | {"loads": ["machine"]}])
    found = solve(study)
    [[(quake, _), (machine, _)]] = Reference(study).cases(found.nu)
    assert (found.status, found.cases[0].values[1], found.cases[1].values[0]) == ("converged", None, None)
    np.testing.assert_allclose(np.concatenate(found.values), [*quake[0], *machine[1]], rtol=1e-6)
    assert max(quake[0].max() / 0.005, machine[1][0] / 0.6) <= 1
    assert quake[1][0] > 0.6


def test_a_drift_ratio_is_the_drift_over_the_height():
    heights, ratio = np.array([4.5, 3.0, 3.5]), {"quantity": "drift-ratio", "limit": 0.0015}
    responses = [ratio | {"storeys": [3, 1]}, ratio | {"at": 3}, ratio | {"between": [[1, 3], ["ground", 2]]}]
    study = building(model=MODEL | {"heights": heights}, scenario=[{"model": {"heights": 2 * heights}}])
    found = evaluate(study | {"response": responses})
    moved = [DRIFT | {"storeys": [3, 1]}, {"quantity": "displacement", "at": 3}]
    moved.append({"quantity": "displacement", "between": [[1, 3], [2, "ground"]]})
    expected = np.concatenate(evaluate(building(response=moved)).values) / [3.5, 4.5, 11.0, 6.5, 7.5]
    np.testing.assert_allclose([np.concatenate(case.values) for case in found.cases], [expected, expected / 2], 1e-7)

    by_ratio = solve(study | {"response": [ratio | {"storeys": "all"}]})
    assert by_ratio.f == pytest.approx(solve(building(response=[DRIFT | {"limit": 0.0015 * heights}])).f, rel=1e-5)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::damp_hpc.DampingWarning")
def test_a_frames_heights_come_from_its_nodes():
    files = {"mass": "mas.gz", "stiffness": "sti.gz", "dof_map": "dof", "nodes": "inp"}
    model = {key: str(ROOT / f"data/designs/frame/frame.{ending}") for key, ending in files.items()}
    pairs = [["2011:UX", "ground"], ["3011:UX", "2011:UX"], ["4011:UX", "7011:UX"]]
    responses = [
        {"quantity": quantity, "between": pairs, "limit": 0.01} for quantity in ("displacement", "drift-ratio")
    ]
    study = building(
        model=model | {"kind": "matrices", "basis": 30}, damper=[{"along": [[112, 2013]], "brace": 4e8}],
        load=[QUAKE | {"direction": "UX"}], response=responses,
    )  # fmt: skip
    moved, ratios = evaluate(study, 1e6).values
    np.testing.assert_allclose(moved / ratios, [3.5, 3.5, 10.5], rtol=1e-6)


@pytest.mark.parametrize("ratio", [1e-3, 1e-5, 1e-7])
@pytest.mark.parametrize("hz", [[0.0, 50.0], [0.01, 1.7, 900.0]])
def test_a_very_narrow_peak_is_found(ratio, hz):
    """The damper stands still in the second mode of three equal masses between walls, so that peak is 1/(2ζω²) φ²."""
    study = building(
        model={"kind": "chain", "masses": [1.0] * 3, "stiffness": [100.0] * 4}, damper=[{"at": 2}],
        internal={"kind": "modal", "ratio": ratio}, load=[{"kind": "force", "at": 1, "hz": hz, "amplitude": 1.0}],
        response=[{"quantity": "displacement", "at": 3, "limit": 1.0}],
    )  # fmt: skip
    found = evaluate(study, 5.0)
    assert found.values[0][0] == pytest.approx(0.5 / (2 * ratio * 200), rel=10 * ratio + 1e-6)
