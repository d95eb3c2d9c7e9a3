"""The studies of data/designs/limits.json, and seeded ones against the dense model."""

import json

import numpy as np
import pytest
from limits_oracle import Reference, limits_study
from support import ROOT, strict_json

import damp_hpc as dh
from damp_hpc.criteria.assessment import situations_of
from damp_hpc.sizing.case_program import PlacedCases

FOLDER = ROOT / "data/designs"
EXPECTED = json.loads((FOLDER / "limits.json").read_text())
SLOW = ("absorber-decay", "footbridge-mass")


@pytest.mark.parametrize("name", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in EXPECTED])
def test_solve_reaches_the_known_optimum(cli, name):
    status, out, err = cli("solve", FOLDER / f"{name}.toml", "--json")
    found = strict_json(out)
    assert (status, found["status"], err) == (0, "converged", "")
    assert found["f"] == pytest.approx(EXPECTED[name]["f"], rel=2e-3)
    assert found["utilisation"] <= 1 or found["utilisation"] == pytest.approx(found["f"], rel=1e-6)


@pytest.mark.parametrize("name", [name for name in EXPECTED if "nu" in EXPECTED[name]])
def test_evaluate_gives_the_known_values(cli, name):
    expected = EXPECTED[name]
    sizes = [
        word
        for key in ("nu", "spring", "mass")
        if key in expected
        for word in (f"--{key}", ",".join(map(str, expected[key])))
    ]
    status, out, _ = cli("evaluate", FOLDER / f"{name}.toml", *sizes, "--json")
    found = strict_json(out)
    assert (status, found["f"]) == (0, pytest.approx(expected["f"], rel=1e-3))
    for own, known in zip(found["values"], expected.get("values", found["values"]), strict=True):
        assert own == pytest.approx(known, rel=1e-3)


def test_the_least_peak_is_nishihara_and_asamis():
    found = dh.solve(dh.load_study(FOLDER / "absorber-peak.toml"))
    frequency = 2 * np.pi * found.tuned_hz[0]
    assert (found.f, frequency) == pytest.approx((6.407921, 0.952372), rel=1e-6)
    assert found.nu[0] / (2 * 0.05 * frequency) == pytest.approx(0.133938, rel=1e-4)
    assert (found.values_before, found.mass) == ([np.inf], [0.05])


def as_arguments(reference, x):
    nu, spring, mass = np.split(x, np.cumsum([len(reference.dampers), len(reference.tuned)]))
    return {"nu": nu, "spring": spring if len(spring) else None, "mass": mass if len(mass) else None}


@pytest.mark.parametrize("seed", range(40))
def test_every_case_agrees_with_the_dense_model(seed, recwarn):
    reference = Reference(limits_study(seed))
    x, study = reference.start(np.random.default_rng(seed)), dh.load_study(reference.study)
    found, expected = (
        dh.evaluate(study, **as_arguments(reference, x)),
        [case for own in reference.cases(x) for case in own],
    )
    for case, (values, force) in zip(found.cases, expected, strict=True):
        for own, known in zip([*case.values, case["force"]], [*values, force], strict=True):
            np.testing.assert_allclose(own, known, rtol=1e-6)
    pieces, uses = reference.judged(x)
    assert found.f == pytest.approx(pieces.max(), rel=2e-6)
    assert found.utilisation == (pytest.approx(uses.max(), rel=1e-6) if len(uses) else None)
    assert not recwarn.list


@pytest.mark.parametrize("seed", [seed for seed in range(40) if seed % 5 != 4])  # a sum may have no cases
def test_every_piece_has_its_exact_derivatives(seed):
    reference = Reference(limits_study(seed))
    x, study = reference.start(np.random.default_rng(seed)), dh.load_study(reference.study)
    plan = study.plan(study.settings)
    placed = PlacedCases(plan.cases, situations_of(plan.cases, plan.model, plan.candidates.first), plan.variables)
    placed.settle(x)
    (values, slopes), step = placed(x), 1e-4
    differences = np.column_stack([placed(x * (1 + h))[0] - placed(x * (1 - h))[0] for h in step * np.eye(len(x))])
    known = slopes.any(axis=1) & (values > 0)  # the low parts of a curve have no slopes
    assert known.sum() > 2
    np.testing.assert_allclose((slopes * x - differences / (2 * step))[known] / values[known, None], 0, atol=2e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::damp_hpc.DampingWarning")
@pytest.mark.parametrize("seed", range(10))
def test_the_optimum_is_no_worse_than_scipys_and_breaks_no_limit(seed):
    reference = Reference(limits_study(seed))
    found = dh.solve(dh.load_study(reference.study))
    pieces, uses = reference.judged(reference.unknowns(found))
    assert (found.status, found.f) == ("converged", pytest.approx(pieces.max(), rel=2e-6))
    assert reference.study["objective"]["minimise"] == "worst" or uses.max(initial=0) <= 1
    assert found.f <= reference.least(2) * 1.0001 < np.inf
