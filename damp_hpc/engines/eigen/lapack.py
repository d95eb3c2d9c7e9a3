"""The eigendecomposition of the dense A by LAPACK, O(n³)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats, Ints
from damp_hpc.engines.eigen.decomposition import Projection, with_conjugates
from damp_hpc.engines.eigen.resolvent import resolvent_sums_in_numpy, resolvent_tables
from damp_hpc.problem.system import System

# Eigenvalues this close, relatively, are made J-orthogonal. That does no harm to distinct ones, so it is generous.
_CLOSE = 1e-5


@dataclass(frozen=True)
class _Dense:
    system: System
    anchor: Complexes
    offset: Complexes
    uncertainty: Floats
    rows: Complexes  # Tᵀ
    mirrored: int

    def project(self, thin: Floats) -> Projection:
        length = np.einsum("pj,pj->p", self.rows.view(float), self.rows.view(float))
        product = with_conjugates(self.rows[self.mirrored :] @ thin, self.mirrored)
        return Projection(product, _signature(self.rows, self.rows), length)

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        return resolvent_tables(self.system)

    def resolvent_sums(self, which: slice) -> Complexes:
        roots = self.anchor[which], self.offset[which]
        return resolvent_sums_in_numpy(self.system, self._tables, *roots, *self.vectors(which))

    def vectors(self, which: slice) -> tuple[Complexes, Complexes]:
        n = len(self.system.omega)
        return self.rows[which, :n], self.rows[which, n:]


class LapackSolver:
    """An `Eigensolver` that calls LAPACK on the dense A."""

    def __init__(self, system: System) -> None:
        self.system = system

    def decompose(self, nu: Floats) -> _Dense | None:
        try:
            values, T = np.linalg.eig(self.system.matrix(nu))
        except np.linalg.LinAlgError:
            return None
        values, rows = values.astype(complex), np.ascontiguousarray(T.T, dtype=complex)
        side = np.sign(values.imag)
        for cluster in _clusters(values):
            rows[cluster], side[cluster] = _orthogonalised(rows[cluster]), 0
        own, pairs = np.append(np.flatnonzero(side > 0), np.flatnonzero(side == 0)), int(np.count_nonzero(side > 0))
        values, rows = values[own], rows[own]
        # LAPACK's error is ε‖A‖ in every eigenvalue. The Rayleigh quotient shows what it came to.
        quotient = _signature(rows, self.system.apply(nu, rows.T).T) / _signature(rows, rows)
        uncertainty = np.abs((quotient - values) / values.real)
        values, rows = with_conjugates(values, pairs), with_conjugates(rows, pairs)
        uncertainty = np.append(uncertainty[:pairs], uncertainty)
        return _Dense(self.system, values, np.zeros_like(values), uncertainty, rows, pairs)


def _signature(x: Complexes, y: Complexes) -> Complexes:
    """x_pᵀ J y_p for each row."""
    n = x.shape[1] // 2
    return np.einsum("pj,pj->p", x[:, n:], y[:, n:]) - np.einsum("pj,pj->p", x[:, :n], y[:, :n])


def _clusters(values: Complexes) -> list[Ints]:
    """Groups of close eigenvalues."""
    size, label = np.abs(values), np.arange(len(values))
    for first in range(0, len(values), 256):
        close = np.abs(values[first : first + 256, None] - values) <= _CLOSE * size[first : first + 256, None]
        for p in np.flatnonzero(close.sum(axis=1) > 1):
            label[np.isin(label, label[close[p]])] = label[first + p]
    return [np.flatnonzero(label == name) for name in np.flatnonzero(np.bincount(label) > 1)]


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
