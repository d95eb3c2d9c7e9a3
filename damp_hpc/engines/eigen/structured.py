"""The eigendecomposition of A from its structure, diagonal blocks plus rank k, in O(k² n²) time and O(k² n) memory.

Modes that move no damper are deflated: they keep their poles, with v = e_j. The others go to a `RootFinder`.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats, Ints
from damp_hpc.engines.eigen import eigenvector_sums
from damp_hpc.engines.eigen.aberth import RootFinder, Roots
from damp_hpc.engines.eigen.decomposition import Projection, with_conjugates
from damp_hpc.engines.eigen.resolvent import resolvent_tables
from damp_hpc.engines.eigen.tiles import TILE, zero_lanes
from damp_hpc.jit.lanes import aligned, from_lanes, to_lanes
from damp_hpc.jit.threads import over_blocks
from damp_hpc.problem.system import System, poles

# Modes whose ω and γ agree this closely are made identical.
_IDENTICAL = 1e-13


class _Deflation:
    """R Σ^½ without its zero columns. Each group of identical modes is rotated so that few of them move a damper.

    `moved` and `still` list the rotated modes that do and that do not, and `r` is dampers × moved modes.
    """

    def __init__(self, system: System, twins: list[Ints], nu: Floats) -> None:
        rows = system.R[:, nu > 0] * np.sqrt(nu[nu > 0])
        self.rotations = [(modes, np.linalg.svd(rows[modes])[0]) for modes in twins] if rows.size else []
        rows = self.rotated(rows)
        weight = (rows**2).sum(axis=1) / system.omega
        moved = weight > 1e-28 * weight.max()
        self.moved, self.still = np.flatnonzero(moved), np.flatnonzero(~moved)
        self.r = np.ascontiguousarray(rows[moved].T)

    def rotated(self, by_mode: np.ndarray, back: bool = False) -> np.ndarray:
        """A copy with one row for each rotated mode, from one for each of the system's; or the reverse."""
        result = by_mode.copy()
        for modes, rotation in self.rotations:
            result[modes] = (rotation if back else rotation.T) @ by_mode[modes]
        return result

    def rotated_diagonal(self, diagonal: Floats) -> Floats:
        """The diagonal of a diagonal matrix after the rotation."""
        result = diagonal.copy()
        for modes, rotation in self.rotations:
            result[modes] = diagonal[modes] @ rotation**2
        return result


class _Structured:
    """The moved modes' roots come first, then the poles of the still ones."""

    def __init__(self, system: System, mu: Complexes, deflation: _Deflation, roots: Roots) -> None:
        self._system, self._omega, self._mu, self._deflation, self._roots = system, system.omega, mu, deflation, roots
        self._still = np.repeat(deflation.still, 2)
        self.anchor: Complexes = np.concatenate([roots.anchor, mu[deflation.still].ravel()])
        self.offset: Complexes = np.concatenate([roots.offset, np.zeros(len(self._still))])
        self.mirrored = roots.mirrored
        self.uncertainty: Floats = np.zeros(len(self.anchor))

    def project(self, thin: Floats) -> Projection:
        n, still, count = len(self._omega), self._still, len(self._roots.anchor)
        top, bottom = self._deflation.rotated(thin[:n]) * self._omega[:, None], self._deflation.rotated(thin[n:])
        parts = [self._project_moved(top, bottom)] if count else []
        if len(still):
            value, square = self.anchor[count:], self._omega[still] ** 2
            product = top[still] + value[:, None] * bottom[still]
            parts.append(np.column_stack([value**2 - square, abs(value) ** 2 + square, product]))
        sums = np.concatenate(parts)
        return Projection(sums[:, 2:], sums[:, 0], sums[:, 1].real)

    def _project_moved(self, top: Floats, bottom: Floats) -> Complexes:
        roots, moved, r = self._roots, self._deflation.moved, self._deflation.r
        own = np.column_stack([roots.anchor, roots.offset, roots.null])[roots.mirrored :]
        points, width = to_lanes(own), 2 + top.shape[1]
        modes = (self._mu[moved], self._omega[moved], r, top[moved].T.copy(), bottom[moved].T.copy())
        out = zero_lanes(len(points), width)
        over_blocks(
            lambda part: eigenvector_sums.project(points[part], *modes, aligned(4 * TILE), out[part]),
            len(points),
            len(moved) * (40 + 5 * width),
        )
        return with_conjugates(from_lanes(out, len(own)), roots.mirrored)

    @cached_property
    def _tables(self) -> tuple[Floats, Floats]:
        return resolvent_tables(self._system)

    def resolvent_sums(self, which: slice) -> Complexes:
        """The kernel works on the system's own modes, where Z is diagonal. To it, a still mode's root has v = 0."""
        system, deflation, count = self._system, self._deflation, len(self._roots.anchor)
        r = np.zeros((len(self._omega), len(deflation.r)))
        r[deflation.moved] = deflation.r.T
        null = np.concatenate([self._roots.null, np.zeros((len(self._still), r.shape[1]))])
        own = np.column_stack([self.anchor[which], self.offset[which], null[which]])
        tables = self._tables
        modes = (self._mu, system.omega, system.gamma, system.z, deflation.rotated(r, back=True).T.copy(), *tables)
        points, width = to_lanes(own), 1 + sum(map(len, tables))
        out = zero_lanes(len(points), width)
        over_blocks(
            lambda part: eigenvector_sums.resolvent_sums(points[part], *modes, aligned(4 * TILE), out[part]),
            len(points),
            len(r) * (60 + 2 * width),
        )
        sums, index = from_lanes(out, len(own)), np.arange(len(self.anchor))[which]
        if index[-1] >= count:
            sums[index >= count, : 1 + len(tables[0])] = self._still_resolvent_sums(index[index >= count] - count)
        return sums

    def _still_resolvent_sums(self, which: Ints) -> Complexes:
        """The sums that depend on v = e_j, for some of the still modes' poles."""
        system, deflation, j = self._system, self._deflation, self._still[which]
        value, square = self.anchor[len(self._roots.anchor) + which], system.omega[j] ** 2
        inverse = 1 / (value[:, None] + self._mu[j]).prod(axis=1)
        own = deflation.rotated_diagonal(system.z)[j] * (value**3 + (system.gamma[j] - 3 * value) * square)
        shapes = deflation.rotated(np.hstack([system.R, system.z[:, None] * system.R]))[j]
        return np.column_stack([own, (value**2 - square)[:, None] * shapes]) * inverse[:, None]

    def vectors(self, which: slice) -> tuple[Complexes, Complexes]:
        index, count, moved = np.arange(len(self.anchor))[which], len(self._roots.anchor), self._deflation.moved
        found, kept = index[index < count], index[index >= count]
        anchor, offset, mu = self.anchor[found, None], self.offset[found, None], self._mu[moved]
        v: Complexes = np.zeros((len(index), len(self._omega)), dtype=complex)
        v[: len(found), moved] = (self._roots.null[found] @ self._deflation.r) / (
            ((anchor - mu[:, 0]) + offset) * ((anchor - mu[:, 1]) + offset)
        )
        v[np.arange(len(found), len(index)), self._still[kept - count]] = 1.0
        v = self._deflation.rotated(v.T, back=True).T
        return v * self._omega, v * (self.anchor[which] + self.offset[which])[:, None]


class StructuredSolver:
    """An `Eigensolver` that solves the secular equation. Each decomposition starts from the roots of the one before."""

    def __init__(self, system: System) -> None:
        self._twins = _identical_modes(system)
        omega, gamma = system.omega.copy(), system.gamma.copy()
        for modes in self._twins:
            omega[modes], gamma[modes] = omega[modes[0]], gamma[modes[0]]
        self.system = replace(system, omega=omega, gamma=gamma)
        self._mu = poles(omega, gamma)
        self._finder: tuple[Ints, RootFinder] | None = None  # for the modes that moved last time
        self._last: tuple[Floats, Roots] | None = None

    def decompose(self, nu: Floats) -> _Structured | None:
        deflation = _Deflation(self.system, self._twins, nu)
        nothing = np.empty(0, dtype=complex)
        roots = (
            self._find(deflation, nu)
            if len(deflation.moved)
            else Roots(nothing, nothing, nothing.reshape(0, len(deflation.r)))
        )
        return None if roots is None else _Structured(self.system, self._mu, deflation, roots)

    def _find(self, deflation: _Deflation, nu: Floats) -> Roots | None:
        if self._finder is None or not np.array_equal(self._finder[0], deflation.moved):
            self._finder, self._last = (deflation.moved, RootFinder(self._mu[deflation.moved])), None
        near = None
        if self._last and (nu <= 3 * self._last[0]).all() and (self._last[0] <= 3 * nu).all():
            near = self._last[1]
        roots = self._finder[1].find(deflation.r, near)
        if roots is not None:
            self._last = nu.copy(), roots
        return roots


def _identical_modes(system: System) -> list[Ints]:
    """Groups of two or more modes with the same ω and γ."""
    omega, gamma = system.omega, system.gamma
    run = np.concatenate([[0], np.cumsum(np.abs(np.diff(omega)) > _IDENTICAL * omega[1:])])
    order = np.lexsort([gamma, run])
    differs = (np.diff(run[order]) > 0) | (np.diff(gamma[order]) > 4 * _IDENTICAL * gamma[order][1:])
    edges = np.flatnonzero(np.diff(np.concatenate([[True], differs, [True]])))
    return [order[first : last + 1] for first, last in zip(edges[::2], edges[1::2], strict=True)]
