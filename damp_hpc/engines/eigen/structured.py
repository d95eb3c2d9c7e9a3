"""The eigendecomposition of A from its structure, diagonal blocks plus rank k, in O(k² n²) time and O(k n) memory.

Modes that no damper moves are deflated: they keep their poles, with v = e_j. The others go to `find_roots`.
"""

from dataclasses import replace

import numpy as np

from damp_hpc.arrays import Complexes, Floats, Ints
from damp_hpc.engines.eigen import secular
from damp_hpc.engines.eigen.aberth import Roots, find_roots
from damp_hpc.engines.eigen.engine import Projection, with_conjugates
from damp_hpc.kernels.lanes import WIDTH, aligned, from_lanes, to_lanes
from damp_hpc.kernels.threads import over_blocks
from damp_hpc.problem.system import System, poles

# Modes whose ω and γ agree this closely are made identical.
_IDENTICAL = 1e-13


class _Deflation:
    """R Σ^½ without its zero columns, with each group of identical modes turned so that few of them move a damper."""

    def __init__(self, system: System, twins: list[Ints], nu: Floats) -> None:
        rows = system.R[:, nu > 0] * np.sqrt(nu[nu > 0])
        self.turns = [(modes, np.linalg.svd(rows[modes])[0]) for modes in twins] if rows.size else []
        rows = self.turned(rows)
        weight = (rows**2).sum(axis=1) / system.omega
        moved = weight > 1e-28 * weight.max()
        self.moved, self.still = np.flatnonzero(moved), np.flatnonzero(~moved)
        self.r = np.ascontiguousarray(rows[moved].T)

    def turned(self, by_mode: np.ndarray, back: bool = False) -> np.ndarray:
        result = by_mode.copy()
        for modes, turn in self.turns:
            result[modes] = (turn if back else turn.T) @ by_mode[modes]
        return result


class _Structured:
    """The moved modes' roots come first, then the poles of the others."""

    def __init__(self, omega: Floats, mu: Complexes, deflation: _Deflation, roots: Roots) -> None:
        self._omega, self._mu, self._deflation, self._roots = omega, mu, deflation, roots
        self._still = np.repeat(deflation.still, 2)
        self.anchor: Complexes = np.concatenate([roots.anchor, mu[deflation.still].ravel()])
        self.offset: Complexes = np.concatenate([roots.offset, np.zeros(len(self._still))])
        self.mirrored = roots.mirrored
        self.uncertainty: Floats = np.zeros(len(self.anchor))

    def project(self, thin: Floats) -> Projection:
        top, bottom = (self._deflation.turned(half) for half in np.split(thin, 2))
        top *= self._omega[:, None]
        still, count = self._still, len(self._roots.anchor)
        value, square = self.anchor[count:], self._omega[still] ** 2
        sums = np.column_stack(
            [value**2 - square, abs(value) ** 2 + square, top[still] + value[:, None] * bottom[still]]
        )
        if count:
            sums = np.vstack([self._project_moved(top, bottom), sums])
        return Projection(sums[:, 2:], sums[:, 0], sums[:, 1].real)

    def _project_moved(self, top: Floats, bottom: Floats) -> Complexes:
        roots, moved, r = self._roots, self._deflation.moved, self._deflation.r
        own = np.column_stack([roots.anchor, roots.offset, roots.null])[roots.mirrored :]
        points, width = to_lanes(own), 2 + top.shape[1]
        modes = (self._mu[moved], self._omega[moved], r, top[moved].T.copy(), bottom[moved].T.copy())
        out = aligned(2 * len(points) * width).reshape(len(points), width, 2, WIDTH)
        over_blocks(
            lambda part: secular.project(points[part], *modes, aligned(2 * secular.TILE), out[part]),
            len(points),
            len(moved) * (40 + 5 * width),
        )
        return with_conjugates(from_lanes(out, len(own)), roots.mirrored)

    def vectors(self, which: slice) -> tuple[Complexes, Complexes]:
        index, count, moved = np.arange(len(self.anchor))[which], len(self._roots.anchor), self._deflation.moved
        found, kept = index[index < count], index[index >= count]
        anchor, offset, mu = self.anchor[found, None], self.offset[found, None], self._mu[moved]
        v: Complexes = np.zeros((len(index), len(self._omega)), dtype=complex)
        v[: len(found), moved] = (self._roots.null[found] @ self._deflation.r) / (
            ((anchor - mu[:, 0]) + offset) * ((anchor - mu[:, 1]) + offset)
        )
        v[np.arange(len(found), len(index)), self._still[kept - count]] = 1.0
        v = self._deflation.turned(v.T, back=True).T
        return v * self._omega, v * (self.anchor[which] + self.offset[which])[:, None]


class StructuredSolver:
    """Each decomposition starts from the roots of the one before."""

    def __init__(self, system: System) -> None:
        self._twins = _identical_modes(system)
        omega, gamma = system.omega.copy(), system.gamma.copy()
        for modes in self._twins:
            omega[modes], gamma[modes] = omega[modes[0]], gamma[modes[0]]
        self.system = replace(system, omega=omega, gamma=gamma)
        self._mu = poles(omega, gamma)
        self._last: tuple[Ints, Floats, Roots] | None = None

    def decompose(self, nu: Floats) -> _Structured | None:
        deflation = _Deflation(self.system, self._twins, nu)
        nothing = np.empty(0, dtype=complex)
        roots: Roots | None = Roots(nothing, nothing, np.empty((0, len(deflation.r)), dtype=complex))
        if len(deflation.moved):
            roots = find_roots(self._mu[deflation.moved], deflation.r, self._start(deflation.moved, nu))
        if roots is None:
            return None
        self._last = deflation.moved, nu.copy(), roots
        return _Structured(self.system.omega, self._mu, deflation, roots)

    def _start(self, moved: Ints, nu: Floats) -> Roots | None:
        if self._last is None:
            return None
        last_moved, last_nu, roots = self._last
        close = np.array_equal(moved, last_moved) and (nu <= 3 * last_nu).all() and (last_nu <= 3 * nu).all()
        return roots if close else None


def _identical_modes(system: System) -> list[Ints]:
    omega, gamma = system.omega, system.gamma
    run = np.concatenate([[0], np.cumsum(np.abs(np.diff(omega)) > _IDENTICAL * omega[1:])])
    order = np.lexsort([gamma, run])
    differs = (np.diff(run[order]) > 0) | (np.diff(gamma[order]) > 4 * _IDENTICAL * gamma[order][1:])
    edges = np.flatnonzero(np.diff(np.concatenate([[True], differs, [True]])))
    return [order[first : last + 1] for first, last in zip(edges[::2], edges[1::2], strict=True)]
