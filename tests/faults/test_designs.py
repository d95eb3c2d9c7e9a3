"""Designs that need a second look, and that every command must treat alike."""

import numpy as np
import pytest
from dense_model import Damper, DenseModel, chain_matrices, modal_damping
from faults.small_studies import text_of

import damp_hpc as dh

WALKERS = {"spectrum": "table", "hz": [1.2, 1.7, 2.2, 8.0], "psd": [1e3, 4e4, 4e4, 500.0]}
SPAN = {"kind": "beam", "dofs": 20, "length": 60.0, "bending_stiffness": 1.6e10, "mass_per_length": 1100.0}

NARROW = """
[model]
kind = "chain"
masses = [1000.0]
stiffness = [39478.4, 0.0]
[internal]
kind = "modal"
ratio = 0.01
[[damper]]
at = 1
mass = 50.0
[load]
kind = "force"
at = 1
spectrum = "table"
hz = [0.98, 1.02]
psd = [1.0, 1.0]
[response]
quantity = "displacement"
at = 1
"""
# Far from the resonance and in so narrow a band, the mass does best with no dashpot at all.
DETUNED = NARROW.replace("[0.98, 1.02]", "[1.499, 1.501]")


@pytest.mark.parametrize(
    ("tables", "text"), [(DETUNED, "tuned to nothing"), (NARROW, "fitted to a narrow band")], ids=["detuned", "narrow"]
)
@pytest.mark.slow
def test_every_command_and_the_page_give_the_same_warning(cli, tmp_path, tables, text):
    (study := tmp_path / "study.toml").write_text(tables)
    pages = tmp_path / "solve.html", tmp_path / "sweep.html"
    assert text in cli("solve", study, "--report", pages[0])[2]
    for command in ("sweep", "search"):
        assert text in cli(command, study, "-o", tmp_path / f"{command}.h5", "--workers", 1)[2]
    assert text in cli("report", tmp_path / "sweep.h5", "-o", pages[1])[2]
    assert all(text in page.read_text(encoding="utf-8") for page in pages)
    assert dh.load_results(tmp_path / "search.h5").rounds == 1  # there is one placement


@pytest.mark.slow
def test_every_command_passes_a_minimum_at_which_a_mass_is_tuned_to_nothing(cli, tmp_path):
    (study := tmp_path / "study.toml").write_text(text_of("detuned/study.toml"))
    found = dh.solve(dh.load_study(study))
    assert found.f < 0.995 * 1.138839e-4  # that minimum
    for command in ("sweep", "search"):
        assert "warning" not in cli(command, study, "-o", tmp_path / f"{command}.h5", "--workers", 1)[2]
        assert dh.load_results(tmp_path / f"{command}.h5").best(1)[0].f == pytest.approx(found.f, rel=1e-6)


def test_a_wide_band_draws_no_warning(cli, tmp_path):
    (study := tmp_path / "study.toml").write_text(NARROW.replace("0.98, 1.02", "0.7, 1.4"))
    assert cli("solve", study)[::2] == (0, "")


@pytest.mark.slow
def test_a_sweep_finds_the_best_order_of_tunings_on_one_mode(tmp_path):
    masses = [359.786671, 536.762161, 2919.402075, 730.136442, 444.294074, 2710.659894, 472.927415]
    springs = [35578.657, 102891.766, 88401.434, 21044.588, 30034.701, 105979.876, 53452.367, 0.0]
    study = {
        "model": {"kind": "chain", "masses": masses, "stiffness": springs},
        "internal": {"kind": "rayleigh", "alpha": 0.00170351297, "beta": 0.000117264098},
        "load": {"kind": "ground", "spectrum": "kanai-tajimi", "level": 0.1512196, "hz": 0.20706827, "ratio": 0.299366},
        "response": {"quantity": "displacement", "at": [3, 6], "weights": [3.1310741, 0.33770411]},
        "damper": [{"at": [4, 5, 6, 7], "count": 3, "mass": 36.828486}],
    }
    best = dh.sweep(dh.load_study(study), tmp_path / "out.h5", workers=1).best(1)[0]
    assert best.f == pytest.approx(1.204032, rel=1e-5)  # the next order gives 1.2102


def symmetric(at):
    """A force at mid-span, whose rotation is DOF 11."""
    return {
        "model": SPAN,
        "internal": {"kind": "modal", "ratio": 0.005},
        "damper": [{"x": 18.0, "upper": 1e4}],
        "load": {"kind": "force", "x": 30.0} | WALKERS,
        "response": {"quantity": "acceleration", "at": at},
    }


@pytest.mark.parametrize(("pairs", "joined"), [([[1, 2], [3, 4]], False), ([[1, 2], [2, 3], [3, 4]], True)])
def test_a_response_that_no_chain_of_dampers_reaches_is_refused(pairs, joined):
    study = {
        "model": {"kind": "matrices", "mass": np.eye(4), "stiffness": np.diag([1.0, 2.0, 3.0, 5.0])},
        "internal": {"kind": "modal", "ratio": 0.02},
        "damper": [{"between": pair, "upper": 1.0} for pair in pairs],
        "load": {"kind": "force", "at": 1, "spectrum": "white", "level": 1.0},
        "response": {"quantity": "displacement", "at": 4},
    }
    with pytest.warns(match="does not reach") if joined else pytest.raises(dh.InputError, match="zero for every ν"):
        assert dh.evaluate(dh.load_study(study), 0.5).f > 0


def test_a_response_that_the_load_does_not_reach_is_named():
    with pytest.warns(dh.DampingWarning, match="the load does not reach any response"):
        assert dh.evaluate(dh.load_study(symmetric([11])), 1e4).f > 0


def test_a_response_that_is_exactly_zero_is_zero_before():
    study = {
        "model": {"kind": "matrices", "mass": np.eye(3), "stiffness": np.diag([1.0, 4.0, 9.0])},
        "internal": {"kind": "modal", "ratio": 0.02},
        "damper": [{"at": 1, "upper": 1.0}],
        "load": {"kind": "force", "at": 1, "spectrum": "table", "hz": [0.05, 0.5], "psd": [1.0, 1.0]},
        "response": {"quantity": "displacement", "at": [1, 3]},
    }
    found = dh.solve(dh.load_study(study))
    assert (found.rms_before[1], found.rms[1]) == (0, 0)
    assert found.rms_before[0] > found.rms[0] > 0


def test_a_small_basis_warns_of_the_error_in_the_dampers_force():
    masses, springs = [1e5] * 12, [2e8] * 12 + [0.0]
    load = {"kind": "ground", "spectrum": "white", "level": 0.1}
    study = {
        "model": {"kind": "chain", "masses": masses, "stiffness": springs, "basis": 3},
        "internal": {"kind": "modal", "ratio": 0.02},
        "objective": {"modes": 2},
        "damper": [{"storeys": 1, "upper": 5e6}],
        "load": load,
        "response": {"quantity": "displacement", "at": 12},
    }
    with pytest.warns(dh.DampingWarning, match="keeping only 3 modes") as caught:
        found = dh.solve(dh.load_study(study))
    (text,) = (str(own.message) for own in caught if "dampers' forces" in str(own.message))
    M, K = chain_matrices(masses, springs)
    dampers = [Damper("dashpot", np.eye(12)[0], found.nu[0])]
    dense = DenseModel(M, K, modal_damping(M, K, 0.02), dampers, influence=np.ones(12))
    error = abs(found.force[0] / dense.rms(dense.signals["force"], load)[0] - 1)
    assert 1 < 100 * error < float(text.split("error of ")[1].split()[0])


def test_a_budget_beyond_any_units_is_refused():
    with pytest.raises(dh.InputError, match="total is too large"):
        dh.load_study(symmetric([10]) | {"budget": {"total": 1e300}})
