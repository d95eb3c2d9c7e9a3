"""Modes of a sparse pair (M, K), with K definite and scaled to a unit diagonal, and M semidefinite.

Every route solves for 1/ω², which keeps the low modes accurate and takes a singular M.
"""

from typing import Any

import numpy as np
from scipy import linalg, sparse

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.model.structure import (
    ALL_MODES_DEFAULT,
    REPEATED,
    Basis,
    Solve,
    deflated_solve,
    leading_eigenvalue,
    whole_count,
)

# Exported mass matrices are indefinite to rounding. Scaled to a unit diagonal, eigenvalues down to minus this pass.
_INDEFINITE = 1e-4
_NOT_SEMIDEFINITE = "the mass matrix is not positive definite, nor semidefinite: some motion has a negative mass"


class NotDefiniteError(ArithmeticError):
    """K has no Cholesky factor."""


def lowest_modes(mass: sparse.csr_array, stiffness: sparse.csr_array, count: int, root: Floats | None = None) -> Basis:
    """The lowest `count` modes: by a dense solve, by condensing onto a mass of low rank, or by Lanczos.

    `root` is K's lower Cholesky factor, if a small model knows it more accurately than K's entries give it.
    """
    n, with_mass = mass.shape[0], int(np.count_nonzero(mass.diagonal()))
    if n <= ALL_MODES_DEFAULT or (3 * count > with_mass and 2 * with_mass > n):
        return _dense(mass, stiffness, count, root)
    solve = _factorise(stiffness)
    if 3 * count > with_mass:
        factor: Floats | None = _mass_factor(mass)
    else:
        _check_semidefinite(mass)
        factor = _low_rank_factor(mass, min(2 * count + 30, with_mass))
    if factor is not None:
        omega, shapes = _condensed(factor, solve)
        truncated = count < len(omega)
    else:
        omega, shapes = _lanczos(mass, stiffness, solve, count)
        truncated = len(omega) >= count
    kept = whole_count(omega, count)
    omega, shapes = omega[:kept], shapes[:, :kept]
    return Basis(omega, shapes, deflated_solve(solve, mass, shapes) if kept < n else None, truncated)


def count_below(mass: sparse.csr_array, stiffness: sparse.csr_array, omega: float) -> int | None:
    """The number of frequencies under `omega`, from the negative pivots of K − ω²M. None if a pivot is zero."""
    lu = _symmetric_factor(stiffness - min(omega, 1e100) ** 2 * mass)
    return None if lu is None else int(np.count_nonzero(lu.U.diagonal() < 0))


def _unit_mass(mass: sparse.csr_array) -> tuple[np.ndarray, Floats, sparse.csr_array]:
    """The DOFs with mass, the square roots of their masses, and their part of M scaled to a unit diagonal."""
    heavy = np.flatnonzero(mass.diagonal() > 0)
    root = np.sqrt(mass.diagonal()[heavy])
    return heavy, root, sparse.csr_array(mass[heavy][:, heavy] / root / root[:, None])


def _mass_factor(mass: sparse.csr_array) -> Floats:
    """G with M = G Gᵀ, and as many columns as M has rank."""
    heavy, root, unit = _unit_mass(mass)
    if unit.count_nonzero() == len(heavy):
        columns = np.eye(len(heavy))
    else:
        values, vectors = np.linalg.eigh(unit.toarray())
        if values[0] < -_INDEFINITE:
            raise InputError(_NOT_SEMIDEFINITE)
        real = _above_rounding(values)
        columns = vectors[:, real] * np.sqrt(values[real])
    factor = np.zeros((mass.shape[0], columns.shape[1]))
    factor[heavy] = root[:, None] * columns
    return factor


def _low_rank_factor(mass: sparse.csr_array, limit: int) -> Floats | None:
    """G with M = G Gᵀ, from M's action on random vectors, if M's rank is under `limit`. Lanczos would break down."""
    heavy, root, unit = _unit_mass(mass)
    probes = np.random.default_rng(0).standard_normal((len(heavy), limit))
    images = unit @ probes
    values, vectors = np.linalg.eigh(probes.T @ images)
    real = _above_rounding(values)
    if real.all():
        return None
    factor = np.zeros((mass.shape[0], np.count_nonzero(real)))
    factor[heavy] = root[:, None] * (images @ (vectors[:, real] / np.sqrt(values[real])))
    return factor


def _above_rounding(values: Floats) -> np.ndarray:
    """Which of M's ascending eigenvalues are not zero. The most negative one shows the size of the rounding."""
    return values > max(1e-15 * len(values) * values[-1], -3.0 * values[0])


def _check_semidefinite(mass: sparse.csr_array) -> None:
    from scipy.sparse.linalg import eigsh

    unit = _unit_mass(mass)[2]
    if abs(unit).sum(axis=1).max() > 2.0:  # else Gershgorin's discs settle it
        shifted, start = unit + sparse.eye_array(unit.shape[0]), np.random.default_rng(0).standard_normal(unit.shape[0])
        if eigsh(shifted, 1, which="SA", v0=start, tol=1e-3, return_eigenvectors=False)[0] < 1.0 - _INDEFINITE:
            raise InputError(_NOT_SEMIDEFINITE)


def _dense(mass: sparse.csr_array, stiffness: sparse.csr_array, count: int, root: Floats | None) -> Basis:
    """With K = L Lᵀ, the singular values of L⁻¹G are 1/ω."""
    factor = _mass_factor(mass)
    try:
        root = np.linalg.cholesky(stiffness.toarray()) if root is None else root
    except np.linalg.LinAlgError:
        raise NotDefiniteError from None
    reduced = linalg.solve_triangular(root, factor, lower=True)
    rank = reduced.shape[1]
    squares, vectors = np.linalg.eigh(reduced @ reduced.T)
    squares, vectors = squares[::-1][:rank], vectors[:, ::-1][:, :rank]
    if squares[min(count, rank) - 1] > 1e-7 * squares[0]:
        periods = np.sqrt(np.maximum(squares, 1e-16 * squares[0]))
    else:  # squaring has cost the high modes their digits; the SVD is slower but keeps them
        vectors, periods, _ = np.linalg.svd(reduced, full_matrices=False)
    omega = 1.0 / periods[periods > 1e-14 * periods[0]]
    kept = whole_count(omega, count)
    vectors = vectors[:, :kept]

    def remainder(loads: Floats) -> Floats:
        half = linalg.solve_triangular(root, loads, lower=True)
        return linalg.solve_triangular(root, half - vectors @ (vectors.T @ half), lower=True, trans="T")

    shapes = linalg.solve_triangular(root, vectors, lower=True, trans="T") * omega[:kept]
    return Basis(omega[:kept], shapes, remainder if kept < len(root) else None, truncated=kept < len(omega))


def _symmetric_factor(matrix: sparse.csr_array) -> Any:
    """SuperLU's factors with symmetric pivoting, so that U's diagonal is the D of L D Lᵀ. None if there are none."""
    from scipy.sparse.linalg import splu

    try:
        lu = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return None
    return lu if np.array_equal(lu.perm_r, lu.perm_c) else None


def _factorise(stiffness: sparse.csr_array) -> Solve:
    lu = _symmetric_factor(stiffness)
    if lu is None or not (lu.U.diagonal() > 0).all():
        raise NotDefiniteError
    return lu.solve


def _condensed(factor: Floats, solve: Solve) -> tuple[Floats, Floats]:
    """Every mode of a large model whose M = G Gᵀ has low rank."""
    deflection = solve(factor)
    squares, vectors = np.linalg.eigh(factor.T @ deflection)
    real = np.flatnonzero(squares > 1e-15 * squares[-1])[::-1]
    return squares[real] ** -0.5, deflection @ (vectors[:, real] / squares[real])


def _lanczos(mass: sparse.csr_array, stiffness: sparse.csr_array, solve: Solve, count: int) -> tuple[Floats, Floats]:
    """At least the lowest `count` modes, if there are as many.

    One Lanczos run can miss copies of a repeated frequency. So the modes found are deflated, and runs from new random
    starts go on until one finds nothing at or below the last frequency wanted.
    """
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

    n = mass.shape[0]
    inverse = LinearOperator((n, n), matvec=solve, dtype=float)
    random = np.random.default_rng(0)
    squares, vectors, momenta = np.empty(0), np.empty((n, 0)), np.empty((n, 0))
    deflated = LinearOperator((n, n), matvec=lambda x: mass @ x - momenta @ (momenta.T @ x), dtype=float)
    unit = leading_eigenvalue(solve, mass, random.standard_normal(n))
    wanted, again = count, 4
    while True:
        try:
            start = random.standard_normal(n)
            found, new = eigsh(deflated / unit, wanted, stiffness, Minv=inverse, which="LA", v0=start, maxiter=1000)
        except ArpackError:
            raise InputError(f"the lowest {count} modes could not be computed: try another `basis`") from None
        found *= unit
        real = found > 1e-14 * unit
        last = squares[count - 1] * (1.0 - 4 * REPEATED) if len(squares) >= count else 0.0
        if not (found[real] >= last).any():
            return squares**-0.5, vectors * squares**-0.5
        squares, vectors = np.concatenate([squares, found[real]]), np.hstack([vectors, new[:, real]])
        order = np.argsort(-squares)
        squares, vectors = squares[order], vectors[:, order]
        momenta = (mass @ vectors) * squares**-0.5
        wanted, again = again, min(2 * again, max(count, 4))
