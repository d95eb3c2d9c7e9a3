"""Moves roots by their corrections, and keeps each anchored to its nearest pole."""

import math

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats, Ints
from damp_hpc.jit.compiler import kernel

# A root has converged once its step is this share of its offset, or is below the second and no longer shrinks.
_CONVERGED, _STALLED = 1e-13, 1e-10
# A root that is tied to its conjugate is let go when Im λ/|λ| falls below this, since the pair may be turning real.
_NEAR_THE_AXIS = 0.3


def anchor_points(poles: Complexes) -> tuple[Complexes, Floats]:
    """The distinct poles and 0, by ascending modulus, and their moduli."""
    distinct = np.unique(np.append(poles, 0.0))
    points = distinct[np.argsort(np.abs(distinct))]
    return points, np.abs(points)


def nearest_in_numpy(anchor: complex, offset: complex, points: Complexes) -> complex:
    """The twin of `nearest`."""
    distance = np.abs((anchor - points) + offset)
    return complex(points[np.where(distance > 0, distance, np.inf).argmin()])


@kernel
def nearest(anchor: complex, offset: complex, points: Complexes, moduli: Floats) -> complex:
    """The point nearest anchor + offset, other than one exactly there. The search spreads out from its modulus."""
    modulus, start, stop = abs(anchor + offset), 0, len(points)
    while start < stop:
        middle = (start + stop) // 2
        start, stop = (middle + 1, stop) if moduli[middle] < modulus else (start, middle)
    best, least = 0, math.inf
    for direction in (-1, 1):
        q = start + min(direction, 0)
        while 0 <= q < len(points) and abs(moduli[q] - modulus) <= least + 1e-15 * modulus:
            distance = abs((anchor - points[q]) + offset)
            if 0.0 < distance < least:
                best, least = q, distance
            q += direction
    return complex(points[best])


@kernel
def clearances(poles: Complexes, points: Complexes, moduli: Floats, out: Floats) -> None:
    """Each pole's distance from the nearest other point."""
    for p in range(len(poles)):
        out[p] = abs(poles[p] - nearest(poles[p], 0j, points, moduli))


@kernel
def advance(
    roots: Complexes,
    steps: Complexes,
    moving: Ints,
    twin: Ints,
    let_go: bool,
    points: Complexes,
    moduli: Floats,
    last: Floats,
    going: Ints,
) -> int:
    """Subtract the `moving` roots' steps and anchor them anew. List in `going` those that have not converged.

    Root p keeps the root twin[p] at its conjugate, unless that is −1. A twin that is let go, near the real axis or by
    `let_go`, starts to move by itself. `last` holds each root's last relative step. Returns the length of the list, or
    −1 if a step is not finite.
    """
    count = 0
    for p in moving:
        if not math.isfinite(steps[p].real + steps[p].imag):
            return -1
        old, moved = roots[p, 0], roots[p, 1] - steps[p]
        anchor = nearest(old, moved, points, moduli)
        offset = (old - anchor) + moved
        roots[p, 0], roots[p, 1] = anchor, offset
        size, previous = abs(steps[p]) / abs(offset), last[p]
        last[p], other = size, twin[p]
        is_going = size > _CONVERGED and (size > _STALLED or size < 0.9 * previous)
        if is_going:
            going[count] = p
            count += 1
        if other >= 0:
            roots[other, 0], roots[other, 1] = anchor.conjugate(), offset.conjugate()
            if (let_go and is_going) or (anchor + offset).imag < _NEAR_THE_AXIS * abs(anchor + offset):
                roots[other, 1] *= 1.0 + max(min(size, 0.1), 1e-6) * (0.6 + 0.8j)
                going[count], twin[p] = other, -1
                count += 1
    return count
