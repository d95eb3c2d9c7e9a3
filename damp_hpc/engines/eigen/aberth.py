"""All roots of the secular equation of `damp_hpc.engines.eigen.secular`, by Ehrlich-Aberth iteration in O(k² n²)."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.arrays import Complexes, Floats
from damp_hpc.engines.eigen import secular
from damp_hpc.kernels.lanes import WIDTH, aligned, from_lanes, to_lanes
from damp_hpc.kernels.threads import over_blocks

_MAX_SWEEPS = 300


@dataclass(frozen=True)
class Roots:
    """λ = anchor + offset, and for each root a vector x with (I + F(λ)) x = 0."""

    anchor: Complexes
    offset: Complexes
    null: Complexes
    mirrored: int = 0  # the first so many are the exact conjugates of the next so many


class _Anchors:
    """The distinct poles, and 0."""

    def __init__(self, poles: Complexes) -> None:
        distinct = np.unique(np.append(poles, 0.0))
        self.points = distinct[np.argsort(np.abs(distinct))]
        self.moduli = np.abs(self.points)

    def nearest(self, anchor: Complexes, offset: Complexes) -> Complexes:
        index = np.zeros(len(anchor), dtype=np.int64)
        start = np.searchsorted(self.moduli, np.abs(anchor + offset))
        secular.nearest(anchor, offset, self.points, self.moduli, start, index)
        return self.points[index]


def _jitter(count: int, size: float) -> Complexes:
    """Pairs of roots turn real, and starts that are symmetric about the real axis could not follow them."""
    return 1.0 + size * np.exp(2j * np.pi * np.random.default_rng(0).random(count))


def find_roots(poles: Complexes, r: Floats, near: Roots | None = None) -> Roots | None:
    """`poles` is modes × 2 and `r` is dampers × modes, with no zero row or column. `near` are roots to start from."""
    anchors = _Anchors(poles)
    if near is not None:
        roots = _iterate(poles, r, anchors, near.anchor.copy(), near.offset * _jitter(poles.size, 1e-3), 50)
        if roots is not None:
            return roots
    mu = poles.ravel().copy()
    split = mu - poles[:, ::-1].ravel()
    offset = -np.repeat((r**2).sum(axis=0), 2) * mu / np.where(split == 0, 1e-8 * mu, split)
    cap = np.maximum(0.5 * np.abs(mu - anchors.nearest(mu, np.zeros_like(mu))), 1e-6 * np.abs(mu))
    offset *= np.minimum(1.0, cap / np.abs(offset)) * _jitter(len(mu), 0.1)
    return _iterate(poles, r, anchors, mu, offset, _MAX_SWEEPS)


def _corrections(poles: Complexes, r: Floats, roots: Complexes, moving: np.ndarray) -> tuple[Complexes, Complexes]:
    k, n = r.shape
    points, width = to_lanes(roots[moving]), 1 + k * (k + 1)
    sums = aligned(2 * len(points) * width).reshape(len(points), width, 2, WIDTH)
    over_blocks(
        lambda part: secular.secular_sums(points[part], poles, r, roots, aligned(4 * secular.TILE), sums[part]),
        len(points),
        n * (60 + 2 * width),
    )
    steps, null = np.empty(len(moving), dtype=complex), np.empty((len(moving), k), dtype=complex)
    secular.aberth_steps(from_lanes(sums, len(moving)), np.empty((k, 3 * k), dtype=complex), steps, null)
    return steps, null


def _iterate(
    poles: Complexes, r: Floats, anchors: _Anchors, anchor: Complexes, offset: Complexes, sweeps: int
) -> Roots | None:
    null = np.empty((len(anchor), len(r)), dtype=complex)
    moving, last = np.arange(len(anchor)), np.full(len(anchor), np.inf)
    for _ in range(sweeps):
        steps, null[moving] = _corrections(poles, r, np.column_stack([anchor, offset]), moving)
        if not np.isfinite(steps).all():
            return None
        old, moved = anchor[moving], offset[moving] - steps
        anchor[moving] = anchors.nearest(old, moved)
        offset[moving] = (old - anchor[moving]) + moved
        size = np.abs(steps / offset[moving])
        going = (size > 1e-13) & ((size > 1e-10) | (size < 0.9 * last))
        moving, last = moving[going], size[going]
        if not len(moving):
            roots = _separated(Roots(anchor, offset, null), poles, r)
            return roots and _paired(roots)
    return None


def _paired(roots: Roots) -> Roots:
    """Replace the roots below the real axis by the conjugates of those above, which halves the later work."""
    value = roots.anchor + roots.offset
    side = np.where(np.abs(value.imag) > 1e-6 * np.abs(value), np.sign(value.imag), 0)
    if side.sum():
        return roots
    above, on = side > 0, side == 0
    anchor, offset, null = (
        np.concatenate([x[above].conj(), x[above], x[on]]) for x in (roots.anchor, roots.offset, roots.null)
    )
    return Roots(anchor, offset, null, int(np.count_nonzero(above)))


def _separated(roots: Roots, poles: Complexes, r: Floats) -> Roots | None:
    """Give the copies of a repeated root null vectors with x_qᵀF'x = 0, so that their eigenvectors are J-orthogonal."""
    slant = 1.0 - 0.618j  # sort along a direction in which neither real roots nor conjugates coincide
    order = np.lexsort([(roots.offset * slant).real, ((roots.anchor + roots.offset) * slant).real])
    anchor, offset = roots.anchor[order], roots.offset[order]
    same = np.abs(np.diff(anchor) + np.diff(offset)) <= 1e-6 * np.abs(offset[1:])
    edges = np.flatnonzero(np.diff(np.concatenate([[0], same, [0]])))
    for first, last in zip(edges[::2], edges[1::2], strict=True):
        if last - first >= len(r):
            return None
        for count, p in enumerate(order[first : last + 1]):
            gaps, value = (roots.anchor[p] - poles) + roots.offset[p], roots.anchor[p] + roots.offset[p]
            inverse = 1.0 / gaps.prod(axis=1)
            matrix = np.eye(len(r)) + (r * (value * inverse)) @ r.T
            slope = (r * (inverse - value * gaps.sum(axis=1) * inverse**2)) @ r.T
            allowed = np.linalg.svd(roots.null[order[first : first + count]] @ slope)[2][count:].conj().T
            roots.null[p] = allowed @ np.linalg.svd(matrix @ allowed)[2][-1].conj()
    return roots
