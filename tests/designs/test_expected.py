"""The studies of data/designs, and closed forms."""

import json
import math

import numpy as np
import pytest
from scipy import integrate, stats
from support import ROOT, strict_json

import damp_hpc as dh

DESIGNS = ROOT / "data/designs"
EXPECTED = json.loads((DESIGNS / "expected.json").read_text())
OSCILLATOR = {
    "model": {"kind": "chain", "masses": [1], "stiffness": [1, 0]},
    "internal": {"kind": "none"},
    "response": {"quantity": "displacement", "at": 1},
}
WHITE = {"spectrum": "white", "level": 1}
pytestmark = pytest.mark.filterwarnings("ignore:unstable on a bound")


@pytest.mark.parametrize("name", EXPECTED)
def test_a_design_study_gives_its_result(cli, name):
    status, out, _ = cli("solve", DESIGNS / f"{name}.toml", "--json")
    found, expected = strict_json(out), dict(EXPECTED[name])
    assert (status, found["strict_minimum"]) == (0, True)
    assert found["f"] == pytest.approx(expected.pop("f"), rel=max(1e-6, found["truncation_error"]))
    if hz := expected.pop("hz", None):
        modes = strict_json(cli("modes", DESIGNS / f"{name}.toml", "--json", "--count", 3)[1])
        assert modes["hz"] == pytest.approx(hz, rel=1e-6)
    for key, values in expected.items():
        assert found[key] == pytest.approx(values, abs=1e-3 * max(values)), key


@pytest.mark.parametrize(("direction", "mode", "factor"), [("UY", 0, 1009.84), ("UX", 1, 1010.05)])
def test_effective_masses_are_the_squares_of_calculixs_participation_factors(cli, tmp_path, direction, mode, factor):
    text = (DESIGNS / "frame-quake.toml").read_text().replace('"frame/', f'"{DESIGNS}/frame/')
    (tmp_path / "s.toml").write_text(text.replace('"UX"', f'"{direction}"'))
    masses = strict_json(cli("modes", tmp_path / "s.toml", "--json", "--count", 2)[1])["effective_mass"]
    assert math.sqrt(masses[mode]) == pytest.approx(factor, abs=0.005)
    assert masses[1 - mode] < 1e-3 * masses[mode]


def test_effective_masses_add_up_to_the_building_and_need_a_ground_load(cli):
    lines = cli("modes", DESIGNS / "six-storeys-quake.toml")[1].splitlines()
    assert "effective mass" in lines[1]
    assert sum(float(line.split()[3]) for line in lines[3:]) == pytest.approx(6 * 8e4)
    for name in ("six-storeys-energy", "two-spans-walking"):
        assert "effective_mass" not in strict_json(cli("modes", DESIGNS / f"{name}.toml", "--json")[1])


@pytest.mark.parametrize("load", ["", '[load]\nkind = "ground"'])
@pytest.mark.parametrize("support", [0, 1])
def test_modes_needs_only_a_model_and_no_supports(cli, tmp_path, load, support):
    (tmp_path / "s.toml").write_text(f'[model]\nkind = "chain"\nmasses = [1, 2]\nstiffness = [{support}, 1, 0]\n{load}')
    status, out, _ = cli("modes", tmp_path / "s.toml", "--json")
    found = strict_json(out)
    assert (status, found["rigid_body"][0], "effective_mass" in found) == (0, not support, bool(load and support))


def test_a_dashpot_matches_its_brace():
    damper, load = {"at": 1, "brace": 0.7, "upper": 100}, {"kind": "force", "at": 1, **WHITE}
    assert dh.solve(dh.load_study(OSCILLATOR | {"damper": [damper], "load": load})).nu == pytest.approx([0.7])


@pytest.mark.parametrize("mu", [0.001, 0.05, 0.5])
@pytest.mark.parametrize(
    ("load", "half", "quarter"), [({"kind": "force", "at": 1}, 0.5, 0.75), ({"kind": "ground"}, -0.5, -0.25)]
)
def test_warburtons_tuned_masses(mu, load, half, quarter):
    found = dh.solve(dh.load_study(OSCILLATOR | {"damper": [{"at": 1, "mass": mu}], "load": load | WHITE}))
    frequency = math.sqrt(found.spring[0] / mu)
    assert frequency == pytest.approx(math.sqrt(1 + half * mu) / (1 + mu))
    ratio = found.nu[0] / (2 * mu * frequency)
    assert ratio**2 == pytest.approx(mu * (1 + quarter * mu) / (4 * (1 + mu) * (1 + half * mu)))
    assert found.rms_before.tolist() == [np.inf]


def test_the_most_damping_that_a_taut_cable_can_get():
    """A chain of 500 links is the cable, with T = m = 1."""
    chain = {"kind": "chain", "masses": [1 / 500] * 499, "stiffness": 500}
    tables = {"internal": {"kind": "modal", "ratio": 1e-6}, "objective": {"modes": 1}, "damper": [{"at": 10}]}
    study = dh.load_study({"model": chain, **tables})
    below, best, above = (dh.evaluate(study, 15.9266 * share).damping_ratios[0] - 1e-6 for share in (0.99, 1, 1.01))
    assert below < best > above
    assert best == pytest.approx(0.010211, abs=1e-6)


@pytest.mark.parametrize("exponent", [0.15, 0.5, 1, 2])
def test_a_power_law_damper_dissipates_as_much_as_the_dashpot(exponent):
    damper = {"at": 1, "upper": 9, "exponent": exponent}
    study = dh.load_study(OSCILLATOR | {"damper": [damper], "load": {"kind": "ground", **WHITE}})
    found = dh.evaluate(study, 0.3)
    speed = stats.halfnorm(scale=found.velocity[0])
    power = integrate.quad(lambda v: found.power_law[0] * v ** (1 + exponent) * speed.pdf(v), 0, np.inf)[0]
    assert power == pytest.approx(0.3 * found.velocity[0] ** 2)
    assert power == pytest.approx(1 / 4)  # all that white noise of this level puts in
