"""What the report says of loads, devices and budgets, against a dense model in physical coordinates."""

from dataclasses import replace

import numpy as np
import pytest
from design_oracle import QUANTITIES, Oracle, random_design
from oracles import chain_stiffness
from scipy import linalg, optimize

import damp_hpc as dh
from damp_hpc import plots
from damp_hpc.analysis.frequency_response import frequency_response
from damp_hpc.analysis.harmonic import UnitResponse
from damp_hpc.analysis.variations import DETUNINGS, Variations

pytestmark = pytest.mark.usefixtures("blank_pictures")

DRIFTS = np.eye(3) - np.eye(3, k=1)


def building_oracle(dampers, brace, mass):
    """The fixtures `building` and `quake`."""
    M, K = np.diag([2.0, 2, 1]), chain_stiffness([900, 700, 400, 0])
    squares, shapes = linalg.eigh(K, M)
    damping = M @ (shapes * 0.04 * np.sqrt(squares)) @ shapes.T @ M
    return Oracle(
        M, K, damping, dampers, np.array(brace), np.array(mass), spectrum={"spectrum": "white", "level": 0.1},
        influence=np.ones(3), quantity="displacement", outputs=DRIFTS, weights=np.ones(3),
    )  # fmt: skip


def dense_amplitudes(oracle, nu, kappa, x):
    """Frequencies × responses, from the dynamic stiffness of the DOFs and the tuned masses."""
    n, tuned, springs = len(oracle.M), np.flatnonzero(oracle.mass), np.zeros(len(nu))
    springs[tuned] = kappa
    ends = np.vstack([oracle.dampers, -np.eye(len(nu))[tuned]])
    M, ground = linalg.block_diag(oracle.M, np.diag(oracle.mass[tuned])), oracle.influence
    if ground is None:
        forces = np.pad(oracle.forces, ((0, len(tuned)), (0, 0)))
    else:
        forces = -M @ np.append(ground, ground @ oracle.dampers[:, tuned])[:, None]
    found = []
    for s in 1j * np.asarray(x):
        device = (springs + s * nu) / (1 + (springs + s * nu) / oracle.brace)
        stiffness = s**2 * M + (ends * device) @ ends.T + np.pad(oracle.K + s * oracle.damping, (0, len(tuned)))
        motion = s ** QUANTITIES.index(oracle.quantity) * np.linalg.solve(stiffness, forces)[:n]
        if ground is not None and oracle.quantity == "acceleration":
            motion += ground[:, None]
        found.append(np.abs(oracle.outputs.T @ motion).max(axis=1))
    return np.array(found)


def evaluated(design):
    """A random design's result at its point. A group has one coefficient."""
    study = dh.load_study(design.study)
    variables = study.problem.variables
    unknowns = design.parameters[np.unique(variables.source, return_index=True)[1]]
    nu, spring = np.split(unknowns, [variables.coefficients])
    return dh.evaluate(study, nu, spring=spring if len(spring) else None)


@pytest.mark.parametrize("seed", [seed for seed in range(30) if random_design(seed).oracle.spectrum])
def test_the_frequency_response_and_its_peak(seed):
    design = random_design(seed)
    found, oracle = evaluated(design), design.oracle
    curves, table = frequency_response(found, 0, 0), oracle.spectrum.get("psd") is not None
    low, high = np.array(oracle.spectrum["hz"])[[0, -1]] if table else (0, np.inf)
    for curve, on in zip((curves.before, curves.highest), (0, 1), strict=True):
        point = on * design.nu, on * design.kappa
        hz = np.union1d(np.geomspace(*curve.hz[[0, -1]], 300), np.clip([low, high], *curve.hz[[0, -1]]))
        x, inside = 2 * np.pi * hz, (low <= hz) & (hz <= high)
        expected = dense_amplitudes(oracle, *point, x)
        np.testing.assert_allclose(
            UnitResponse(found.model, found.parameters if on else None)(x),
            expected,
            rtol=1e-6,
            atol=1e-9 * expected.max(),
        )
        if not on and not oracle.damping.any():
            assert curve.peak.amplitude == np.inf
            continue
        about = dense_amplitudes(
            oracle, *point, np.clip(2 * np.pi * curve.peak.hz * np.array([1, 0.9999, 1.0001]), *x[inside][[0, -1]])
        )
        assert curve.peak.amplitude == pytest.approx(about[0, curve.peak.place], rel=1e-6)
        assert max(expected[inside].max(), about.max()) <= curve.peak.amplitude * (1 + 1e-6)


@pytest.mark.parametrize("seed", [seed for seed in range(30) if len(random_design(seed).kappa)][:8])
@pytest.mark.slow
def test_detuned_structures_and_lost_devices(seed):
    design = random_design(seed)
    variations, oracle = Variations(evaluated(design)), design.oracle
    for factor, detuned in list(zip(DETUNINGS, variations.detuned, strict=True))[4::8]:
        stiffened = replace(oracle, K=factor**2 * oracle.K, damping=factor * oracle.damping)
        assert detuned.f == pytest.approx(stiffened.at(design.parameters).f, rel=1e-6)
    for damper, f in zip(variations.losses.dampers, variations.losses.f, strict=True):
        kept = np.arange(len(design.nu)) != damper
        if oracle.damping.any() or kept.any():
            fewer = replace(oracle, dampers=oracle.dampers[:, kept], brace=oracle.brace[kept], mass=oracle.mass[kept])
            assert f == pytest.approx(fewer(design.nu[kept], design.kappa[kept[oracle.mass > 0]]).f, rel=1e-6)
        else:
            assert f == np.inf


@pytest.mark.filterwarnings("ignore::damp_hpc.DampingWarning")
def test_a_truncated_model_detunes_like_a_stiffer_one():
    def study(stiffness):
        return dh.load_study({
            "model": {"kind": "beam", "dofs": 40, "bending_stiffness": stiffness, "mass_per_length": 1, "basis": 4},
            "internal": {"kind": "modal", "ratio": 0.01},
            "objective": {"modes": 2},
            "damper": [{"x": 0.4, "mass": 0.03}],
            "load": {"kind": "force", "x": 0.3, "spectrum": "white", "level": 1},
            "response": {"quantity": "displacement", "x": 0.3},
        })  # fmt: skip

    found = dh.solve(study(1.0))
    detuned = Variations(found).detuned[-1]
    assert detuned.f == pytest.approx(dh.evaluate(study(1.1**2), found.nu, spring=found.spring).f, rel=1e-7)


@pytest.mark.parametrize("suffix", [".h5", ".toml"])
@pytest.mark.slow
def test_the_first_screen_under_a_load(swept, building, quake, page_of, suffix):
    path = swept(building, "storeys = 1\nbrace = 2000\nupper = 30\nexponent = 0.5", "at = 3\nmass = 0.2", more=quake)
    page, best = page_of(path.with_suffix(suffix)), dh.load_results(path).best(1)[0]
    oracle = building_oracle(np.eye(3)[:, [0, 2]], [2000, np.inf], [0, 0.2])
    after = oracle(best.nu, best.spring[1:])
    before = building_oracle(np.eye(3)[:, :1], [np.inf], [0])([0]).responses
    # The mean of |v|^1.5 for a unit Gaussian v, which sets the power that a damper with the exponent 0.5 dissipates.
    v = np.linspace(-9, 9, 20001)
    moment = np.trapezoid(np.abs(v) ** 1.5 * np.exp(-(v**2) / 2), v) / np.sqrt(2 * np.pi)
    columns = {
        "ν (N·s/m)": best.nu,
        "Brace (N/m)": [2000, np.nan],
        "Mass (kg)": [np.nan, 0.2],
        "Spring (N/m)": best.spring,
        "Tuned to (Hz)": np.sqrt(best.spring / 0.2) / (2 * np.pi),
        "RMS force (N)": after.force,
        "RMS stroke (m)": after.stroke,
        "RMS velocity (m/s)": after.velocity,
        "C (N·(s/m)^α)": [best.nu[0] * after.velocity[0] ** 0.5 / moment, np.nan],
    }
    for heading, expected in columns.items():
        assert page.column("schedule", heading) == pytest.approx(expected, rel=6e-4, nan_ok=True)
    assert page.column("recommendation", "Before (m)") == pytest.approx(before, rel=6e-4)
    assert page.column("recommendation", "After (m)") == pytest.approx(after.responses, rel=6e-4)
    assert f"largest RMS storey drift goes from {before.max():.4g} to {after.responses.max():.4g} m" in page.text
    assert f"f is {after.f:.6g} m²" in page.text
    assert "equivalent linearisation" in page.text
    assert page.plots == ["upright", "responses", "frequency_response", "ratios", "detuning", "sensitivity", "losses"]
    for words in ("Warning", "its floor", "initial energy", "energy curve", "(s)"):
        assert words not in page.text

    detuned = [replace(oracle, K=c**2 * oracle.K, damping=c * oracle.damping) for c in (0.95, 1, 1.05)]
    largest = [own(best.nu, best.spring[1:]).responses.max() for own in detuned]
    assert page.column("forgiveness", "Largest RMS storey drift (m)") == pytest.approx(largest, rel=6e-4)


def test_what_a_tuned_mass_loses_against_one_that_is_retuned(swept, building, quake, page_of):
    path = swept(building, "at = 3\nmass = 0.1", more=quake)
    rows, best = page_of(path).rows["forgiveness"], dh.load_results(path).best(1)[0]
    oracle, design = building_oracle(np.eye(3)[:, 2:], [np.inf], [0.1]), np.append(best.nu, best.spring)
    for row, factor in zip(rows[1:4], (0.95, 1, 1.05), strict=True):
        own = replace(oracle, K=factor**2 * oracle.K, damping=factor * oracle.damping)
        f, bare = own.at(design).f, replace(own, mass=np.zeros(1))([0]).f
        retuned = optimize.minimize(lambda x, own=own, f=f: own.at(design * np.exp(x)).f / f, [0, 0]).fun
        shown = [float(cell.replace("−", "-").removesuffix(" %")) for cell in row[2:4]]
        assert shown == pytest.approx([100 * (f / bare - 1), 100 * (1 / retuned - 1)], rel=6e-3, abs=1e-4)


def test_f_against_the_budget_and_drift_against_the_storey(swept, building, quake, page_of, drawn):
    path = swept(building, 'storeys = [1, 2]\ncount = "all"\nlower = 4', more=quake + "[budget]\ntotal = 40")
    page, oracle = page_of(path), building_oracle(DRIFTS[:, :2], [np.inf] * 2, [0, 0])
    totals = page.column("cost", "Budget (N·s/m)")
    assert totals == [10, 20, 30, 40, 60, 80, 120]  # the lower bounds need 8

    def least(total):
        def f(first):
            return oracle([first, total - first]).f

        return min(f(4), f(total - 4), optimize.minimize_scalar(f, bounds=(4, total - 4)).fun)

    assert page.column("cost", "f (m²)") == pytest.approx(list(map(least, totals)), rel=1e-5)
    assert "Beyond the study's bounds or budget" in page.text

    drift, storey = drawn(plots.responses, path)[1]["with the dampers"]
    assert storey.tolist() == [1, 2, 3]
    assert drift == pytest.approx(oracle(dh.load_results(path).nu[0]).responses, rel=1e-6)
    with pytest.raises(dh.InputError, match="not the energy"):
        drawn(plots.energy_decay, path)


def test_without_internal_damping_the_responses_were_infinite(swept, building, quake, page_of, drawn):
    path = swept(building, "storeys = 1\nupper = 30", internal='kind = "none"', more=quake)
    page = page_of(path)
    assert page.column("recommendation", "Before (m)") == [np.inf] * 3
    assert page.column("response", "Amplitude (m per m/s²)")[0] == np.inf
    assert "Without dampers the structure never comes to rest" in page.text
    assert "Warning" not in page.text
    ax, lines = drawn(plots.frequency_response, path)
    assert lines["with the dampers"][1].max() < ax.get_ylim()[1] < lines["without dampers"][1].max()


@pytest.mark.parametrize(
    ("units", "coefficient", "f"), [('units = "SI"', "N·m·s/rad", "rad²/s²"), ("", "model units", "model units")]
)
def test_units_follow_the_model_and_the_direction(swept, truss, tmp_path, page_of, units, coefficient, f):
    (tmp_path / "map.dof").write_text("3.1\n3.6\n4.1\n4.6\n")
    load = '[load]\nkind = "force"\nat = 1\nspectrum = "white"\nlevel = 1\n[response]\nquantity = "velocity"\nat = 4'
    page = page_of(swept(truss.replace('units = "SI"', units), "at = 2\nupper = 1", more=load))
    assert f"ν ({coefficient})" in page.rows["schedule"][0]
    assert f"{f} with the dampers" in page.text
