"""All roots of the secular equation of `damp_hpc.engines.eigen.secular`, by Ehrlich-Aberth iteration in O(k² n²).

Most roots come in conjugate pairs far from the real axis. Such a pair is *tied*: only its upper root is iterated, which
halves the work. Other roots start slightly off symmetry, because a symmetric pair could never turn into two real roots.
"""

from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats, Ints
from damp_hpc.engines.eigen import anchors, secular
from damp_hpc.engines.eigen.resolvent import pair_products
from damp_hpc.jit.lanes import WIDTH
from damp_hpc.jit.threads import over_blocks

_COLD_SWEEPS, _WARM_SWEEPS = 300, 50
# Pairs that have not converged after this many sweeps are no longer tied.
_TIED_SWEEPS = 12
# A pair starts tied if Im λ/|λ| is above this.
_FAR_FROM_THE_AXIS = 0.5
# Tied roots get only this share of the jitter: enough to part those that would start at one point.
_TIED_JITTER = 1e-2


@dataclass(frozen=True)
class Roots:
    """λ = anchor + offset, and for each root a vector x with (I + F(λ)) x = 0."""

    anchor: Complexes
    offset: Complexes
    null: Complexes
    mirrored: int = 0  # the first so many are the exact conjugates of the next so many


class RootFinder:
    """For one set of modes, whose `poles` are modes × 2."""

    def __init__(self, poles: Complexes) -> None:
        self._poles, self._anchors = poles, anchors.anchor_points(poles)
        self._jitter = np.exp(2j * np.pi * np.random.default_rng(0).random(poles.size))
        mu, clearance = poles.ravel(), np.empty(poles.size)
        anchors.clearances(mu, *self._anchors, clearance)
        split = mu - poles[:, ::-1].ravel()
        self._first_order = -mu / np.where(split == 0, 1e-8 * mu, split)  # a root's offset over its mode's ‖r‖²
        self._cap = np.maximum(0.5 * clearance, 1e-6 * np.abs(mu))

    def find(self, r: Floats, near: Roots | None = None) -> Roots | None:
        """`r` is dampers × modes, with no zero row or column. `near` are roots to start from. None if it fails."""
        if near is not None:
            upper = np.arange(near.mirrored, 2 * near.mirrored)
            if roots := self._from(r, near.anchor, near.offset, 1e-3, upper, upper - near.mirrored, _WARM_SWEEPS):
                return roots
        offset = np.repeat((r**2).sum(axis=0), 2) * self._first_order
        offset *= np.minimum(1.0, self._cap / np.abs(offset))
        mu, upper = self._poles.ravel(), np.arange(0, len(offset), 2)
        tied = self._from(r, mu, offset, 0.1, upper, upper + 1, _COLD_SWEEPS)
        return tied or self._from(r, mu, offset, 0.1, upper[:0], upper[:0], _COLD_SWEEPS)

    def _from(
        self, r: Floats, anchor: Complexes, offset: Complexes, jitter: float, upper: Ints, lower: Ints, sweeps: int
    ) -> Roots | None:
        """Iterate from this start, in which the roots `lower` are the conjugates of `upper`."""
        value, twin = anchor[upper] + offset[upper], np.full(len(anchor), -1)
        tied = value.imag > _FAR_FROM_THE_AXIS * np.abs(value)
        upper, lower = upper[tied], lower[tied]
        twin[upper] = lower
        roots = np.column_stack([anchor, offset * (1.0 + jitter * self._jitter)])
        roots[upper, 1] = offset[upper] * (1.0 + _TIED_JITTER * jitter * self._jitter[upper])
        roots[lower] = roots[upper].conj()
        found = self._iterate(r, roots, twin, sweeps)
        if found is None:
            return None
        repeats = _repeats(found)
        if repeats and len(upper):  # a tied root does not see what its conjugate runs into, so these may be false
            return self._from(r, found.anchor, found.offset, 1e-3, upper[:0], upper[:0], sweeps)
        if any(len(copies) > len(r) for copies in repeats):
            return None
        for copies in repeats:
            _separate(found, copies, self._poles, r)
        return _paired(found)

    def _iterate(self, r: Floats, roots: Complexes, twin: Ints, sweeps: int) -> Roots | None:
        (k, n), products, count = r.shape, pair_products(r), len(roots)
        steps, null = np.empty(count, dtype=complex), np.empty((count, k), dtype=complex)
        last, is_own, scratch = np.full(count, np.inf), np.ones(count, dtype=bool), secular.workspace(k)
        is_own[twin[twin >= 0]] = False
        moving = np.flatnonzero(is_own)

        def correct(blocks: slice) -> None:
            work = secular.workspace(k) if blocks.start else scratch
            some = moving[WIDTH * blocks.start : WIDTH * blocks.stop]
            secular.corrections(self._poles, products, roots, some, *work, steps, null)

        for sweep in range(sweeps):
            over_blocks(correct, -(-len(moving) // WIDTH), n * (60 + 2 * k * (k + 1)) + 8 * k**3)
            going = np.empty(count, dtype=np.int64)
            left = anchors.advance(roots, steps, moving, twin, sweep >= _TIED_SWEEPS, *self._anchors, last, going)
            if left < 0:
                return None
            if left == 0:
                null[twin[twin >= 0]] = null[twin >= 0].conj()
                return Roots(roots[:, 0], roots[:, 1], null)
            moving = going[:left]
        return None


def _paired(roots: Roots) -> Roots:
    """Replace the roots below the real axis by the conjugates of those above, which halves the later work."""
    value = roots.anchor + roots.offset
    off_axis = np.abs(value.imag) > 1e-6 * np.abs(value)
    above = np.flatnonzero(off_axis & (value.imag > 0))
    if 2 * len(above) != np.count_nonzero(off_axis):
        return roots
    order = np.concatenate([above, above, np.flatnonzero(~off_axis)])
    anchor, offset, null = roots.anchor[order], roots.offset[order], roots.null[order]
    for values in (anchor, offset, null):
        values.imag[: len(above)] *= -1
    return Roots(anchor, offset, null, len(above))


def _repeats(roots: Roots) -> list[Ints]:
    """The copies of each repeated root."""
    slant = 1.0 - 0.618j  # sort along a direction in which neither real roots nor conjugates coincide
    order = np.lexsort([(roots.offset * slant).real, ((roots.anchor + roots.offset) * slant).real])
    anchor, offset = roots.anchor[order], roots.offset[order]
    same = np.abs((anchor[1:] - anchor[:-1]) + (offset[1:] - offset[:-1])) <= 1e-6 * np.abs(offset[1:])
    if not same.any():
        return []
    edges = np.flatnonzero(np.diff(np.concatenate([[0], same, [0]])))
    return [order[first : last + 1] for first, last in zip(edges[::2], edges[1::2], strict=True)]


def _separate(roots: Roots, copies: Ints, poles: Complexes, r: Floats) -> None:
    """Give the copies of a repeated root null vectors with x_qᵀF'x = 0, so that their eigenvectors are J-orthogonal."""
    for count, p in enumerate(copies):
        gaps, value = (roots.anchor[p] - poles) + roots.offset[p], roots.anchor[p] + roots.offset[p]
        inverse = 1.0 / gaps.prod(axis=1)
        matrix = np.eye(len(r)) + (r * (value * inverse)) @ r.T
        slope = (r * (inverse - value * gaps.sum(axis=1) * inverse**2)) @ r.T
        allowed = np.linalg.svd(roots.null[copies[:count]] @ slope)[2][count:].conj().T
        roots.null[p] = allowed @ np.linalg.svd(matrix @ allowed)[2][-1].conj()
