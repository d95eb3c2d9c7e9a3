"""Cauchy-Hadamard products and per-damper traces, in O(k n) memory."""

from damp_hpc.arrays import Complexes, Floats
from damp_hpc.kernels.compiler import kernel
from damp_hpc.kernels.lanes import fma, load, reciprocal, splat, store

# Columns of L held at a time; they stay in the first-level cache.
TILE = 128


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


@kernel
def traces(x: Complexes, y: Complexes, out: Floats) -> None:
    """out_i = Re x_iᵀ y_i, for the columns of each damper."""
    for i in range(len(out)):
        out[i] = 0.0
    for p in range(len(x)):
        for i in range(len(out)):
            out[i] += x[p, i].real * y[p, i].real - x[p, i].imag * y[p, i].imag
