"""What `evaluate` says under records, against ODE solutions in physical coordinates."""

import numpy as np
import pytest
from history_oracle import Case, Damper, histories
from record_studies import (
    ACCELERATIONS,
    DRIFTS,
    HEIGHTS,
    MOTIONS,
    OUTPUTS,
    STEP,
    STOREYS,
    K,
    M,
    building,
    exact,
    modal_damping,
    shaking,
    signals,
)  # fmt: skip

import damp_hpc as dh

pytestmark = pytest.mark.filterwarnings("error::damp_hpc.DampingWarning")
BRACED = {"storeys": [1, 2], "count": "all", "exponent": 0.5, "brace": 4e6, "upper": 1e6}
SIZES = [8e3, 5e3]


def braced(sizes=SIZES):
    return [Damper("dashpot", row, size, 0.5, 4e6) for row, size in zip(STOREYS, sizes, strict=False)]


def evaluated(tables, nu=SIZES, **more):
    return dh.evaluate(dh.load_study(tables), nu, **more)


def agree(found, known):
    np.testing.assert_allclose(found, known, rtol=1e-3)


@pytest.mark.parametrize(("exponent", "brace"), [(None, None), (0.3, 3e6), (0.6, None), (2.0, 3e6)])
@pytest.mark.parametrize("kind", ["dashpot", "tuned-mass", "tid", "tvmd"])
def test_each_device(kind, exponent, brace):
    hangs, tuned = kind == "tuned-mass", kind != "dashpot"
    table = {"kind": kind, "upper": 1e6} | ({"at": 3, "mass": 200.0} if hangs else {"storeys": 2})
    table |= {"inertance": 200.0} if tuned and not hangs else {}
    table |= {key: value for key, value in (("exponent", exponent), ("brace", brace)) if value}
    nu = (800 if tuned else 2e4) * 0.1 ** (1 - (exponent or 1))
    place = np.eye(3)[2] if hangs else STOREYS[1]
    damper = Damper(kind, place, nu, exponent or 1.0, brace or np.inf, 5e4 * tuned, 200.0 * tuned)
    found = evaluated(building([table]), nu, spring=5e4 if tuned else None)
    agree(signals(found), exact([damper]))
    agree(np.concatenate(found.values_before), exact([])[:6])


@pytest.mark.parametrize(("combine", "how"), [("mean", np.mean), ("max", np.max), (None, np.max)])
def test_records_are_scaled_and_combined(combine, how):
    load = shaking(2, scale=[1.0, -2.5]) | ({"combine": combine} if combine else {})
    found = evaluated(building([BRACED], load))
    known = np.array([exact(braced(), scale * MOTIONS[[i]]) for i, scale in enumerate([1.0, -2.5])])
    spread = found.cases[0].records
    agree(np.hstack([*spread.values, spread.force, spread.stroke, spread.velocity]), known)
    agree(signals(found), how(known, axis=0))
    assert found.f == pytest.approx((how(known, axis=0)[:6] ** 2).sum(), rel=2e-3)
    assert (spread.combine, spread.names) == (combine or "max", ["record 1", "record 2"])


def test_a_recorded_force_is_a_case_at_each_place():
    pushing = {"kind": "force", "at": [1, 3], "records": [3e3 * MOTIONS[1]], "step": STEP}
    with pytest.warns(dh.DampingWarning, match="some peaks had not settled"):  # one velocity
        found = evaluated(building([BRACED], [shaking(), pushing]))
    agree(signals(found.cases[0]), exact(braced()))
    for case, dof in zip(found.cases[1:], (0, 2), strict=True):
        known = exact(braced(), 3e3 * MOTIONS[[1]], np.eye(3)[:, [dof]], ground=False)
        agree(signals(case)[:-2], known[:-2])
        np.testing.assert_allclose(case.velocity, known[-2:], rtol=max(1e-3, case.records.error))


def test_scenarios():
    scenarios = [{"stiffness": 0.8}, {"mass": 1.3}, {"nu": 0.7, "lose": 1}]
    found = evaluated(building([BRACED], scenario=scenarios))
    agree(signals(found.cases[1]), exact(braced(), stiffness=0.8 * K))
    agree(signals(found.cases[2]), exact(braced(), mass=1.3 * M))
    for case, kept in zip(found.cases[3:], (1, 0), strict=True):
        known = exact([braced(0.7 * np.array(SIZES))[kept]])
        agree(np.concatenate(case.values), known[:6])
        agree([case.force, case.stroke], np.outer(known[6:8], np.eye(2)[kept]))
        assert np.abs(found.time_history(case=5 - kept).force).max(axis=1) == pytest.approx(case.force, rel=5e-3)
    agree(
        found.values_before[0],
        np.max([exact([], mass=m, stiffness=k)[:3] for m, k in [(M, K), (M, 0.8 * K), (1.3 * M, K)]], 0),
    )


def test_drift_ratios_forces_and_strokes_as_limits():
    responses = [
        {"quantity": "force", "limit": 1e3},
        {"quantity": "drift-ratio", "storeys": "all", "limit": 0.01},
        {"quantity": "stroke", "limit": 0.1},
        ACCELERATIONS,
    ]
    found, known = evaluated(building([BRACED], responses=responses)), exact(braced())
    agree(np.concatenate(found.values), [*known[6:8], *known[:3] / HEIGHTS, *known[8:10], *known[3:6]])
    agree(found.utilisation, known[6:8].max() / 1e3)


def test_two_directions_with_tuned_masses_and_absolute_accelerations(tmp_path):
    coupling = np.array([[1.0, 0.3], [0.3, 1.5]])
    mass, stiffness = np.kron(M, np.eye(2)), np.kron(K, coupling)
    (tmp_path / "names.dof").write_text("".join(f"{node}.{axis}\n" for node in (1, 2, 3) for axis in (1, 2)))
    model = {"kind": "matrices", "mass": mass, "stiffness": stiffness, "dof_map": tmp_path / "names.dof", "units": "SI"}
    dampers = [{"at": ["3:UX", "3:UY"], "count": "all", "mass": 150.0, "exponent": 0.7}]
    places = ["3:UX", "3:UY", "1:UY"]
    responses = [{"quantity": quantity, "at": places} for quantity in ("displacement", "acceleration")]
    loads = [
        shaking(direction="UY", first=2),
        shaking(direction=["UY", "UX"], records=[MOTIONS[:2].tolist()]),
        shaking(direction="UX", first=3),
    ]
    tables = building(dampers, loads, responses, model=model, scenario=[{"mass": 1.2}])
    found = evaluated(tables, [300.0, 400.0], spring=[4e4, 6e4])
    rows, (x, y) = np.eye(6), np.tile(np.eye(2), 3)
    known = [Damper("tuned-mass", rows[4 + i], 300.0 + 100 * i, 0.7, np.inf, 4e4 + 2e4 * i, 150.0) for i in (0, 1)]
    outputs = [(rows[dof], order) for order in (0, 2) for dof in (4, 5, 1)]
    for case, which, axes, factor in [
        (0, [2], [y], 1),
        (1, [0, 1], [y, x], 1),
        (2, [3], [x], 1),
        (4, [0, 1], [y, x], 1.2),
    ]:
        given = MOTIONS[which], np.transpose(axes), True, factor * mass, stiffness, outputs
        agree(signals(found.cases[case]), exact(known, *given))


def test_a_truncated_model():
    storeys = np.eye(30) - np.eye(30, k=-1)
    mass, stiffness = 1e3 * np.eye(30), 6e7 * storeys.T @ storeys
    model = {"kind": "chain", "masses": [1e3] * 30, "stiffness": [6e7] * 30 + [0], "basis": 16}
    tables = building([BRACED | {"brace": 1e8}], responses=[{"quantity": "displacement", "at": [2, 30]}], model=model)
    found = evaluated(tables | {"objective": {"modes": 2}}, 1e5)
    dampers = [Damper("dashpot", row, 1e5, 0.5, 1e8) for row in storeys[:2]]
    known = exact(dampers, mass=mass, stiffness=stiffness, outputs=[(np.eye(30)[dof], 0) for dof in (1, 29)])
    assert found.model.truncated
    agree(found.values[0], known[:2])
    agree(found.force, known[2:4])


def test_a_model_in_millimetres_and_tonnes():
    model = {"kind": "matrices", "mass": M / 1e3, "stiffness": K / 1e3}
    damper = {"vectors": STOREYS[:2].T, "count": "all", "exponent": 0.5, "brace": 4e3, "upper": 1e6}
    responses = [{"quantity": "displacement", "vectors": STOREYS.T}, ACCELERATIONS]
    tables = building([damper], shaking(influence=[1, 1, 1], gravity=9806.65), responses, model=model)
    found = evaluated(tables, np.array(SIZES) / 1e3**0.5)
    agree(signals(found), exact(braced()) * np.repeat([1e3, 1, 1e3], [6, 2, 4]))


def test_time_histories_are_those_of_the_ode():
    found = evaluated(building([BRACED], shaking(2))).time_history(2)
    case = Case(M, K, modal_damping(M, K), braced(), np.ones((3, 1)), True, STEP, MOTIONS[[1]], OUTPUTS)
    times, known = histories(case)
    assert (found.name, found.times[0], found.times[-1]) == ("record 2", 0, pytest.approx(times[-1]))
    for own, other in zip(signals(found), known, strict=True):
        np.testing.assert_allclose(own, np.interp(found.times, times, other), atol=5e-3 * np.abs(other).max())


def test_a_design_for_a_random_load_meets_records_with_its_power_laws():
    random = {"kind": "ground", "spectrum": "kanai-tajimi", "level": 0.1, "hz": 2.5, "ratio": 0.6}
    found = evaluated(building([BRACED], [random, shaking(check=True)], scenario=[{"nu": 0.8}]), [3e4, 2e4])
    assert (found.power_law < 0.5 * found.nu).all()
    agree(signals(found.cases[1]), exact(braced(found.power_law)))
    agree(signals(found.cases[3]), exact(braced(0.8 * found.power_law)))
    agree(np.abs(found.time_history().values[0]).max(axis=1), found.cases[1].values[0])


@pytest.mark.parametrize(
    "others", [[], [{"kind": "ground", "hz": [1.0, 8.0], "amplitude": 1.0}]], ids=["energy", "harmonic"]
)
def test_a_check_load_changes_no_design(others):
    damper = {"storeys": 1, "brace": 4e6, "upper": 1e6}
    tables = building([damper], [*others, shaking(check=True)])
    alone = {
        key: value for key, value in (tables | {"load": others}).items() if others or key not in ("load", "response")
    }
    found = dh.solve(dh.load_study(tables))
    assert found.f == pytest.approx(dh.solve(dh.load_study(alone)).f, rel=1e-6)
    agree(signals(found.cases[-1]), exact([Damper("dashpot", STOREYS[0], found.nu[0], 1.0, 4e6)]))


@pytest.mark.slow
@pytest.mark.parametrize("combine", ["mean", "max"])
def test_the_gradient_is_near_that_of_the_ode(combine):
    how, tables = (
        getattr(np, combine),
        building([BRACED], shaking(2, combine=combine), [DRIFTS], scenario=[{"nu": 0.8}]),
    )

    def f(sizes):
        return (how([exact(braced(0.8 * sizes), MOTIONS[[i]])[:3] for i in (0, 1)], axis=0) ** 2).sum()

    known = [(f(SIZES + step) - f(SIZES - step)) / 40 for step in 20 * np.eye(2)]
    np.testing.assert_allclose(evaluated(tables).gradient, known, rtol=5e-3)
