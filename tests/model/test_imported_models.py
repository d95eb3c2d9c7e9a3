"""Supports, constraints and short digits in matrices given in Python, and limits on the choice of modes."""

import re
import warnings

import numpy as np
import pytest
from oracles import chain_stiffness
from scipy import linalg, sparse

import damp_hpc as dh

pytestmark = pytest.mark.filterwarnings("error")


def free_beam(elements, h=0.6, bending=2.1e5, density=31.0):
    scale = np.outer([1, h, 1, h], [1, h, 1, h])
    m = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]) * density * h / 420
    k = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * bending / h**3
    mass, stiffness = np.zeros((2, 2 * elements + 2, 2 * elements + 2))
    for first in range(0, 2 * elements, 2):
        mass[first : first + 4, first : first + 4] += m * scale
        stiffness[first : first + 4, first : first + 4] += k * scale
    return mass, stiffness


M, K = free_beam(5)
CLAMPED = np.sqrt(linalg.eigvalsh(K[2:, 2:], M[2:, 2:]))


def omega(mass, stiffness, **options):
    n = np.shape(stiffness)[0]
    return dh.Problem.from_matrices(mass, stiffness, [np.eye(n)[-2]], dh.modal(0.02), **options).omega


def marked(matrix, diagonal, columns=True):
    """The first two rows, and perhaps their columns, zeroed but for `diagonal`. None leaves the matrix as it is."""
    matrix = matrix.copy()
    if diagonal is not None:
        matrix[:2] = 0
        matrix[:, :2] *= not columns
        matrix[[0, 1], [0, 1]] = diagonal
    return matrix


@pytest.mark.parametrize("mass", [1, 0, None])
@pytest.mark.parametrize(("diagonal", "columns"), [(1, True), ([2, 3], True), (1, False)])
def test_a_placeholder_on_the_diagonal_is_a_support(mass, diagonal, columns):
    np.testing.assert_allclose(omega(marked(M, mass, columns), marked(K, diagonal, columns)), CLAMPED, rtol=1e-9)


@pytest.mark.parametrize("mass", [1, 0, None])
def test_another_constant_on_the_diagonal_is_held_with_a_warning(mass):
    with pytest.warns(dh.DampingWarning, match="holding DOFs 1, 2"):
        np.testing.assert_allclose(omega(marked(M, mass), marked(K, 7.5e5)), CLAMPED, rtol=1e-9)


def test_rows_that_keep_their_diagonal_need_fixed():
    kept = K.diagonal()[:2]
    with pytest.warns(dh.DampingWarning, match="DOFs 1, 2 .*`fixed`"):
        omega(M, marked(K, kept))
    with pytest.raises(dh.InputError, match=r"DOFs 1, 2.*`fixed`"):
        omega(M, marked(K, kept, columns=False))
    np.testing.assert_allclose(omega(M, marked(K, kept, columns=False).T, fixed=[1, 2]), CLAMPED, rtol=1e-9)


@pytest.mark.parametrize("penalty", [1e10, 1e15, 1e20, 1e36])
def test_a_penalty_in_both_matrices_is_a_support(penalty):
    added = np.diag([penalty] * 2 + [0] * 10)
    np.testing.assert_allclose(omega(M + added, K + added), CLAMPED, rtol=1e-9)
    building = chain_stiffness([0, 2e6, 2e6, 0])
    expected = np.sqrt(linalg.eigvalsh(building[1:, 1:] / 900))
    np.testing.assert_allclose(omega([penalty, 900, 900], building + np.diag([penalty, 0, 0])), expected, rtol=1e-9)


def test_modal_coordinates_and_craig_bampton_modes_are_no_supports():
    np.testing.assert_allclose(omega(np.eye(4), np.diag([1, 1, 4e4, 9e6])), [1, 1, 200, 3000])
    mass, stiffness = linalg.block_diag(50 * np.eye(2), np.eye(2)), linalg.block_diag(K[-2:, -2:], np.eye(2))
    mass[:2, 2:] = mass[2:, :2] = 0.5
    np.testing.assert_allclose(omega(mass, stiffness), np.sqrt(linalg.eigvalsh(stiffness, mass)), rtol=1e-7)


def frequencies(mass, stiffness):
    return np.sqrt(linalg.eigvalsh(stiffness, mass))


def test_relative_coordinates_are_no_supports():
    """A tuned mass on a whole number of kN/m, and a building whose isolators are alike in x and y."""
    storeys, moved = chain_stiffness([1.3e5] * 4 + [0]), np.eye(5)
    moved[4, 3] = 1
    mass, stiffness = moved.T @ np.diag([80] * 4 + [1.1]) @ moved, linalg.block_diag(storeys, 60)
    np.testing.assert_allclose(omega(mass, stiffness), frequencies(mass, stiffness), rtol=1e-9)
    moved[4] = np.eye(5)[4]
    moved[:, 4] = 1
    mass = np.kron(np.eye(2), moved.T @ np.diag([80] * 4 + [90]) @ moved)
    stiffness = linalg.block_diag(storeys, 3e3, 1.5 * storeys, 3e3)
    np.testing.assert_allclose(omega(mass, stiffness), frequencies(mass, stiffness), rtol=1e-9)


def test_substructure_modes_of_unit_stiffness_are_kept_with_a_warning():
    mass = linalg.block_diag(50 * np.eye(2), np.diag([1e-2, 1e-3, 1e-4]))
    mass[:2, 2:] = mass[2:, :2].T[:] = 0.02
    stiffness = linalg.block_diag(K[-2:, -2:], np.eye(3))
    with pytest.warns(dh.DampingWarning, match="DOFs 3, 4, 5 all but uncoupled"):
        np.testing.assert_allclose(omega(mass, stiffness), frequencies(mass, stiffness), rtol=1e-7)


def test_one_soft_uncoupled_dof_draws_a_warning():
    with pytest.warns(dh.DampingWarning, match="DOF 1 all but uncoupled"):
        omega([4e4, 8e4, 8e4], linalg.block_diag(1e3, chain_stiffness([1.3e8, 1.3e8, 0])))


def test_the_detection_of_supports_can_be_turned_off():
    model = {"kind": "matrices", "mass": marked(M, 1), "stiffness": marked(K, 1), "detect_supports": False}
    np.testing.assert_allclose(study(model).model.omega, [1, 1, *CLAMPED], rtol=1e-9)


@pytest.mark.parametrize("elements", [2, 5, 40])
def test_an_exact_beam_in_millimetres_is_neither_swapped_nor_rounded(elements):
    mass, stiffness = free_beam(elements, h=500, bending=2.13e13, density=1.21e-4)
    found = omega(mass, stiffness, fixed=[1, 2 * elements + 2])
    assert found[0] == pytest.approx((np.pi / (1000 * elements)) ** 2 * (2.13e13 / 1.21e-4) ** 0.5, rel=1e-3)


def test_sparse_triangles_are_mirrored_only_if_the_stiffness_is_one():
    np.testing.assert_allclose(omega(sparse.triu(M), sparse.triu(K), fixed=[1, 2]), CLAMPED, rtol=1e-9)
    with pytest.raises(dh.InputError, match="mass is not symmetric"):
        omega(sparse.triu(M), sparse.csr_array(K), fixed=[1, 2])


def test_double_lagrange_multipliers_are_named_and_can_be_fixed():
    mass, stiffness = linalg.block_diag(np.zeros((2, 2)), M), linalg.block_diag([[-1e6, 1e6], [1e6, -1e6]], K)
    stiffness[:2, 2] = stiffness[2, :2] = 1e6
    with pytest.raises(dh.InputError, match=r"Lagrange multipliers at DOFs 1, 2 .* DOF 3\."):
        omega(mass, stiffness, fixed=[4])
    np.testing.assert_allclose(omega(mass, stiffness, fixed=[1, 2, 3, 4]), CLAMPED, rtol=1e-9)


@pytest.mark.parametrize(("mass", "stiffness"), [(0, 1e-14), (1e-12, 0), (1, 0)])
def test_lagrange_multipliers_with_a_placeholder_are_named(mass, stiffness):
    bordered = np.block([[K, np.eye(12, 2)], [np.eye(2, 12), stiffness * np.eye(2)]])
    with pytest.raises(dh.InputError, match="Lagrange multipliers at DOFs 13, 14"):
        omega(linalg.block_diag(M, mass * np.eye(2)), bordered)


def test_a_modest_tie_in_both_matrices_is_named():
    tie = 1e10 * np.outer(*[np.eye(4)[1] - np.eye(4)[3]] * 2)
    with pytest.raises(dh.InputError, match="penalty ties between DOFs 2, 4"):
        omega(8e4 * np.eye(4) + tie, chain_stiffness([1.3e8, 2.6e8, 2.6e8, 1.3e8, 0]) + tie)


def test_a_tie_that_swamps_the_stiffness_is_named():
    tie = np.eye(12)[4] - np.eye(12)[8]
    with pytest.raises(dh.InputError, match="penalty ties between DOFs 5, 9"):
        omega(M, K + 1e25 * np.outer(tie, tie), fixed=[1, 2])


def saved(matrix, form):
    return np.vectorize(lambda entry: float(format(entry, form)))(matrix)


@pytest.mark.parametrize("form", [".4e", ".5e", ".7e", ".0f", "single"])
@pytest.mark.parametrize("elements", [4, 12, 25, 60])
def test_the_estimate_of_rounding_covers_the_error(elements, form):
    mass, exact = (matrix[2:, 2:] for matrix in free_beam(elements, h=0.61237, bending=2.13579e5))
    short = exact.astype(np.float32) if form == "single" else saved(exact, form)
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            error, refusal = 100 * abs(omega(mass, short)[0] / omega(mass, exact)[0] - 1), None
        except dh.InputError as raised:
            error, refusal = np.inf, str(raised)
    said = refusal or " ".join(str(warning.message) for warning in caught)
    estimate = re.search(r"by up to ([\d.]+) %", said)
    assert error <= (float(estimate[1]) if estimate else np.inf if refusal or "100 % or more" in said else 0.1)
    assert error <= 0.1 or "digits" in said or "single precision" in said


@pytest.mark.parametrize(("form", "factor", "spring"), [(".5e", 1, 1e4 / 3), (".5e", 1.1, 0), (".2e", 1, 0)])
def test_rounding_shows_in_three_digits_and_after_later_changes(form, factor, spring):
    mass, exact = (matrix[2:, 2:] for matrix in free_beam(25, h=0.61237, bending=2.13579e5))
    stiffness = factor * saved(exact, form) + spring * np.diag(np.eye(50)[10])
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            omega(mass, stiffness)
        except dh.InputError as refusal:
            warnings.warn(str(refusal), stacklevel=1)
    assert any("digits" in str(warning.message) for warning in caught)


def test_fixed_decimals_show_beside_entries_of_full_length():
    mass, exact = (matrix[2:, 2:] for matrix in free_beam(60, h=1021.6667, bending=2.13e13, density=1.21e-4))
    with pytest.warns(dh.DampingWarning, match="2 digits after the point"):
        omega(mass, saved(exact, ".2f"))


def test_typed_springs_draw_no_warning_of_rounding():
    springs = np.r_[np.random.default_rng(0).integers(10_000, 40_000, 60), 0] * 100.0
    assert len(omega(np.ones(60), chain_stiffness(springs))) == 60
    assert len(omega(np.ones(3), chain_stiffness([123457, 2, 3, 1]))) == 3


def study(model, ratio=0.02, **objective):
    tables = {"model": model, "internal": {"kind": "modal", "ratio": ratio}, "objective": objective or None}
    return dh.load_study(tables | {"damper": [{"at": 2}]})


STIFF_CHAIN = {"kind": "chain", "masses": [1, 1, 1], "stiffness": [1e13, 1, 1, 1]}


def test_a_stiff_spring_of_a_chain_is_no_support():
    assert dh.solve(study(STIFF_CHAIN)).f == pytest.approx(1.7077279, rel=1e-7)


@pytest.mark.parametrize("link", [1e13, 1e16, 1e20])
def test_a_stiff_link_in_a_chain_costs_no_mode_and_no_digits(link):
    found = study(STIFF_CHAIN | {"stiffness": [1, link, 1, 1]}).model.omega
    np.testing.assert_allclose(found[:2] ** 2, [(3 - 3**0.5) / 2, (3 + 3**0.5) / 2], rtol=1e-12)
    assert found[2] ** 2 == pytest.approx(2 * link, rel=1e-5)


def test_a_ratio_in_percent_is_named():
    with pytest.warns(dh.DampingWarning, match="2 % is 0.02"):
        study(STIFF_CHAIN, ratio=2)
    with pytest.raises(dh.InputError, match=r"2 % is 0\.02"):
        study(STIFF_CHAIN, ratio="2%")


def test_rayleigh_factors_given_as_ratios_are_named():
    tables = {"model": STIFF_CHAIN, "internal": {"kind": "rayleigh", "alpha": 5, "beta": 5}, "damper": [{"at": 2}]}
    with pytest.warns(dh.DampingWarning, match="not damping ratios"):
        assert dh.load_study(tables).model.gamma[0] == pytest.approx(10)


def test_too_few_ratios_are_refused_before_any_mode_is_computed(monkeypatch):
    monkeypatch.setattr("damp_hpc.model.beam.Beam.basis", None)
    with pytest.raises(dh.InputError, match="2 values for 1500 modes"):
        dh.solve(study({"kind": "beam", "dofs": 20_000}, ratio=[0.01, 0.02], modes=1500))


@pytest.mark.parametrize("basis", [None, 4000])
@pytest.mark.parametrize(
    "model", [{"kind": "beam", "dofs": 20_000}, {"kind": "chain", "masses": [1] * 20_000, "stiffness": 1}]
)
def test_too_wide_a_band_is_refused_before_any_mode_is_computed(monkeypatch, model, basis):
    for structure in ("beam.Beam", "matrices.Matrices"):
        monkeypatch.setattr(f"damp_hpc.model.{structure}.basis", None)
    with pytest.raises(dh.InputError, match=r"20,000 modes lie under below_hz = 1e\+12.*limit"):
        dh.solve(study(model | {"basis": basis}, below_hz=1e12))
