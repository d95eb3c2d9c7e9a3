"""What each root adds to f, its gradient and its Hessian: the formulas of `eigen.engine`, for undamped modes.

There F is odd, so all of them need only F, F′, and the derivatives of F_z, which is F with each mode times its z. With
the root's null vector x of Σ⁻¹ + F, and K = (F − Σ⁻¹)⁻¹:

    S = −xᵀF′x      a = −Σ⁻¹x      c = a/S      w = −Σ⁻¹K F′x      y = −Σ⁻¹K F_z′x/S
    f = Σ_p ((F_z′x)ᵀ K F′x − ½ xᵀF_z″x)/S      g_i = −2 Σ_p y_i w_i

Of the Hessian's two sums over pairs of roots, one is a single sum, as Σ_q a_q c_qᵀ/(λ_p + λ_q) = −F K Σ⁻¹.
"""

from typing import Any, NamedTuple

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.engines.eigen.tiles import add_weighted, zero_lanes
from damp_hpc.engines.undamped.discs import SCRATCH_ROWS
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lane_functions import at_most, where
from damp_hpc.jit.lane_matrices import invert_symmetric
from damp_hpc.jit.lanes import (
    WIDTH,
    aligned,
    conj,
    fma,
    imag,
    join,
    load,
    load_real,
    magnitude,
    real,
    reciprocal,
    splat,
    store,
    total,
)
from damp_hpc.jit.linking import inlined, part

# A block's rows of `kept`: its roots; how often each counts; what they add to f, and the size of the parts of that.
ANCHOR, OFFSET, WEIGHT, TERM, SIZE, _VECTORS = 0, 1, 3, 4, 5, 6
# After those come four complex vectors; then what the roots add to the gradient, and to the Hessian's single sum.
W, Y, A, C = range(4)
# The matrices in `work`. Vectors follow them.
_F, _SLOPE, _INVERSE, _SPARE = range(4)
_TILE = 32


class Residues(NamedTuple):
    admittance: Floats  # each damper's 1/ν
    kept: Floats  # blocks × rows × lanes
    sums: Floats  # as `sum_modes` leaves them
    scratch: Floats
    work: Floats


def storage_for(k: int, blocks: int) -> Residues:
    kept = aligned(blocks * (gradient_row(k) + k + k * k)).reshape(blocks, -1, WIDTH)
    return Residues(np.empty(k), kept, aligned(3 * k * (k + 1)), aligned(SCRATCH_ROWS), aligned(8 * k * k + 10 * k))


@part
def vector_row(vector: int, i: int, k: int) -> int:
    return _VECTORS + 2 * (vector * k + i)


@part
def gradient_row(k: int) -> int:
    return _VECTORS + 8 * k


@inlined
def _entry(matrix: int, i: int, j: int, k: int) -> int:
    return 2 * ((matrix * k + i) * k + j)


@inlined
def _row_times(work: Floats, matrix: int, i: int, vector: int, k: int) -> Any:
    product = load(work, _entry(matrix, i, 0, k)) * load(work, vector)
    for j in range(1, k):
        product = fma(load(work, _entry(matrix, i, j, k)), load(work, vector + 2 * j), product)
    return product


@part
def _invert_with(own: Residues, sign: float) -> None:
    """(F + sign Σ⁻¹)⁻¹. A shift far below rounding keeps a real root from making a pivot exactly 0."""
    k, work = len(own.admittance), own.work
    for i in range(k):
        for j in range(i + 1):
            diagonal = own.admittance[i] * complex(sign, 1e-30) if i == j else 0j
            store(work, _entry(_INVERSE, i, j, k), load(work, _entry(_F, i, j, k)) + diagonal)
    invert_symmetric(work, _entry(_INVERSE, 0, 0, k), k, 8 * k * k + 6 * k, 8 * k * k + 8 * k)


@part
def secular_slope(own: Residues, value: Any) -> Any:
    """tr((Σ⁻¹ + F)⁻¹F′) at λ = `value`, from the sums over all modes. The three matrices stay for `keep`."""
    k, work, pair, twice = len(own.admittance), own.work, 0, value * value * -2.0
    for i in range(k):
        for j in range(i + 1):
            G = load(own.sums, 2 * pair)
            slope = fma(load(own.sums, 2 * pair + k * (k + 1)), twice, G)
            for first, second in ((i, j), (j, i)):
                store(work, _entry(_F, first, second, k), G * value)
                store(work, _entry(_SLOPE, first, second, k), slope)
            pair += 1
    _invert_with(own, 1.0)
    trace = splat(0j)
    for i in range(k):
        trace = trace + _row_times(work, _INVERSE, i, _entry(_SLOPE, i, 0, k), k)
    return trace


@part
def _null_vector(own: Residues, x: int) -> None:
    """Near a root the inverse is nearly of rank one, so its largest column is the null vector."""
    k, work, largest = len(own.admittance), own.work, splat(-1.0)
    for j in range(k):
        diagonal = load(work, _entry(_INVERSE, j, j, k))
        size, scale = magnitude(diagonal) * own.admittance[j], reciprocal(diagonal)
        better = at_most(largest, size)
        largest = where(better, size, largest)
        for i in range(k):
            new, old = load(work, _entry(_INVERSE, i, j, k)) * scale, load(work, x + 2 * i)
            store(work, x + 2 * i, join(where(better, real(new), real(old)), where(better, imag(new), imag(old))))


@part
def keep(own: Residues, value: Any, rows: Floats) -> None:
    """Complete the `rows` of a block of converged roots, after `secular_slope` and the sums over the chosen modes."""
    k, work, pair, t = len(own.admittance), own.work, 0, value * value * -1.0
    x, sloped, chosen = 8 * k * k, 8 * k * k + 2 * k, 8 * k * k + 4 * k  # x, F′x and F_z′x
    _null_vector(own, x)
    _invert_with(own, -1.0)
    curved = S = coupled = splat(0j)
    for i in range(k):
        for j in range(i + 1):
            first, second = load(own.sums, 2 * pair + k * (k + 1)), load(own.sums, 2 * pair + 2 * k * (k + 1))
            slope = fma(first, t * 2.0, load(own.sums, 2 * pair))
            store(work, _entry(_SPARE, i, j, k), slope)
            store(work, _entry(_SPARE, j, i, k), slope)
            both = load(work, x + 2 * i) * load(work, x + 2 * j) * (1.0 if i == j else 2.0)
            curved = fma(fma(second, t * -4.0, first * -3.0), both, curved)
            pair += 1
    for i in range(k):
        store(work, sloped + 2 * i, _row_times(work, _SLOPE, i, x, k))
        store(work, chosen + 2 * i, _row_times(work, _SPARE, i, x, k))
        S = S - load(work, sloped + 2 * i) * load(work, x + 2 * i)
    inverse, weight = reciprocal(S), load_real(rows, WEIGHT)
    for i in range(k):
        solved, minus = _row_times(work, _INVERSE, i, sloped, k), -own.admittance[i]
        coupled = fma(solved, load(work, chosen + 2 * i), coupled)
        w, y = solved * minus, _row_times(work, _INVERSE, i, chosen, k) * inverse * minus
        store(rows, vector_row(W, i, k), w)
        store(rows, vector_row(Y, i, k), y)
        store(rows, vector_row(A, i, k), load(work, x + 2 * i) * minus)
        store(rows, vector_row(C, i, k), load(work, x + 2 * i) * minus * inverse)
        store(rows, gradient_row(k) + i, real(w * y) * weight * -2.0)
    coupled, curved = coupled * inverse * weight, curved * value * inverse * weight
    store(rows, TERM, real(coupled - curved))
    store(rows, SIZE, magnitude(coupled) + magnitude(curved))
    for i in range(k):
        for j in range(k):
            single = _row_times(work, _F, i, _entry(_INVERSE, j, 0, k), k) * -own.admittance[j]
            single = single * load(rows, vector_row(W, i, k)) * load(rows, vector_row(Y, j, k))
            store(rows, gradient_row(k) + k + i * k + j, real(single) * weight)


def double_sums(kept: Floats, blocks: Ints, k: int) -> Floats:
    """Re Σ_q a_qi y_qj Σ_p w_pi c_pj/(λ_p + λ_q), for the roots q in these `blocks`, and all roots p."""
    sums, out = zero_lanes(len(blocks), k * k), np.zeros((k, k))
    _add_double_sums(kept, blocks, np.empty((k * k, 2 * _TILE)), aligned(4 * _TILE), sums, out)
    return out


@kernel
def _add_double_sums(kept: Floats, blocks: Ints, table: Floats, work: Floats, sums: Floats, out: Floats) -> None:
    """A root p and its conjugate add (L + L′) Re t + i (L − L′) Im t, as in `eigen.cauchy.hessian_sums`.

    Loose roots are conjugates too, or real, so every root counts as a pair, times half its weight.
    """
    k = len(out)
    for first in range(0, len(kept), _TILE // WIDTH):
        count = min(_TILE // WIDTH, len(kept) - first)
        for block in range(count):
            rows = kept[first + block]
            for i in range(k):
                w = load(rows, vector_row(W, i, k)) * (load_real(rows, WEIGHT) * 0.5)
                for j in range(k):
                    store(table[i * k + j], 2 * block, w * load(rows, vector_row(C, j, k)))
        for index in range(len(blocks)):
            anchor, offset = load_real(kept[blocks[index]], ANCHOR), load(kept[blocks[index]], OFFSET)
            for block in range(count):
                rows = kept[first + block]
                for lane in range(WIDTH):
                    along, height, rest = real(offset) + rows[OFFSET, lane], rows[ANCHOR, lane], rows[OFFSET + 1, lane]
                    own = reciprocal(join(along, (anchor + height) + (imag(offset) + rest)))
                    mirror = reciprocal(join(along, (anchor - height) + (imag(offset) - rest)))
                    apart = conj(own - mirror)
                    store(work, 2 * (2 * WIDTH * block + lane), own + mirror)
                    store(work, 2 * (2 * WIDTH * block + WIDTH + lane), join(imag(apart), real(apart)))
            add_weighted(work, 0, table, 0, 2 * WIDTH * count, sums[index], 0)
    for index in range(len(blocks)):
        rows = kept[blocks[index]]
        for i in range(k):
            a = load(rows, vector_row(A, i, k)) * load_real(rows, WEIGHT)
            for j in range(k):
                out[i, j] += total(real(a * load(rows, vector_row(Y, j, k)) * load(sums[index], 2 * (i * k + j))))
