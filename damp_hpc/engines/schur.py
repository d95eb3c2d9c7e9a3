"""Lyapunov equations of a `StateSpace`, by Bartels and Stewart's method: a real Schur form, then triangular solves.

A brace at ν ≈ 0 has a state whose rate 1/τ would swamp the Schur form's accuracy, so such *stiff* states are split off
first. With them last, A = [[S, P], [Q, F]], where F is nearly its diagonal f, and to first order in ‖S‖/|f|

    A = V diag(S + PL, f) V⁻¹      V = [[I, H], [L, I]]      V⁻¹ = [[I, −H], [−L, I]]      L = −Q/f      H = P/f

Iterative refinement removes the higher orders.
"""

import math
from functools import cached_property

import numpy as np
from scipy import linalg

from damp_hpc.common.arrays import Complexes, Floats
from damp_hpc.engines.state_space import StateSpace

# A state is stiff if its rate is this many times the norm of the rest of A.
_STIFF = 1e4
# LAPACK's Sylvester solver is unblocked, so it gets only blocks up to this size.
_LEAF = 32


class SchurForm:
    """A = right · diag(T, stiff) · left, with T quasi-triangular. `needed_refinements` make up for the splitting."""

    def __init__(self, model: StateSpace) -> None:
        self.model, self.needed_refinements = model, 0
        A, is_stiff, norm = model.A, np.zeros(len(model.A0), dtype=bool), 0.0
        if len(model.quick):
            rest = np.abs(A)
            rest[model.quick, model.quick] = 0.0
            norm = max(rest.sum(axis=0).max(), rest.sum(axis=1).max())
            is_stiff[model.quick] = -A[model.quick, model.quick] > _STIFF * norm
        self._stiff = f = A.diagonal()[is_stiff]
        if not len(f):
            self._T, self._right = linalg.schur(A, check_finite=False)
            self._left = self._right.T
            return

        self.needed_refinements = int(-12 / math.log10(norm / -f.max()))
        slow, stiff = np.flatnonzero(~is_stiff), np.flatnonzero(is_stiff)
        P, L = A[np.ix_(slow, stiff)], -A[np.ix_(stiff, slow)] / f[:, None]
        self._T, basis = linalg.schur(A[np.ix_(slow, slow)] + P @ L, check_finite=False)
        order = np.argsort(np.append(slow, stiff))
        self._right = np.block([[basis, P / f], [L @ basis, np.eye(len(f))]])[order]
        self._left = np.block([[basis.T, -basis.T @ (P / f)], [-L, np.eye(len(f))]])[:, order]

    @cached_property
    def _flipped(self) -> Floats:
        """Tᵀ with its rows and columns reversed, which is upper quasi-triangular again."""
        return np.ascontiguousarray(self._T.T[::-1, ::-1])

    def solve(self, constant: Floats, transpose: bool = False) -> Floats:
        """X with A X + X Aᵀ + constant = 0, or the same with Aᵀ, for a symmetric constant."""
        left, right = (self._right.T, self._left.T) if transpose else (self._left, self._right)
        X, size = -(left @ constant @ left.T), len(self._T)
        slow = X[:size, :size]
        if transpose:
            slow[::-1, ::-1] = _triangular_lyapunov(self._flipped, slow[::-1, ::-1].copy())
        else:
            slow[:] = _triangular_lyapunov(self._T, slow)
        if len(self._stiff):
            X[size:] /= self._stiff[:, None] + np.append(self._T.diagonal(), self._stiff)
            X[:size, size:] = X[size:, :size].T
        X = right @ X @ right.T
        return (X + X.T) / 2

    def residual(self, X: Floats, constant: Floats, transpose: bool = False) -> Floats:
        """What X leaves of the equation. `solve` turns it into a correction to add."""
        product = self.model.apply(X, transpose)
        return product + product.T + constant

    def eigendecomposition(self) -> tuple[Complexes, Complexes, Complexes]:
        """λ, V and V⁻¹ with A = V diag(λ) V⁻¹, in exact conjugate pairs. It is inaccurate if A is nearly defective."""
        values, vectors = np.linalg.eig(self._T)
        size, inverse = len(values), np.linalg.inv(vectors)
        right, left = self._right.astype(complex), self._left.astype(complex)
        right[:, :size], left[:size] = right[:, :size] @ vectors, inverse @ left[:size]
        return np.append(values, self._stiff).astype(complex), right, left


def _middle(T: Floats) -> int:
    """Where to cut a quasi-triangular matrix in two, never through a 2 × 2 block."""
    cut = len(T) // 2
    return cut + bool(T[cut, cut - 1])


def _triangular_lyapunov(T: Floats, C: Floats) -> Floats:
    """X with T X + X Tᵀ = C, for an upper quasi-triangular T and a symmetric C."""
    if len(T) <= _LEAF:
        X = _triangular_sylvester(T, T, C)
        return (X + X.T) / 2
    cut, X = _middle(T), np.empty(C.shape)
    first, coupling, last = T[:cut, :cut], T[:cut, cut:], T[cut:, cut:]
    X[cut:, cut:] = _triangular_lyapunov(last, C[cut:, cut:])
    X[:cut, cut:] = _triangular_sylvester(first, last, C[:cut, cut:] - coupling @ X[cut:, cut:])
    X[cut:, :cut] = X[:cut, cut:].T
    known = coupling @ X[cut:, :cut]
    X[:cut, :cut] = _triangular_lyapunov(first, C[:cut, :cut] - known - known.T)
    return X


def _triangular_sylvester(A: Floats, B: Floats, C: Floats) -> Floats:
    """X with A X + X Bᵀ = C, for upper quasi-triangular A and B."""
    if max(C.shape) <= _LEAF:
        X, scale, _ = linalg.lapack.dtrsyl(A, B, C, tranb="T")
        return X / scale
    if len(B) > len(A):
        return _triangular_sylvester(B, A, C.T).T
    cut = _middle(A)
    lower = _triangular_sylvester(A[cut:, cut:], B, C[cut:])
    return np.vstack([_triangular_sylvester(A[:cut, :cut], B, C[:cut] - A[:cut, cut:] @ lower), lower])
