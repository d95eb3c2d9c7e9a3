"""Limits on beams, cables and imported matrices, whose basis may be truncated, against the whole dense model."""

import warnings

import numpy as np
import pytest
from dense_model import Damper, DenseModel, chain_matrices, modal_damping
from limit_studies import QUAKE, DenseBeam
from scipy import linalg

import damp_hpc as dh

DECK = {"kind": "beam", "dofs": 24, "length": 36.0, "bending_stiffness": 4e9, "mass_per_length": 1500.0}
CABLE = DECK | {"dofs": 60, "length": 120.0, "bending_stiffness": 1e6, "mass_per_length": 80.0, "tension": 6e6}
WALKERS = {"kind": "force", "pattern": "uniform", "follow_modes": True, "hz": [1.0, 30.0], "amplitude": 40.0}


def study(model, minimise="damping", modes=3, **tables):
    objective = {"modes": modes, "minimise": minimise}
    return dh.load_study(
        {"model": model, "internal": {"kind": "modal", "ratio": 0.004}, "objective": objective} | tables
    )


def whole(structure, dampers, **drive):
    M, K = structure
    return DenseModel(M, K, modal_damping(M, K, 0.004), dampers, **drive)


def solved(own):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found = dh.solve(own)
    warned = " ".join(str(warning.message) for warning in caught)
    assert found.status == "converged" or (found.status == "infeasible" and "may leave an error" in warned)
    return found, warned


@pytest.mark.parametrize("more", [{}, {"pins": [15.0]}, {"dofs": 14}])
def test_a_load_follows_the_sign_of_each_mode(more):
    """The oracle sums the load over a thousand strips to an element, so a coarse mesh is no excuse."""
    model, places = DECK | more, [8.0, 25.0]
    response = {"quantity": "acceleration", "x": places, "limit": 0.5}
    own = study(model, damper=[{"x": 9.0, "mass": 600.0}], load=WALKERS, response=response)
    found, beam = dh.evaluate(own, 900.0, spring=9e4), DenseBeam(model)
    strips = beam.at((np.arange(1000 * beam.elements) + 0.5) * beam.h / 1000)
    forces = strips.T @ np.sign(strips @ linalg.eigh(beam.K, beam.M)[1][:, :3]) * beam.h / 1000
    dense = whole((beam.M, beam.K), [Damper("tuned-mass", beam.at(9.0)[0], 900.0, 9e4, 600.0)], forces=forces)
    expected = dense.peaks(beam.at(places) @ dense.signals["acceleration"], WALKERS["hz"], 40.0)
    assert [case.part for case in found.cases] == ["mode 1", "mode 2", "mode 3"]
    np.testing.assert_allclose([case.values[0] for case in found.cases], expected.T, atol=1e-4 * expected.max())


def test_a_fraction_is_a_share_of_each_scenarios_length():
    def values(model, key, scale, **more):
        found = study(
            model, damper=[{key: 0.25 * scale, "mass": 600.0}], **more,
            load={"kind": "force", key: 0.4 * scale, "hz": [1.0, 9.0], "amplitude": 300.0},
            response={"quantity": "velocity", key: [0.5 * scale, 0.8 * scale], "limit": 1.0},
        )  # fmt: skip
        return [case.values[0] for case in dh.evaluate(found, 900.0, spring=9e4).cases]

    expected = values(DECK, "x", 36.0) + values(DECK | {"length": 40.0}, "x", 40.0)
    np.testing.assert_allclose(values(DECK, "fraction", 1, scenario={"model": {"length": 40.0}}), expected, rtol=1e-9)


def assert_met_or_warned(use, warned):
    assert use <= 1 + 2e-4 or "a limit is not confirmed" in warned or "may leave an error" in warned


@pytest.mark.parametrize("basis", [4, 8, 20, 60])
@pytest.mark.parametrize("quantity", ["damping-ratio", "decay-rate"])
def test_a_cables_damping_is_met_on_the_whole_model(basis, quantity):
    limit = 0.012 if quantity == "damping-ratio" else 0.08
    found, warned = solved(
        study(
            CABLE | {"basis": basis}, damper=[{"x": 4.0, "brace": 2e7}], scenario={"model": {"tension": 7e6}},
            response={"quantity": quantity, "limit": limit},
        )
    )  # fmt: skip
    least = []
    for beam in DenseBeam(CABLE), DenseBeam(CABLE | {"tension": 7e6}):
        poles = whole(
            (beam.M, beam.K), [Damper("dashpot", beam.at(4.0)[0], found.nu[0], brace=2e7)], forces=beam.at(4.0).T
        ).poles()
        poles = np.array(sorted(poles[poles.imag > 0], key=abs)[:3])
        least.append(min(-poles.real / (abs(poles) if quantity == "damping-ratio" else 1)))
    assert_met_or_warned(limit / min(least), warned)
    assert basis < 60 or (warned, min(least)) == ("", pytest.approx(limit, rel=1e-5))


@pytest.mark.parametrize("basis", [3, 6, 12, 40])
@pytest.mark.parametrize("quantity", ["displacement", "acceleration"])
@pytest.mark.parametrize("load", [QUAKE, {"kind": "ground", "hz": [0.2, 3.0], "amplitude": 0.1}])
def test_a_truncated_towers_limits_are_met_on_the_whole_model(basis, quantity, load):
    M, K = chain_matrices(np.full(40, 1e5), [*np.linspace(4e8, 1e8, 40), 0.0])
    places = np.eye(40)[[4, 19]] - np.eye(40)[[0, 15]]
    watched = np.eye(40)[[9, 39]]

    def on_whole(nu):
        dampers = [Damper("dashpot", *own) for own in zip(places, nu, strict=True)]
        model = whole((1.1 * M, 0.9 * K), dampers, influence=np.ones(40)), whole((M, K), dampers, influence=np.ones(40))
        each = [(own, watched @ own.signals[quantity]) for own in model]
        if "spectrum" in load:
            return np.max([own.rms(rows, load) for own, rows in each], axis=0)
        return np.max([own.peaks(rows, load["hz"], 0.1)[:, 0] for own, rows in each], axis=0)

    limit = on_whole([3e6, 3e6])
    found, warned = solved(
        study(
            {"kind": "matrices", "mass": M, "stiffness": K, "basis": basis}, modes=2,
            damper=[{"between": [[5, 1], [20, 16]], "count": 2, "upper": 2e7}], load=load | {"influence": np.ones(40)},
            response={"quantity": quantity, "at": [10, 40], "limit": limit}, scenario={"stiffness": 0.9, "mass": 1.1},
        )
    )  # fmt: skip
    expected = on_whole(found.nu)
    assert_met_or_warned((expected / limit).max(), warned)
    assert basis < 40 or (warned, found.values[0]) == ("", pytest.approx(expected, rel=1e-6))


@pytest.mark.slow
def test_the_energys_truncation_is_estimated_beside_a_limit():
    """The damping ratios need far fewer modes than the energy of a stiffly damped cable."""
    tables = {"minimise": "sum", "damper": [{"x": 4.0}]}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", dh.DampingWarning)
        plain, limited = (
            dh.evaluate(study(CABLE | {"basis": 8}, **tables, **more), 3e5)
            for more in ({}, {"response": {"quantity": "damping-ratio", "limit": 1e-3}})
        )
    assert limited.f == pytest.approx(plain.f, rel=1e-8)
    assert limited.truncation_error >= 0.999 * plain.truncation_error > 0


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_truncated_beams_values_are_right_or_draw_a_warning(seed):
    random = np.random.default_rng(seed)
    model = DECK | {"dofs": 72, "basis": int(random.choice([4, 8, 16, 30])), "pins": [[], [15.0]][seed % 2]}
    (place, loaded, watched), nu = random.uniform(1, 35, 3), 10 ** random.uniform(3, 6)
    quantity = str(random.choice(["displacement", "velocity", "acceleration", "force", "stroke"]))
    hz, tuned, of_damper = [0.5, 10 ** random.uniform(0.3, 1.6)], seed % 3 == 0, quantity in ("force", "stroke")
    load = {"spectrum": "table", "psd": [1e4, 1e3]} if seed % 4 < 2 else {"amplitude": 500.0}
    load |= {"kind": "force", "x": loaded, "hz": hz}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        own = study(
            model, damper=[{"x": place} | ({"mass": 600.0, "spring": 9e4} if tuned else {"brace": 1e8})], load=load,
            response={"quantity": quantity, "limit": 1.0} | ({} if of_damper else {"x": watched}),
            scenario={"stiffness": 0.8, "mass": 1.2},
        )  # fmt: skip
        found = [case.values[0][0] for case in dh.evaluate(own, nu).cases]
    beam, expected = DenseBeam(model), []
    more = {"spring": 9e4, "inertia": 600.0} if tuned else {"brace": 1e8}
    dampers = [Damper("tuned-mass" if tuned else "dashpot", beam.at(place)[0], nu, **more)]
    for structure in (beam.M, beam.K), (1.2 * beam.M, 0.8 * beam.K):
        dense = whole(structure, dampers, forces=beam.at(loaded).T)
        rows = dense.signals[quantity] if of_damper else beam.at(watched) @ dense.signals[quantity]
        expected.append((dense.rms(rows, load) if "psd" in load else dense.peaks(rows, hz, 500.0)).item())
    warned = any("may leave an error" in str(warning.message) for warning in caught)
    assert warned or found == pytest.approx(expected, abs=2e-4 * max(expected))
