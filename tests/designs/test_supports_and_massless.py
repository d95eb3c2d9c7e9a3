"""Loads on beams, on models with fixed or massless DOFs, and on truncated models, against harmonic solves."""

import numpy as np
import pytest
from harmonic_oracle import HermiteBeam, rms_values

import damp_hpc as dh

BEAM = HermiteBeam(6, 12.0, 3e6, 80.0, 2e5)
BEAM_TABLE = {"kind": "beam", "dofs": 12, "length": 12.0, "bending_stiffness": 3e6, "mass_per_length": 80.0}
RAYLEIGH = {"kind": "rayleigh", "alpha": 0.5, "beta": 4e-4}
SPECTRA = {
    "white": {"spectrum": "white", "level": 0.1},
    "soil": {"spectrum": "kanai-tajimi", "level": 0.1, "hz": 4.0, "ratio": 0.6},
    "table": {"spectrum": "table", "hz": [0.5, 3.0, 20.0], "psd": [1.0, 5.0, 0.1]},
}


def assert_agrees(study, expected, nu, spring=None, rel=1e-7):
    loaded = dh.load_study(study)
    for engine in ["frequency"] + ["lyapunov"] * (study["load"]["spectrum"] != "table"):
        found = dh.evaluate(loaded, nu, spring=spring, engine=engine)
        assert (found.engine, found.f) == (engine, pytest.approx(np.sum(expected["rms"] ** 2), rel=rel))
    for name, values in expected.items():
        assert getattr(found, name) == pytest.approx(values, rel=10 * rel), name


@pytest.mark.parametrize(
    ("kind", "spectrum", "quantity"),
    [
        ("ground", "white", "displacement"),
        ("ground", "soil", "velocity"),
        ("ground", "soil", "acceleration"),
        ("ground", "table", "acceleration"),
        ("force", "white", "velocity"),
        ("force", "soil", "acceleration"),
    ],
)
@pytest.mark.parametrize(("supports", "held"), [("pinned-pinned", [0, 8, 12]), ("clamped-free", [0, 1, 8])])
def test_a_beam_with_places_beside_its_supports(supports, held, kind, spectrum, quantity):
    study = {
        "model": BEAM_TABLE | {"supports": supports, "tension": 2e5, "pins": [8.0]},
        "internal": RAYLEIGH,
        "damper": [{"x": 1.7, "mass": 30.0, "brace": 2e5}, {"x": 9.1, "upper": 1e4}],
        "load": {"kind": kind, **SPECTRA[spectrum]} | ({"pattern": "uniform"} if kind == "force" else {}),
        "response": {"quantity": quantity, "x": [0.9, 4.0, 8.6]},
    }
    M, K = BEAM.matrices()
    load = {"influence": BEAM.translation} if kind == "ground" else {"forces": M @ BEAM.translation[:, None] / 80}
    places = BEAM.at(1.7, 9.1), BEAM.at(0.9, 4.0, 8.6)
    assert_agrees(study, rms_values(study, M, K, held, *places, [200, 3e3], [4e4, 0], **load), [200, 3e3], 4e4)


@pytest.mark.parametrize("quantity", ["displacement", "acceleration"])
def test_the_mass_of_fixed_dofs_moves_with_the_ground(quantity):
    (M, K), outputs = BEAM.matrices(), BEAM.at(0.9, 5.0)
    study = {
        "model": {"kind": "matrices", "mass": M, "stiffness": K, "fixed": [1, 13]},
        "internal": RAYLEIGH,
        "damper": [{"at": 7, "mass": 30.0}, {"vectors": BEAM.at(11.0), "upper": 1e4}],
        "load": {"kind": "ground", "influence": BEAM.translation, **SPECTRA["soil"]},
        "response": {"quantity": quantity, "vectors": outputs},
    }
    expected = rms_values(
        study, M, K, [0, 12], BEAM.at(6.0, 11.0), outputs, [200, 3e3], [1e4, 0], influence=BEAM.translation
    )
    assert_agrees(study, expected, [200, 3e3], 1e4)


def massless(load, quantity, beta, response=(2, 4), damper=3):
    """A chain whose DOFs 2 and 3 have no mass."""
    M, K = np.diag([2.0, 0, 0, 1]), 300 * (2 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1))
    return {
        "model": {"kind": "matrices", "mass": M, "stiffness": K},
        "internal": {"kind": "rayleigh", "alpha": 0.5, "beta": beta},
        "damper": [{"at": damper, "upper": 50}, {"between": [1, 4], "brace": 400, "upper": 50}],
        "load": load,
        "response": {"quantity": quantity, "at": list(response)},
    }


def massless_rms(study, nu):
    one, load, model = np.eye(5)[1:], study["load"], study["model"]
    dampers = np.column_stack([one[:, study["damper"][0]["at"]], one[:, 1] - one[:, 4]])
    pushed = {"influence": np.ones(4)} if load["kind"] == "ground" else {"forces": one[:, load["at"]]}
    return rms_values(
        study, model["mass"], model["stiffness"], [], dampers, one[:, study["response"]["at"]], nu, **pushed
    )


@pytest.mark.parametrize("beta", [0, 2e-3])
@pytest.mark.parametrize(
    ("load", "spectrum", "quantity"),
    [
        ({"kind": "ground", "influence": [1] * 4}, "white", "acceleration"),
        ({"kind": "force", "at": [1, 4]}, "white", "velocity"),
        ({"kind": "force", "at": [1, 2]}, "table", "acceleration"),
        ({"kind": "force", "at": [3]}, "soil", "displacement"),
    ],
)
def test_massless_dofs_are_right_to_their_estimate(load, spectrum, quantity, beta):
    study = massless(load | SPECTRA[spectrum], quantity, beta, damper=1 if load["kind"] == "ground" else 3)
    found, expected = dh.evaluate(dh.load_study(study), [4, 6]), massless_rms(study, [4, 6])
    assert found.truncation_error < 1e-4
    assert found.f == pytest.approx(np.sum(expected["rms"] ** 2), rel=max(1e-7, 2 * found.truncation_error))
    for name, values in expected.items():
        assert getattr(found, name) == pytest.approx(values, rel=1e-4), name


@pytest.mark.parametrize(
    ("spectrum", "quantity", "beta", "damper"),
    [
        ("white", "displacement", 0, 1),
        ("white", "velocity", 2e-3, 2),
        ("white", "velocity", 0, 2),
        ("soil", "velocity", 0, 1),
    ],
)
def test_a_massless_dof_that_follows_its_force_at_all_frequencies_is_refused(spectrum, quantity, beta, damper):
    study = massless({"kind": "force", "at": 2, **SPECTRA[spectrum]}, quantity, beta, damper=damper)
    with pytest.raises(dh.InputError, match=f"the {quantity} at 2 is infinite for every ν.*massless"):
        dh.solve(dh.load_study(study))


def test_a_dashpot_on_a_massless_dof_under_a_white_force_has_no_finite_velocity():
    study = massless({"kind": "force", "at": [2], **SPECTRA["white"]}, "displacement", 0, damper=2)
    found, expected = dh.evaluate(dh.load_study(study), [4, 6]), massless_rms(study, [4, 6])
    assert found.f == pytest.approx(np.sum(expected["rms"] ** 2), rel=max(1e-7, 2 * found.truncation_error))
    assert np.isinf([found.rms_before, found.velocity, found.force]).tolist() == [[True, False]] * 3


@pytest.mark.filterwarnings("ignore::damp_hpc.DampingWarning")
@pytest.mark.parametrize("basis", [4, 12])
@pytest.mark.parametrize("quantity", ["displacement", "acceleration"])
@pytest.mark.parametrize("load", [{"kind": "ground"}, {"kind": "force", "x": [3.3, 7.0]}])
def test_the_truncation_estimate_covers_the_error(load, quantity, basis):
    study = {
        "internal": {"kind": "modal", "ratio": 0.02},
        "objective": {"modes": 2},
        "damper": [{"x": 5.0, "mass": 30.0}, {"x": 11.0, "upper": 1e5}],
        "load": load | SPECTRA["soil"],
        "response": {"quantity": quantity, "x": [0.9, 7.0]},
    }
    whole, cut = (
        dh.evaluate(dh.load_study(study | {"model": BEAM_TABLE | {"dofs": 60, "basis": kept}}), [200, 2e4], spring=5e3)
        for kept in (None, basis)
    )
    assert abs(cut.f / whole.f - 1) <= cut.truncation_error < 10


def test_a_spectrum_above_the_modes_kept_draws_a_warning():
    study = massless({"kind": "force", "at": [1], **SPECTRA["table"]}, "displacement", 2e-3)
    study["model"]["basis"] = 1
    with pytest.warns(dh.DampingWarning) as warned:
        dh.evaluate(dh.load_study(study), 1)
    assert any("the spectrum reaches 20 Hz, above the highest mode kept" in str(own.message) for own in warned)
