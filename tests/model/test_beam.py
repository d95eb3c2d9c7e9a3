import numpy as np
import pytest
from oracles import CONTINUOUS_DAMPERS, CONTINUOUS_F, EI, LINE_MASS, SUPPORTS, continuous_omega, free_coefficients
from scipy import linalg, sparse
from support import beam

import damp_hpc as dh
from damp_hpc.model.beam import Beam
from damp_hpc.settings import Settings
from damp_hpc.sizing.solver import Solver


@pytest.mark.parametrize("supports", SUPPORTS)
@pytest.mark.parametrize("dofs", [600, 20_000, 100_000])
@pytest.mark.slow
def test_the_lowest_frequency_is_the_continuous_beams(supports, dofs):
    structure = Beam(2.0, np.full(dofs // 2, EI), np.full(dofs // 2, LINE_MASS), supports)
    exact = continuous_omega(supports) / 2.0**2
    assert structure.basis(dofs if dofs < 1000 else 2).omega[0] == pytest.approx(exact, rel=1e-8)


def test_a_large_beam_has_the_continuous_optimum(load):
    study = load(beam(4000), CONTINUOUS_DAMPERS, modes=80)
    found = dh.solve(study)
    assert study.model.shapes.shape == (5, 240)
    assert found.f == pytest.approx(CONTINUOUS_F, rel=1e-7)
    np.testing.assert_allclose(found.nu, [76.211698, 11.381636, 11.539256, 11.381636, 76.211698], rtol=1e-5)
    assert 0 < found.truncation_error < 1e-6


def test_a_varying_beam_matches_textbook_assembly():
    random, h = np.random.default_rng(0), 0.25
    stiffness, mass = random.uniform(1, 5, (2, 8))
    arms = np.outer(*[[1, h, 1, h]] * 2)
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * arms / h**3
    inertia = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * arms * h / 420
    K, M = np.zeros((2, 18, 18))
    for e in range(8):
        K[2 * e : 2 * e + 4, 2 * e : 2 * e + 4] += stiffness[e] * bending
        M[2 * e : 2 * e + 4, 2 * e : 2 * e + 4] += mass[e] * inertia
    expected = np.sqrt(linalg.eigvalsh(K[2:, 2:], M[2:, 2:]))
    for count in (16, 3):
        np.testing.assert_allclose(
            Beam(2.0, stiffness, mass, "clamped-free").basis(count).omega, expected[:count], 1e-9
        )


def test_shapes_between_nodes_are_sines(load):
    study = load(beam(200), ["x = [0.123, 0.777]"])
    expected = np.sqrt(2 / LINE_MASS) * np.sin(np.pi * np.outer([0.123, 0.777], [1, 2, 3]))
    np.testing.assert_allclose(np.abs(study.model.shapes[:, :3]), np.abs(expected), atol=1e-6)


@pytest.mark.parametrize(("supports", "dof"), [*((supports, 18) for supports in SUPPORTS), ("clamped-free", 60)])
def test_an_even_dof_is_the_deflection_at_its_share_of_the_length(load, supports, dof):
    shapes = load(beam(60, f'supports = "{supports}"\nlength = 3'), [f"at = {dof}", f"x = {dof / 20}"]).model.shapes
    np.testing.assert_allclose(shapes[0], shapes[1], atol=1e-11)


@pytest.mark.parametrize("supports", SUPPORTS)
def test_the_static_compliance_is_the_sum_over_all_modes(supports):
    structure = Beam(2.0, *np.random.default_rng(0).uniform(1, 5, (2, 12)), supports)
    basis = structure.basis(structure.free)
    loads = sparse.hstack(
        [sparse.eye_array(structure.free), structure.loads_at(np.array([0.01, 0.77, 0.8]))], format="csc"
    )
    static = loads.T @ basis.shapes / basis.omega
    np.testing.assert_allclose(structure.statics.compliance(loads, loads), static @ static.T, atol=1e-12)


def test_a_scan_of_every_dof_of_a_truncated_beam_is_right_at_a_rotation(load):
    whole, cut = (
        load(beam(600, more), ["at = { start = 1, stop = 600 }"], modes=3).model for more in ("", "basis = 100")
    )
    for dof in (0, 1, 200):
        found = [
            Solver(model, free_coefficients(1), Settings()).solve(np.array([[dof]]), np.array([[np.nan]]))
            for model in (whole, cut)
        ]
        assert found[1].f == pytest.approx(found[0].f, rel=1e-6)
