"""Products with the Cauchy matrix L_pq = 1/(λ_p + λ_q), which is never stored.

In the basis of A's eigenvectors, a Lyapunov equation is solved by multiplying its right-hand side by L, entry by entry.
"""

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats
from damp_hpc.engines.eigen.tiles import TILE, add_weighted
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lanes import fma, inner, load, reciprocal, splat, store, total

# Rows of L that the NumPy form holds at a time.
_ROWS = 128


def _cauchy_matrix(rows: Complexes, columns: Complexes) -> Complexes:
    """L, from rows and columns that start with an anchor and an offset."""
    return 1 / ((rows[:, [0]] + columns[:, 0]) + (rows[:, [1]] + columns[:, 1]))


def cauchy_product_in_numpy(rows: Complexes, columns: Complexes, thin: Complexes) -> Complexes:
    """The twin of `cauchy_product`."""
    return (_cauchy_matrix(rows, columns) * (rows[:, 2:] @ columns[:, 2:].T)) @ thin.T


@kernel
def cauchy_product(rows: Floats, columns: Complexes, thin: Complexes, work: Floats, out: Floats) -> None:
    """out += (L ∘ (X Yᵀ)) thinᵀ, where L_pq = 1/(λ_p + λ_q).

    A row of `rows` (in lanes) is λ_p as anchor and offset, then X's row; a row of `columns` is the same for λ_q and Y.
    """
    n, width = columns.shape
    for block in range(len(rows)):
        left, sums = rows[block], out[block]
        anchor, offset = load(left, 0), load(left, 2)
        for first in range(0, n, TILE):
            count = min(TILE, n - first)
            for q in range(count):
                right = columns[first + q]
                even = odd = splat(0j)
                for i in range(2, width, 2):
                    even = fma(load(left, 2 * i), right[i], even)
                    odd = fma(load(left, 2 * i + 2), right[i + 1], odd)
                store(work, 2 * q, (even + odd) * reciprocal((anchor + right[0]) + (offset + right[1])))
            for i in range(len(thin)):
                by_real = by_imag = splat(0j)
                column = thin[i, first:]
                for q in range(count):
                    entry = load(work, 2 * q)
                    by_real = fma(entry, column[q].real, by_real)
                    by_imag = fma(entry, column[q].imag, by_imag)
                store(sums, 2 * i, fma(by_imag, 1j, by_real) + load(sums, 2 * i))


def hessian_sums_in_numpy(
    roots: Complexes, pairs: int, w: Complexes, a: Complexes, c: Complexes, y: Complexes
) -> Floats:
    """Re w_iᵀ (L ∘ (c_j y_jᵀ + y_j c_jᵀ)) a_i at [j, i]: the twin of `hessian_sums`, and faster with many dampers.

    `roots` holds anchors and offsets, and the first `pairs` rows of everything are the conjugates of the next `pairs`.
    """
    factors, out = np.stack([c.T, y.T], axis=2), np.zeros((a.shape[1], a.shape[1]))
    weighted = w * np.where(np.arange(len(w)) < 2 * pairs, 2.0, 1.0)[:, None]
    for first in range(pairs, len(roots), _ROWS):
        rows = slice(first, first + _ROWS)
        L = _cauchy_matrix(roots[rows], roots)
        for j, both in enumerate(factors):
            block = both[rows, ::-1] @ both.T
            block *= L
            out[j] += np.einsum("pi,pi->i", weighted[rows], block @ a).real
    return out


@kernel
def hessian_sums(
    rows: Floats, roots: Complexes, pairs: int, a: Floats, work: Floats, table: Floats, sums: Floats, out: Floats
) -> None:
    """out[block, j, i] = Re Σ_p w_pi (c_pj Σ_q L_pq y_qj a_qi + y_pj Σ_q L_pq c_qj a_qi), over the block's roots p.

    A row of `rows` (in lanes) is λ_p as anchor and offset, then w, then y_j and c_j for each j. `roots` has the same
    without w, and `a` is Re a and Im a, each dampers × roots. Of these roots, the first `pairs` stand for their
    conjugates as well. A pair adds (L + L') Re t + i (L − L') Im t to Σ_q L_pq t_q, where L' is for the conjugate, so
    its terms are real and cost half as much. `work`, `table` and `sums` are scratch.
    """
    width, k = roots.shape[1] - 2, a.shape[1]
    for first in range(0, len(roots), TILE // 2):
        count = min(TILE // 2, len(roots) - first)
        for column in range(width):
            for q in range(count):
                work[q], work[TILE + q] = roots[first + q, 2 + column].real, roots[first + q, 2 + column].imag
            for i in range(k):
                line, real, imag = table[column * k + i], a[0, i, first:], a[1, i, first:]
                for q in range(count):
                    line[q] = work[q] * real[q] - work[TILE + q] * imag[q]
                for q in range(count):
                    line[count + q] = work[q] * imag[q] + work[TILE + q] * real[q]
        for block in range(len(rows)):
            anchor, offset = load(rows[block], 0), load(rows[block], 2)
            for q in range(count):
                other, shift = roots[first + q, 0], roots[first + q, 1]
                own, mirror = reciprocal((anchor + other) + (offset + shift)), splat(0j)
                if first + q < pairs:
                    mirror = reciprocal((anchor + other.conjugate()) + (offset + shift.conjugate()))
                store(work, 2 * q, own + mirror)
                store(work, 2 * (count + q), (own - mirror) * 1j)
            add_weighted(work, 0, table, 0, 2 * count, sums[block], 0)
    for block in range(len(rows)):
        left, right = rows[block], sums[block]
        for j in range(width // 2):
            y, c = load(left, 2 * (2 + k + 2 * j)), load(left, 2 * (3 + k + 2 * j))
            for i in range(k):
                term = fma(c, load(right, 2 * (2 * j * k + i)), y * load(right, 2 * ((2 * j + 1) * k + i)))
                out[block, j, i] = total(inner(load(left, 2 * (2 + i)) * term, 1.0, 0.0))
