"""The eigenvalue kernels against their NumPy twins, and the engines built on them against the definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import HARD_KINDS, dense_model, hard_case, modal_model

from damp_hpc.engines.eigen import anchors, cauchy, eigenvector_sums, engine, secular
from damp_hpc.engines.eigen.decomposition import with_conjugates
from damp_hpc.engines.eigen.engine import EigenEngine
from damp_hpc.engines.eigen.lapack import LapackSolver
from damp_hpc.engines.eigen.resolvent import pair_products, resolvent_sums_in_numpy, resolvent_tables
from damp_hpc.engines.eigen.structured import StructuredSolver
from damp_hpc.engines.eigen.tiles import TILE, zero_lanes
from damp_hpc.engines.lyapunov import LyapunovEngine
from damp_hpc.jit.lanes import aligned, from_lanes, to_lanes
from damp_hpc.problem.system import poles

# Where A is defective, or nearly so, an eigendecomposition may decline.
DEFECTIVE = ("critical mode", "shared real pole", "merging")


def noise(random, *shape):
    return random.standard_normal(shape) + 1j * random.standard_normal(shape)


def system_of(model):
    return model.system(np.arange(len(model.shapes)))


@given(st.integers(1, 300), st.integers(1, 4), st.integers(1, 4))
def test_cauchy_product(n, rank, width):
    random = np.random.default_rng([n, rank, width])
    roots, thin = noise(random, n, 2) - 9, noise(random, width, n)
    rows, columns = (np.hstack([roots, noise(random, n, 2 * rank)]) for _ in range(2))
    out = zero_lanes(len(to_lanes(rows)), width)
    cauchy.cauchy_product(to_lanes(rows), columns, thin, aligned(2 * TILE), out)
    np.testing.assert_allclose(from_lanes(out, n), cauchy.cauchy_product_in_numpy(rows, columns, thin), atol=1e-12)


@pytest.mark.parametrize(("n", "k"), [(1, 1), (7, 2), (70, 3), (140, 17)])
def test_hessian_sums(n, k):
    random = np.random.default_rng([n, k])
    omega = np.arange(1.0, n + 1)
    found = StructuredSolver(system_of(modal_model(omega, omega**2 / 20, [0], random.random((n, k))))).decompose(
        np.ones(k)
    )
    thin = [with_conjugates(noise(random, 2 * n - found.mirrored, k), found.mirrored) for _ in range(4)]
    for rows in thin:
        rows.imag[2 * found.mirrored :] = 0.0  # for the real roots
    expected = cauchy.hessian_sums_in_numpy(np.column_stack([found.anchor, found.offset]), 0, *thin)
    np.testing.assert_allclose(engine._hessian_sums(found, *thin), expected, atol=1e-12 * np.abs(expected).max())


@given(st.integers(1, 150), st.integers(1, 13))
def test_corrections(n, k):
    random = np.random.default_rng([n, k])
    mu, r, roots = noise(random, n, 2), random.standard_normal((k, n)), noise(random, 2 * n, 2)
    moving = random.permutation(2 * n)[:n]
    steps, null = np.zeros(2 * n, dtype=complex), np.zeros((2 * n, k), dtype=complex)
    secular.corrections(mu, pair_products(r), roots, moving, *secular.workspace(k), steps, null)
    expected_steps, expected_null = secular.corrections_in_numpy(mu, r, roots, moving)
    np.testing.assert_allclose(steps[moving], expected_steps, rtol=1e-9)
    # The inverse is symmetric, so rounding chooses between two columns unless its largest entry is on the diagonal.
    unique = np.abs(expected_null).argmax(axis=1) == np.abs(null[moving]).argmax(axis=1)
    assert unique.any() or n < 5
    np.testing.assert_allclose(null[moving][unique], expected_null[unique], atol=1e-9)


@given(st.integers(1, 40))
def test_nearest(n):
    random = np.random.default_rng(n)
    points, moduli = anchors.anchor_points(noise(random, n, 2))
    for anchor, offset in zip(points, noise(random, len(points)) * random.integers(2, size=len(points)), strict=True):
        assert anchors.nearest(anchor, offset, points, moduli) == anchors.nearest_in_numpy(anchor, offset, points)


@given(st.integers(1, 150), st.integers(1, 5))
def test_eigenvector_sums(n, k):
    random = np.random.default_rng([n, k])
    omega, gamma = np.sort(random.uniform(1, 9, n)), random.integers(2, size=n) * random.uniform(0, 9, n)
    system = system_of(modal_model(omega, gamma, np.arange(0, n, 2), random.standard_normal((n, k))))
    mu, r, points = poles(omega, gamma), random.standard_normal((k, n)), noise(random, 11, 2 + k)
    modes, out = (mu, omega, r, *random.standard_normal((2, 4, n))), zero_lanes(2, 6)
    eigenvector_sums.project(to_lanes(points), *modes, aligned(4 * TILE), out)
    np.testing.assert_allclose(from_lanes(out, 11), eigenvector_sums.project_in_numpy(points, *modes), rtol=1e-9)

    value, tables = points[:, :2].sum(axis=1, keepdims=True), resolvent_tables(system)
    v = points[:, 2:] @ r / (value**2 + gamma * value + omega**2)
    expected = resolvent_sums_in_numpy(system, tables, *points[:, :2].T, omega * v, value * v)
    out = zero_lanes(2, expected.shape[1])
    eigenvector_sums.resolvent_sums(to_lanes(points), mu, omega, gamma, system.z, r, *tables, aligned(4 * TILE), out)
    np.testing.assert_allclose(from_lanes(out, 11), expected, rtol=1e-9)


def assert_close(point, f, gradient, hessian, nu):
    assert point.f == pytest.approx(f, rel=1e-8)
    np.testing.assert_allclose(point.gradient * nu, gradient * nu, rtol=1e-7, atol=1e-8 * f)
    np.testing.assert_allclose(point.hessian() * np.outer(nu, nu), hessian * np.outer(nu, nu), rtol=1e-7, atol=1e-8 * f)


@pytest.mark.parametrize("kind", [kind for kind in HARD_KINDS if kind not in DEFECTIVE])
def test_warm_starts_and_the_form_without_an_expansion_match_the_definitions(monkeypatch, kind):
    monkeypatch.setattr(engine, "_LIGHT_DAMPING", np.inf)
    for seed in range(3):
        model, nu = hard_case(kind, seed)
        structured = EigenEngine(StructuredSolver(system_of(model)))
        structured.evaluate(2.5 * nu)
        assert_close(structured.evaluate(nu), *dense_model(model, nu), np.where(nu > 0, nu, 1e-2))


def test_tied_pairs_can_turn_real_and_back():
    omega = np.arange(1.0, 9.0)
    model = modal_model(omega, 0 * omega, np.arange(8), np.eye(8)[:, :4] + 0.05)
    structured = EigenEngine(StructuredSolver(system_of(model)))
    for size in (0.9, 2.5, 7.0, 20.0, 7.0, 2.5, 0.9):
        nu = size * np.array([1.0, 1.1, 1.2, 1.3])
        assert_close(structured.evaluate(nu), *dense_model(model, nu), nu)


@pytest.mark.parametrize("ratio", [0.0, 0.02])
@pytest.mark.parametrize("solver", [LapackSolver, StructuredSolver])
def test_many_dampers(solver, ratio):
    random, omega = np.random.default_rng(0), np.linspace(1, 9, 36)
    system = system_of(modal_model(omega, 2 * ratio * omega, range(5), random.standard_normal((36, 34))))
    nu = random.uniform(0.01, 0.1, 34)
    expected = LyapunovEngine(system).evaluate(nu)
    assert_close(EigenEngine(solver(system)).evaluate(nu), expected.f, expected.gradient, expected.hessian(), nu)
