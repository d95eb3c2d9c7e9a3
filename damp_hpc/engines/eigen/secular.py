"""The secular equation of the damped system, at eight roots at a time.

The eigenvalues are the roots of p(λ) = ∏_j Δ_j · det(I + F), where Δ_j = λ² + γ_j λ + ω_j² and
F = Σ_j r_j r_jᵀ λ/Δ_j, with r_j the rows of R Σ^½. A root is held as an anchor (a root of some Δ_j, or 0) plus an
offset, and λ − μ is always formed as (anchor − μ) + offset, so that a root next to a pole keeps its digits.
"""

import math

from damp_hpc.arrays import Complexes, Floats, Ints
from damp_hpc.kernels.compiler import kernel
from damp_hpc.kernels.lanes import fma, inner, load, reciprocal, splat, store

# Modes held at a time; they stay in the first-level cache.
TILE = 64


@kernel
def secular_sums(points: Floats, poles: Complexes, r: Floats, roots: Complexes, work: Floats, out: Floats) -> None:
    """At each point (anchor, offset): Σ_j Δ_j'/Δ_j − Σ_{q≠p} 1/(λ_p − λ_q), then F_il and F'_il for l ≤ i.

    `poles` holds each mode's two poles, `roots` every root's anchor and offset, and `r` is dampers × modes.
    """
    k, n = r.shape
    for block in range(len(points)):
        sums = out[block]
        anchor, offset = load(points[block], 0), load(points[block], 2)
        value = anchor + offset
        balance = splat(0j)
        for first in range(0, n, TILE):
            count = min(TILE, n - first)
            for j in range(count):
                near, far = (anchor - poles[first + j, 0]) + offset, (anchor - poles[first + j, 1]) + offset
                inverse = reciprocal(near * far)
                slope, ratio = (near + far) * inverse, value * inverse
                balance = balance + slope
                store(work, 4 * j, ratio)
                store(work, 4 * j + 2, inverse - ratio * slope)
            row = 2
            for i in range(k):
                for l in range(i + 1):
                    r_i, r_l = r[i, first:], r[l, first:]
                    entry, derivative = load(sums, row), load(sums, row + 2)
                    for j in range(count):
                        product = r_i[j] * r_l[j]
                        entry = fma(load(work, 4 * j), product, entry)
                        derivative = fma(load(work, 4 * j + 2), product, derivative)
                    store(sums, row, entry)
                    store(sums, row + 2, derivative)
                    row += 4
        for q in range(len(roots)):
            balance = balance - reciprocal((anchor - roots[q, 0]) + (offset - roots[q, 1]))
        store(sums, 0, balance)


@kernel
def aberth_steps(sums: Complexes, work: Complexes, steps: Complexes, null: Complexes) -> None:
    """From `secular_sums`: each root's Ehrlich-Aberth correction, and the vector that I + F nearly annihilates."""
    k = null.shape[1]
    for p in range(len(sums)):
        # [I + F | F' | I] becomes [I | (I + F)⁻¹F' | (I + F)⁻¹].
        entry = 1
        for i in range(k):
            for l in range(i + 1):
                work[i, l] = work[l, i] = sums[p, entry] + (i == l)
                work[i, k + l] = work[l, k + i] = sums[p, entry + 1]
                work[i, 2 * k + l] = work[l, 2 * k + i] = i == l
                entry += 2
        for l in range(k):
            best, largest = l, 0.0
            for i in range(l, k):
                size = work[i, l].real ** 2 + work[i, l].imag ** 2
                if size > largest:
                    best, largest = i, size
            pivot = work[best, l].conjugate() * (1.0 / largest) if largest > 1e-80 else 1e40 + 0j
            for j in range(l, 3 * k):
                work[best, j], work[l, j] = work[l, j], work[best, j] * pivot
            for i in range(k):
                if i != l:
                    for j in range(l + 1, 3 * k):
                        work[i, j] -= work[i, l] * work[l, j]

        slope, best, largest = sums[p, 0], 0, 0.0
        for i in range(k):
            slope += work[i, k + i]
            for l in range(k):
                size = work[i, 2 * k + l].real ** 2 + work[i, 2 * k + l].imag ** 2
                if size > largest:
                    best, largest = l, size
        steps[p] = slope.conjugate() * (1.0 / (slope.real**2 + slope.imag**2))
        for i in range(k):
            null[p, i] = work[i, 2 * k + best] * largest**-0.5


@kernel
def project(
    points: Floats, poles: Complexes, omega: Floats, r: Floats, top: Floats, bottom: Floats, work: Floats, out: Floats
) -> None:
    """For each eigenvector t = [Ωv; λv], with v = diag(1/Δ) r x: tᵀJt, ‖t‖², and Σ_j v_j (top_cj + λ bottom_cj).

    A point is anchor, offset and x.
    """
    k, n = r.shape
    for block in range(len(points)):
        point, sums = points[block], out[block]
        anchor, offset = load(point, 0), load(point, 2)
        value = anchor + offset
        square, modulus = value * value, inner(value, value, 0.0)
        signature, length = splat(0j), splat(0.0)
        for first in range(0, n, TILE):
            count = min(TILE, n - first)
            for j in range(count):
                mode = first + j
                force = splat(0j)
                for i in range(k):
                    force = fma(load(point, 4 + 2 * i), r[i, mode], force)
                v = force * reciprocal(((anchor - poles[mode, 0]) + offset) * ((anchor - poles[mode, 1]) + offset))
                store(work, 2 * j, v)
                signature = fma(v * v, square - omega[mode] ** 2, signature)
                length = fma(inner(v, v, 0.0), modulus + omega[mode] ** 2, length)
            for c in range(len(top)):
                upper = lower = splat(0j)
                top_c, bottom_c = top[c, first:], bottom[c, first:]
                for j in range(count):
                    v = load(work, 2 * j)
                    upper = fma(v, top_c[j], upper)
                    lower = fma(v, bottom_c[j], lower)
                store(sums, 4 + 2 * c, fma(value, lower, upper) + load(sums, 4 + 2 * c))
        store(sums, 0, signature)
        store(sums, 2, length)


@kernel
def nearest(anchor: Complexes, offset: Complexes, poles: Complexes, moduli: Floats, start: Ints, out: Ints) -> None:
    """The pole nearest each anchor + offset, other than one exactly there.

    `poles` ascend in modulus, and the search spreads out from index `start`.
    """
    for p in range(len(anchor)):
        modulus, least = abs(anchor[p] + offset[p]), math.inf
        for direction in (-1, 1):
            q = start[p] + min(direction, 0)
            while 0 <= q < len(poles) and abs(moduli[q] - modulus) <= least + 1e-15 * modulus:
                distance = abs((anchor[p] - poles[q]) + offset[p])
                if 0.0 < distance < least:
                    out[p], least = q, distance
                q += direction
