"""The dense reference: one real Schur form, then triangular Sylvester solves. O(n³), and valid for a defective A.

A Y + Y Aᵀ = −Z     Aᵀ W + W A = −I     f = tr Y     g_i = −2 u_iᵀ Y W u_i
A Z_j + Z_j Aᵀ = u_j u_jᵀ Y + Y u_j u_jᵀ     H = G + Gᵀ,  G_ij = −2 u_iᵀ Z_j W u_i
"""

import numpy as np
from scipy import linalg

from damp_hpc.arrays import Floats
from damp_hpc.engines.protocol import Point
from damp_hpc.problem.system import System

# Past this many modes, one dense evaluation takes many minutes and gigabytes.
MAX_DENSE_MODES = 3000
_REFINEMENTS = 8


class LyapunovEngine:
    def __init__(self, system: System) -> None:
        self.system, self.n_eig = system, 0

    def evaluate(self, nu: Floats) -> Point | None:
        system, U = self.system, self.system.U
        T, Q = linalg.schur(system.matrix(nu), check_finite=False)
        self.n_eig += 1
        flipped = np.ascontiguousarray(T.T[::-1, ::-1])  # Tᵀ, made upper triangular again

        def solve(rhs: Floats, transpose: bool = False) -> Floats:
            basis, triangle = (np.ascontiguousarray(Q[:, ::-1]), flipped) if transpose else (Q, T)
            X = basis @ _sylvester(triangle, triangle, basis.T @ rhs @ basis) @ basis.T
            return (X + X.T) / 2

        def residual(X: Floats, constant: Floats, transpose: bool = False) -> Floats:
            product = system.apply(nu, X, transpose)
            return product + product.T + constant

        Z, identity = np.diag(np.tile(system.z, 2)), np.eye(len(T))
        Y, W = solve(-Z), solve(-identity, transpose=True)
        # The Schur form's error grows with max|λ|/min|λ|. ⟨W, residual⟩ is the error it leaves in f.
        for refinements in range(_REFINEMENTS):
            left = residual(Y, Z)
            if abs(np.vdot(W, left)) <= (1e-11 if refinements < 2 else 1e-8) * np.trace(Y):
                break
            Y, W = Y - solve(left), W - solve(residual(W, identity, transpose=True), transpose=True)
        else:
            return None
        YU, WU = Y @ U, W @ U

        def hessian() -> Floats:
            G = np.empty((len(nu), len(nu)))
            for j in range(len(nu)):
                constant = -np.outer(U[:, j], YU[:, j]) - np.outer(YU[:, j], U[:, j])
                Zj = solve(-constant)
                for _ in range(refinements):
                    Zj -= solve(residual(Zj, constant))
                G[:, j] = -2.0 * (U * (Zj @ WU)).sum(axis=0)
            return G + G.T

        return Point(float(np.trace(Y)), -2.0 * (YU * WU).sum(axis=0), hessian)


def _sylvester(A: Floats, B: Floats, C: Floats) -> Floats:
    """X with A X + X Bᵀ = C, for quasi-triangular A and B. LAPACK's solver is unblocked, so it gets the leaves only."""
    if max(C.shape) <= 48:
        X, scale, _ = linalg.lapack.dtrsyl(A, B, C, tranb="T")
        return X / scale
    if len(B) > len(A):
        return _sylvester(B, A, C.T).T
    cut = len(A) // 2
    cut += bool(A[cut, cut - 1])  # never through a 2 × 2 block
    lower = _sylvester(A[cut:, cut:], B, C[cut:])
    return np.vstack([_sylvester(A[:cut, :cut], B, C[:cut] - A[:cut, cut:] @ lower), lower])
