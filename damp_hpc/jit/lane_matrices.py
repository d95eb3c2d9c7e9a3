"""Small complex k × k matrices with one matrix in each lane. Entry (i, j) is at the rows `start + 2 (i k + j)`."""

from typing import Any

from damp_hpc.jit.lanes import STRIPS, conj, fma, inner, load, load_real, log, reciprocal, splat_for, store
from damp_hpc.jit.linking import inlined

# A product in full; only its lower triangle; and in full, where the right factor holds zeros above its diagonal.
FULL, LOWER_RESULT, LOWER_RIGHT = range(3)


@inlined
def plain(work: Any, row: int) -> Any:
    return load(work, row)


@inlined
def conjugated(work: Any, row: int) -> Any:
    return conj(load(work, row))


@inlined
def real_part(work: Any, row: int) -> Any:
    return load_real(work, row)


@inlined
def multiply(work: Any, out: int, left: int, right: int, k: int, read: Any, shape: int) -> None:
    """out = left · read(right)ᵀ. `read` is one of the three functions above, and `shape` one of the constants."""
    for i in range(k):
        for j in range(k):
            if j <= i or shape != LOWER_RESULT:
                entry = load(work, left + 2 * i * k) * read(work, right + 2 * j * k)
                for l in range(1, k):
                    if l <= j or shape != LOWER_RIGHT:
                        entry = fma(load(work, left + 2 * (i * k + l)), read(work, right + 2 * (j * k + l)), entry)
                store(work, out + 2 * (i * k + j), entry)


@inlined
def multiply_in_blocks(work: Any, out: int, left: int, right: int, k: int, read: Any, shape: int) -> None:
    """`multiply` for a large k, by blocks of two rows, so that each number loaded serves several times.

    A block has four columns with the 32 registers of AVX-512, and otherwise two.
    """
    for j0 in range(0, k, 4 // STRIPS):
        j1, j2, j3 = min(j0 + 1, k - 1), min(j0 + 2, k - 1), min(j0 + 3, k - 1)
        for i0 in range(j0 if shape == LOWER_RESULT else 0, k, 2):
            i1 = min(i0 + 1, k - 1)
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = splat_for(work, 0j)
            for l in range(min(j0 + 4 // STRIPS, k) if shape == LOWER_RIGHT else k):
                a, b = load(work, left + 2 * (i0 * k + l)), load(work, left + 2 * (i1 * k + l))
                r0, r1 = read(work, right + 2 * (j0 * k + l)), read(work, right + 2 * (j1 * k + l))
                a0, b0, a1, b1 = fma(a, r0, a0), fma(b, r0, b0), fma(a, r1, a1), fma(b, r1, b1)
                if STRIPS == 1:
                    r2, r3 = read(work, right + 2 * (j2 * k + l)), read(work, right + 2 * (j3 * k + l))
                    a2, b2, a3, b3 = fma(a, r2, a2), fma(b, r2, b2), fma(a, r3, a3), fma(b, r3, b3)
            upper, below = out + 2 * i0 * k, out + 2 * i1 * k
            store(work, upper + 2 * j0, a0)
            store(work, upper + 2 * j1, a1)
            store(work, below + 2 * j0, b0)
            store(work, below + 2 * j1, b1)
            if STRIPS == 1:
                store(work, upper + 2 * j2, a2)
                store(work, upper + 2 * j3, a3)
                store(work, below + 2 * j2, b2)
                store(work, below + 2 * j3, b3)


@inlined
def invert(work: Any, start: int, k: int, with_logarithm: bool) -> Any:
    """Invert in place by Gauss-Jordan, and return ln|det|² of the inverse if that is asked for.

    There is no pivoting, so the matrix must be similar, by a diagonal, to one with a definite real part.
    """
    logarithm, product = splat_for(work, 0.0), splat_for(work, 1.0)
    for l in range(k):
        own = start + 2 * l * k
        pivot = reciprocal(load(work, own + 2 * l))
        product = product * inner(pivot, pivot, 0.0)
        if with_logarithm and (l % 8 == 7 or l == k - 1):  # often enough that the product cannot underflow
            logarithm, product = logarithm + log(product), splat_for(work, 1.0)
        store(work, own + 2 * l, 1.0 + 0j)
        for j in range(k):
            store(work, own + 2 * j, pivot * load(work, own + 2 * j))
        for i in range(k):
            if i != l:
                row = start + 2 * i * k
                factor = load(work, row + 2 * l) * -1.0
                store(work, row + 2 * l, 0j)
                for j in range(k):
                    store(work, row + 2 * j, fma(factor, load(work, own + 2 * j), load(work, row + 2 * j)))
    return logarithm


@inlined
def invert_symmetric(work: Any, start: int, k: int, column: int, pivots: int) -> None:
    """Invert in place by the sweep operator, from the lower triangle to both. The real part must be definite.

    The k pivots, whose product is the determinant, go to the rows from `pivots` on. `column` is scratch for k numbers.
    """
    for l in range(k):
        pivot = load(work, start + 2 * (l * k + l))
        inverse = reciprocal(pivot) * -1.0
        for i in range(k):
            store(work, column + 2 * i, load(work, start + 2 * (max(i, l) * k + min(i, l))))
        for i in range(k):
            if i != l:
                factor, row = load(work, column + 2 * i) * inverse, start + 2 * i * k
                for j in range(i + 1):
                    store(work, row + 2 * j, fma(factor, load(work, column + 2 * j), load(work, row + 2 * j)))
                store(work, start + 2 * (max(i, l) * k + min(i, l)), factor * -1.0)
        store(work, start + 2 * (l * k + l), inverse)
        store(work, pivots + 2 * l, pivot)
    for i in range(k):
        for j in range(i + 1):
            value = load(work, start + 2 * (i * k + j)) * -1.0
            store(work, start + 2 * (i * k + j), value)
            store(work, start + 2 * (j * k + i), value)
