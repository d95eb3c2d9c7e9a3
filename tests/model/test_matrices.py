"""Models as engineers have them: massless, supported by penalties, free, large."""

import json
import re
import warnings

import numpy as np
import pytest
from oracles import chain_stiffness, dense_f
from scipy import linalg, sparse

import damp_hpc as dh
from damp_hpc.model.matrices import Matrices

M, K, E = np.diag(np.arange(1.0, 7.0)), chain_stiffness([5, 6, 7, 8, 9, 10, 11]), np.eye(6)
FREE = chain_stiffness([0, 6, 7, 8, 9, 10, 0])
RAYLEIGH = dh.rayleigh(0.02, 0.01)


def f_at(*arguments, nu=3.0, **options):
    return dh.evaluate(dh.Problem.from_matrices(*arguments, **options), nu).f


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, sparse.coo_matrix])
@pytest.mark.parametrize("as_matrix", [False, True])
def test_f_matches_the_dense_definition(form, as_matrix):
    damping = 0.02 * M + 0.01 * K
    found = f_at(form(M), form(K), [E[1], E[:, 3:5]], form(damping) if as_matrix else RAYLEIGH, 4, nu=[3, 5])
    assert found == pytest.approx(dense_f(M, K, damping + np.diag([0, 3, 0, 5, 5, 0]), 4), rel=1e-9)


def test_critical_and_modal_damping_are_their_matrices():
    squares, shapes = linalg.eigh(K, M)
    for internal, ratio in (
        (dh.critical(0.1), 0.05),
        (dh.modal(0.03), 0.03),
        (dh.modal(np.arange(6) / 50), np.arange(6) / 50),
    ):
        damping = M @ shapes @ np.diag(2 * ratio * np.sqrt(squares)) @ shapes.T @ M
        assert f_at(M, K, [E[1]], internal) == pytest.approx(dense_f(M, K, damping + 3 * np.diag(E[1]), 6), rel=1e-9)


def test_a_damping_matrix_is_made_diagonal_inside_repeated_frequencies():
    mass, stiffness = np.kron(np.eye(2), M), np.kron(np.eye(2), K)
    damping, damper = np.kron([[0.05, 0.02], [0.02, 0.03]], M), np.eye(12)[1]
    expected = dense_f(mass, stiffness, damping + 3 * np.diag(damper), 4)
    assert f_at(mass, stiffness, [damper], damping, 4) == pytest.approx(expected, rel=1e-9)
    with pytest.warns(dh.DampingWarning, match="modes = 2 or 4"):
        f_at(mass, stiffness, [damper], RAYLEIGH, 3)


@pytest.mark.parametrize("internal", ["rayleigh", "matrix"])
@pytest.mark.parametrize("mixed", [False, True])
def test_a_damper_on_a_massless_dof_is_the_limit_of_a_small_mass(mixed, internal):
    light, massless = (np.diag([1, 2, small, 4, 5, 6]) for small in (1e-8, 0))
    expected = dense_f(light, K, 0.02 * light + 0.01 * K + 3 * np.diag(E[2]), 3)
    turn = np.linalg.qr(np.random.default_rng(0).standard_normal((6, 6)))[0] if mixed else E  # M with no zero row
    mass, stiffness = turn.T @ massless @ turn, turn.T @ K @ turn
    damping = RAYLEIGH if internal == "rayleigh" else 0.02 * mass + 0.01 * stiffness
    assert f_at(mass, stiffness, [turn.T @ E[2]], damping, 3) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("penalty", [None, 1e20, 1e36])
def test_fixed_dofs_and_penalties_remove_the_dof(penalty):
    stiffness, options = (FREE, {"fixed": [1]}) if penalty is None else (FREE + penalty * np.diag(E[0]), {})
    expected = f_at(M[1:, 1:], FREE[1:, 1:], [E[3, 1:]], RAYLEIGH)
    assert f_at(M, stiffness, [E[3]], RAYLEIGH, **options) == pytest.approx(expected, rel=1e-12)
    with pytest.raises(dh.InputError, match="DOF 1, which is fixed"):
        f_at(M, stiffness, [E[0]], RAYLEIGH, **options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"K": FREE}, "1 rigid-body mode .*`fixed`"),
        ({"K": chain_stiffness([0, 1, 0, 1, 1, 0, 0])}, "3 rigid-body modes"),
        ({"K": K - 6 * E}, "stiffness matrix is not positive definite"),
        ({"K": -K}, "stiffness matrix is not positive definite"),
        ({"K": K + np.triu(K, 1)}, "symmetric"),
        ({"K": K * np.nan}, "(?i)nan|finite"),
        ({"K": K[1:, 1:]}, "sizes differ"),
        ({"M": M - 2 * E}, "mass matrix is not positive definite"),
        ({"M": M + 4 * (1 - E)}, "mass matrix is not positive definite"),
        ({"dampers": [E[0, 1:]]}, "shape"),
        ({"dampers": [0 * E[0]]}, "acts on no DOF"),
        ({"dampers": []}, "at least one"),
        ({"internal": np.diag(E[0])}, "not proportional"),
        ({"internal": -M}, "not positive semidefinite"),
        ({"internal": dh.modal([0.1, 0.2])}, "2 values for 6 modes"),
        ({"modes": 7}, "only 6 modes"),
        ({"modes": [0]}, "whole numbers from 1"),
        ({"lower": 2, "upper": 1}, "lower is above upper"),
    ],
)
def test_bad_matrices_are_refused(changes, message):
    with pytest.raises(dh.InputError, match=message):
        dh.Problem.from_matrices(**{"M": M, "K": K, "dampers": [E[1]], "internal": RAYLEIGH} | changes)


def test_swapped_matrices_draw_a_warning():
    with pytest.warns(dh.DampingWarning, match="wrong way round"):
        f_at(K, M, [E[1]], RAYLEIGH)


def test_a_placement_that_is_never_stable_names_the_modes_it_misses():
    even = np.eye(5), chain_stiffness([1] * 6)
    twins = np.eye(4), np.kron(np.eye(2), chain_stiffness([1] * 3))
    for matrices, damper, modes in ((even, np.eye(5)[2], "modes 2, 4"), (twins, [1, 0, 2, 0], "modes 1, 2, 3, 4")):
        with pytest.warns(dh.DampingWarning, match=f"never stable.* {modes}, so .* small internal damping"):
            found = dh.solve(dh.Problem.from_matrices(*matrices, [damper]))
        assert (found.status, found.f) == ("unstable", np.inf)


def uniform_chain(n, grounded=1.0):
    springs = np.r_[grounded, np.ones(n - 1), grounded]
    return sparse.diags_array([-springs[1:-1], springs[:-1] + springs[1:], -springs[1:-1]], offsets=[-1, 0, 1]).tocsr()


@pytest.mark.parametrize("unit", [1.0, 1e-20])
def test_lanczos_misses_no_copy_of_a_repeated_frequency(unit):
    stiffness = sparse.block_diag([uniform_chain(500)] * 7, format="csr")
    basis = Matrices(unit * sparse.eye_array(3500, format="csr"), stiffness).basis(16)
    expected = np.repeat(2 * np.sin(np.pi * np.arange(1, 4) / 1002), 7) / np.sqrt(unit)
    np.testing.assert_allclose(basis.omega, expected, rtol=1e-9)
    np.testing.assert_allclose(unit * basis.shapes.T @ basis.shapes, np.eye(21), atol=1e-9)


def test_a_large_model_with_few_masses_keeps_every_mode():
    masses = np.zeros(3009)
    masses[429::430] = np.arange(1.0, 7.0)
    found = f_at(sparse.diags_array(masses), uniform_chain(3009), [np.arange(3009) == 859], dh.critical(0.02), nu=0.1)
    assert found == pytest.approx(f_at(M, chain_stiffness([1 / 430] * 7), [E[1]], dh.critical(0.02), nu=0.1), rel=1e-8)


def test_a_large_free_model_is_refused_but_lists_its_modes():
    structure = Matrices(
        sparse.eye_array(3000, format="csr"), sparse.block_diag([uniform_chain(1500, 0)] * 2, format="csr")
    )
    with pytest.raises(dh.InputError, match="2 rigid-body modes"):
        structure.basis(10)
    omega, rigid = structure.frequencies(3)
    assert (rigid, omega[2]) == (2, pytest.approx(2 * np.sin(np.pi / 3000), rel=1e-7))


@pytest.mark.filterwarnings("ignore:keeping only")
@pytest.mark.parametrize("basis", [6, 8, 12, 30, 100])
def test_the_truncation_estimate_covers_the_error(basis):
    matrices = (
        sparse.diags_array(np.linspace(1, 3, 300)),
        uniform_chain(300),
        [np.eye(300)[40], np.eye(300)[170] - np.eye(300)[200]],
    )
    exact = f_at(*matrices, dh.critical(0.02), 6, nu=1.0)
    found = dh.evaluate(dh.Problem.from_matrices(*matrices, dh.critical(0.02), 6, basis=basis), 1.0)
    assert abs(found.f / exact - 1) < found.truncation_error < 100 * abs(found.f / exact - 1)


def test_a_poor_basis_is_named_with_a_better_one():
    problem = dh.Problem.from_matrices(
        np.eye(300), uniform_chain(300), [np.eye(300)[40]], dh.critical(0.02), 6, basis=12
    )
    with pytest.warns(dh.DampingWarning, match=r"try basis = \d+"):
        dh.solve(problem)


REAL = (
    "bcsst11", "lund", "ansys_mmf_rotor", "abaqus_coord_rotor", "abaqus_input_beam", "calculix_body",
    "nastran_dmig_wing", "nastran_op4_inboard", "nlevp_shaft", "ansys_hbmat_layout", "abaqus_penalty_layout",
)  # fmt: skip


@pytest.mark.parametrize("name", REAL)
@pytest.mark.slow
def test_real_exports(real_matrices, tmp_path, cli, name):
    expected, path = (
        json.loads((real_matrices / "expected.json").read_text())[name],
        real_matrices / name / "study.toml",
    )
    status, out, err = cli("solve", path, "--json")
    # The shaft's first mode cannot be told from a rigid-body one, and the wing's ten digits leave its first in doubt.
    warning = {"nlevp_shaft": "warning: .* may be rigid-body .*\n", "nastran_dmig_wing": "warning: .* 10 digits.*\n"}
    assert status == 0
    assert re.fullmatch(warning.get(name, ""), err)
    assert json.loads(out)["f"] == pytest.approx(expected["f"], rel=1e-5)
    np.testing.assert_allclose(json.loads(out)["nu"], expected["nu"], rtol=1e-3)
    np.testing.assert_allclose(json.loads(cli("modes", path, "--json")[1])["hz"][:3], expected["hz"], rtol=1e-6)

    text = re.sub(r'(mass|stiffness|dof_map) = "', lambda key: f"{key[0]}{path.parent}/", path.read_text())
    if "fixed" in text:
        (tmp_path / "free.toml").write_text(re.sub(r"fixed = .*", "", text))
        status, _, err = cli("solve", tmp_path / "free.toml")
        assert (status, "6 rigid-body modes" in err) == (2, True)
        assert json.loads(cli("modes", tmp_path / "free.toml", "--json")[1])["rigid_body"][:7] == [True] * 6 + [False]


@pytest.mark.parametrize("digits", [6, 8])
def test_a_free_model_saved_with_short_numbers_never_passes_in_silence(digits):
    for seed in range(20):
        exact = chain_stiffness([0, *np.random.default_rng(seed).uniform(1e3, 1e4, 5), 0])
        saved = np.array([[float(f"{entry:.{digits - 1}e}") for entry in row] for row in exact])
        with (
            warnings.catch_warnings(action="error"),
            pytest.raises((dh.InputError, dh.DampingWarning), match="rigid-body"),
        ):
            f_at(M, saved, [E[1]], RAYLEIGH)


def test_a_huge_mass_on_a_huge_spring_is_no_penalty():
    with pytest.warns(dh.DampingWarning, match="DOF 1 .*`fixed`"):
        problem = dh.Problem.from_matrices(np.diag([1e13, 1, 1]), chain_stiffness([1e13, 1, 1, 0]), [[0, 1, 0]])
    np.testing.assert_allclose(problem.omega, [0.618034, 1, 1.618034], rtol=1e-6)


@pytest.mark.parametrize(("masses", "dashpots"), [([1, 0], [0, 20]), ([1, 0, 0], [0, 0, 20])])
def test_a_damping_matrix_on_massless_dofs_must_be_proportional_too(masses, dashpots):
    n = len(masses)
    with pytest.raises(dh.InputError, match=r"massless DOFs.*not proportional"):
        f_at(np.diag(masses), chain_stiffness([1] * (n + 1)), [np.eye(n)[0]], np.diag(dashpots))


def test_a_damping_ratio_leaves_a_massless_dof_undamped():
    """One mass, with a spring and the damper in series: q, q' and the damper's stroke, scaled by their energies."""
    omega, nu = 1.0, 0.8
    A = np.array([[0, omega, 0], [-omega, -0.2 * omega, -np.sqrt(3)], [0, np.sqrt(3), -3 / nu]])
    exact = np.trace(linalg.solve_continuous_lyapunov(A, -np.diag([0.5, 0.5, 0])))
    assert f_at(np.diag([1, 0]), chain_stiffness([1, 3, 0]), [[0, 1]], dh.critical(0.2), nu=nu) == pytest.approx(
        exact, rel=1e-6
    )


def test_a_large_singular_mass_of_low_rank_has_that_many_modes():
    stiffness, spread = uniform_chain(2600), sparse.kron(sparse.eye_array(52), np.full((50, 1), 0.02)).tocsr()
    basis = Matrices(sparse.csr_array(spread @ spread.T), stiffness).basis(104)
    expected = linalg.eigvalsh(spread.T @ linalg.solve(stiffness.toarray(), spread.toarray()))[::-1] ** -0.5
    np.testing.assert_allclose(basis.omega, expected, rtol=1e-7)
    assert not basis.truncated


@pytest.mark.filterwarnings("ignore:keeping only")
@pytest.mark.parametrize("basis", [30, 100])
def test_the_truncation_estimate_covers_the_error_in_a_solid(basis):
    stiffness = sparse.kronsum(sparse.kronsum(uniform_chain(7), uniform_chain(8)), uniform_chain(9))
    given = sparse.eye_array(504), stiffness, [np.eye(504)[250]], dh.critical(0.1), 4
    found = dh.solve(dh.Problem.from_matrices(*given, basis=basis))
    assert abs(found.f / f_at(*given, nu=found.nu) - 1) < found.truncation_error
