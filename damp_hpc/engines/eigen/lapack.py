"""The eigendecomposition of the dense A by LAPACK, O(n³)."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from damp_hpc.arrays import Complexes, Floats
from damp_hpc.engines.eigen.engine import Projection
from damp_hpc.problem.system import System


@dataclass(frozen=True)
class _Dense:
    anchor: Complexes
    offset: Complexes
    uncertainty: Floats
    rows: Complexes  # Tᵀ
    mirrored: int = 0

    def project(self, thin: Floats) -> Projection:
        length = np.einsum("pj,pj->p", self.rows.view(float), self.rows.view(float))
        return Projection(self.rows @ thin, _signature(self.rows, self.rows), length)

    def vectors(self, which: slice) -> tuple[Complexes, Complexes]:
        top, bottom = np.hsplit(self.rows[which], 2)
        return top, bottom


class LapackSolver:
    def __init__(self, system: System) -> None:
        self.system = system

    def decompose(self, nu: Floats) -> _Dense | None:
        try:
            values, T = linalg.eig(self.system.matrix(nu), overwrite_a=True, check_finite=False)
        except linalg.LinAlgError:
            return None
        rows = np.ascontiguousarray(T.T, dtype=complex)
        for cluster in _clusters(values):
            rows[cluster] = _orthogonalised(rows[cluster])
        # LAPACK's error is ε‖A‖ in every eigenvalue. The Rayleigh quotient shows what it came to.
        quotient = _signature(rows, self.system.apply(nu, rows.T).T) / _signature(rows, rows)
        return _Dense(values, np.zeros_like(values), np.abs((quotient - values) / values.real), rows)


def _signature(x: Complexes, y: Complexes) -> Complexes:
    """x_pᵀ J y_p for each row."""
    n = x.shape[1] // 2
    return np.einsum("pj,pj->p", x[:, n:], y[:, n:]) - np.einsum("pj,pj->p", x[:, :n], y[:, :n])


def _clusters(values: Complexes) -> list[np.ndarray]:
    """Groups of close eigenvalues. Making distinct ones J-orthogonal does no harm, so "close" is generous."""
    label = np.arange(len(values))
    for p, value in enumerate(values):
        close = np.abs(values - value) <= 1e-5 * abs(value)
        if np.count_nonzero(close) > 1:
            label[np.isin(label, label[close])] = label[p]
    names, counts = np.unique(label, return_counts=True)
    return [np.flatnonzero(label == name) for name in names[counts > 1]]


def _orthogonalised(rows: Complexes) -> Complexes:
    """Gram-Schmidt in the indefinite product xᵀJy, with pivoting."""
    sign = np.repeat([-1.0, 1.0], rows.shape[1] // 2)
    left = list(range(len(rows)))
    while len(left) > 1:
        rows[left] /= np.linalg.norm(rows[left], axis=1)[:, None]
        gram = np.abs((rows[left] * sign) @ rows[left].T)
        pivot = int(gram.diagonal().argmax())
        if gram.max() > 4 * gram[pivot, pivot]:  # every vector is nearly orthogonal to itself, but a sum of two is not
            pivot, other = divmod(int(gram.argmax()), len(left))
            rows[left[pivot]] += rows[left[other]]
        vector = rows[left.pop(pivot)]
        rows[left] -= np.outer(rows[left] @ (sign * vector) / (vector @ (sign * vector)), vector)
    return rows
