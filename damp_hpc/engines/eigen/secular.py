"""The secular equation of the damped system, and the Ehrlich-Aberth correction to each of its roots.

The eigenvalues are the roots of p(λ) = ∏_j Δ_j · det(I + F), where Δ_j = λ² + γ_j λ + ω_j² and
F = Σ_j r_j r_jᵀ λ/Δ_j, with r_j the rows of R Σ^½. Jacobi's formula gives

    p'/p = Σ_j Δ_j'/Δ_j + tr((I + F)⁻¹F')      correction_p = 1/(p'/p(λ_p) − Σ_{q≠p} 1/(λ_p − λ_q))

which is Newton's step for p divided by the factors of all other roots. Near a root, (I + F)⁻¹ is nearly of rank one,
so its largest column is the null vector. A root is held as an anchor (a root of some Δ_j, or 0) plus an offset, and
λ − μ is always formed as (anchor − μ) + offset, so that a root next to a pole keeps its digits.
"""

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats, Ints
from damp_hpc.engines.eigen.tiles import TILE, add_weighted, zero_lanes
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lanes import WIDTH, aligned, fma, load, reciprocal, splat, store


def corrections_in_numpy(poles: Complexes, r: Floats, roots: Complexes, moving: Ints) -> tuple[Complexes, Complexes]:
    """The twin of `corrections`: the steps and the null vectors. `r` is dampers × modes."""
    anchor, offset = roots[moving].T[:, :, None]
    gaps = (anchor[..., None] - poles) + offset[..., None]
    value, inverse = anchor + offset, 1 / gaps.prod(axis=2)
    slope = gaps.sum(axis=2) * inverse
    F, F_prime = (np.einsum("pj,ij,lj->pil", x, r, r) for x in (value * inverse, inverse * (1 - value * slope)))
    N = np.linalg.inv(np.eye(len(r)) + F)
    others = (anchor - roots[:, 0]) + (offset - roots[:, 1])
    others[np.arange(len(moving)), moving] = np.inf
    steps = 1 / (slope.sum(axis=1) + np.einsum("pil,pli->p", N, F_prime) - (1 / others).sum(axis=1))
    null = N[np.arange(len(N)), :, np.abs(N).max(axis=1).argmax(axis=1)]
    return steps, null / np.abs(null).max(axis=1, keepdims=True)


def workspace(dampers: int) -> tuple[Floats, Floats, Floats]:
    """Scratch arrays for `corrections`."""
    sums, matrix = zero_lanes(1, 1 + dampers * (dampers + 1))[0], zero_lanes(dampers, -(-2 * dampers // WIDTH))
    return aligned(4 * TILE), sums, matrix


@kernel
def corrections(
    poles: Complexes,
    products: Floats,
    roots: Complexes,
    moving: Ints,
    work: Floats,
    sums: Floats,
    matrix: Floats,
    steps: Complexes,
    null: Complexes,
) -> None:
    """For each root p in `moving`, set steps[p] to its correction and null[p] to the null vector of I + F.

    `poles` holds each mode's two poles, `products` is `pair_products(r)`, and `roots` every root's anchor and offset.
    """
    for first in range(0, len(moving), WIDTH):
        count = min(WIDTH, len(moving) - first)
        for lane in range(WIDTH):
            p = moving[first + min(lane, count - 1)]
            for part in range(2):
                work[2 * part * WIDTH + lane] = roots[p, part].real
                work[(2 * part + 1) * WIDTH + lane] = roots[p, part].imag
        _sum_modes(poles, products, roots, work, sums)
        for lane in range(count):
            p = moving[first + lane]
            _invert(sums, lane, matrix)
            steps[p] = _correction(sums, lane, matrix, null[p])


@kernel
def _sum_modes(poles: Complexes, products: Floats, roots: Complexes, work: Floats, sums: Floats) -> None:
    """At the anchors and offsets that `work` starts with: Σ_j Δ_j'/Δ_j − Σ_{q≠p} 1/(λ_p − λ_q), then F, then F'."""
    anchor, offset = load(work, 0), load(work, 2)
    value, balance = anchor + offset, splat(0j)
    for column in range(len(sums)):
        store(sums, 2 * column, balance)
    for first in range(0, len(poles), TILE):
        count = min(TILE, len(poles) - first)
        for j in range(count):
            near, far = (anchor - poles[first + j, 0]) + offset, (anchor - poles[first + j, 1]) + offset
            inverse = reciprocal(near * far)
            slope, ratio = (near + far) * inverse, value * inverse
            balance = balance + slope
            store(work, 2 * j, ratio)
            store(work, 2 * (TILE + j), inverse - ratio * slope)
        add_weighted(work, 0, products, first, count, sums, 1)
        add_weighted(work, TILE, products, first, count, sums, 1 + len(products))
    for q in range(len(roots)):
        balance = balance - reciprocal((anchor - roots[q, 0]) + (offset - roots[q, 1]))
    store(sums, 0, balance)


@kernel
def _entry(matrix: Floats, i: int, l: int) -> complex:
    """An entry of a complex matrix whose rows are held in lanes."""
    return complex(matrix[i, l // WIDTH, 0, l % WIDTH], matrix[i, l // WIDTH, 1, l % WIDTH])


@kernel
def _invert(sums: Floats, lane: int, matrix: Floats) -> None:
    """Turn [I + F | I] into [I | (I + F)⁻¹] for one root, by Gauss-Jordan elimination with row pivoting."""
    k, blocks = matrix.shape[:2]
    for block in range(k * blocks):
        store(matrix, 2 * block, splat(0j))
    column = 1
    for i in range(k):
        for l in range(i + 1):
            for part in range(2):
                entry = sums[column, part, lane] + (i == l and part == 0)
                matrix[i, l // WIDTH, part, l % WIDTH] = matrix[l, i // WIDTH, part, i % WIDTH] = entry
            column += 1
        matrix[i, (k + i) // WIDTH, 0, (k + i) % WIDTH] = 1.0
    for l in range(k):
        best, largest = l, 0.0
        for i in range(l, k):
            candidate = _entry(matrix, i, l)
            if candidate.real**2 + candidate.imag**2 > largest:
                best, largest = i, candidate.real**2 + candidate.imag**2
        pivot = _entry(matrix, best, l).conjugate() * (1.0 / largest) if largest > 1e-80 else 1e40 + 0j
        for row in range(2 * (l // WIDTH), 2 * blocks, 2):
            scaled = load(matrix[best], row) * pivot
            store(matrix[best], row, load(matrix[l], row))
            store(matrix[l], row, scaled)
        for i in range(k):
            if i != l:
                factor = -_entry(matrix, i, l)
                for row in range(2 * (l // WIDTH), 2 * blocks, 2):
                    store(matrix[i], row, fma(load(matrix[l], row), factor, load(matrix[i], row)))


@kernel
def _correction(sums: Floats, lane: int, matrix: Floats, null: Complexes) -> complex:
    """One root's step, after `_invert`. The inverse's largest column goes to `null`."""
    k = len(null)
    slope, best, largest = complex(sums[0, 0, lane], sums[0, 1, lane]), 0, 0.0
    for i in range(k):
        for l in range(k):
            column = 1 + (k * (k + 1) + max(i, l) * (max(i, l) + 1)) // 2 + min(i, l)
            entry = _entry(matrix, i, k + l)
            slope += entry * complex(sums[column, 0, lane], sums[column, 1, lane])
            if entry.real**2 + entry.imag**2 > largest:
                best, largest = l, entry.real**2 + entry.imag**2
    scale = 1.0 / np.sqrt(largest)
    for i in range(k):
        null[i] = _entry(matrix, i, k + best) * scale
    return slope.conjugate() * (1.0 / (slope.real**2 + slope.imag**2))
