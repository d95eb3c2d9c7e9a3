"""The roots of the secular equation det(Σ⁻¹ + F(λ)) = 0 of `eigen.secular`, for undamped modes, in O(k² n).

The iteration is Ehrlich and Aberth's, with only the poles and roots of a disc's window. That changes the way to a root,
but not where it is. The polynomial has the degree 2n, so 2n roots that differ are all there are.

Root j < n starts at mode j, and root n + j is tied to it as its conjugate. Near the real axis the two are let go.
"""

import cmath
import math
from typing import Any, NamedTuple

from damp_hpc.common.arrays import Complexes, Floats, Ints
from damp_hpc.engines.undamped import residues
from damp_hpc.engines.undamped.discs import CHOSEN, EVERY, Discs, disc_of, sum_modes
from damp_hpc.engines.undamped.residues import ANCHOR, OFFSET, WEIGHT, Residues
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lanes import WIDTH, fma, join, load, load_real, reciprocal, store
from damp_hpc.jit.linking import part

_SWEEPS, _TIED_SWEEPS = 100, 15
# A tied pair is let go when Im λ/|λ| falls below this.
_NEAR_THE_AXIS = 0.3
# Two roots must differ by this share of their real part.
_APART = 1e-3


class Roots(NamedTuple):
    """λ = i points[at] + offset. Iterated roots lie in blocks of eight: first those of the modes, then loose ones."""

    points: Floats  # every −ω, 0 and every ω, ascending
    at: Ints
    offset: Complexes
    loose: Ints  # for each mode: whether its two roots are iterated apart
    members: Ints  # the root in each lane of each block, or −1
    lanes: Ints  # one number: how many lanes are in use
    tolerance: Floats  # for each block: a root has converged when its step is this share of its real part
    settled: Ints  # for each block: whether its roots have converged
    order: Ints  # the roots by their imaginary parts, when they were last compared
    steps: Floats  # scratch: two rows of lanes


@part
def _jitter(root: int) -> complex:
    """A direction of its own for each root. Roots that start in symmetry could never leave it."""
    return cmath.rect(1.0, 2.399963 * root + 1.0)


@part
def _move(own: Roots, root: int, offset: complex) -> None:
    """Give a root this offset, and anchor it to the nearest point. A tied conjugate follows."""
    n, at, points = len(own.loose), own.at[root], own.points
    while at > 0 and 2.0 * offset.imag < points[at - 1] - points[at]:
        at, offset = at - 1, offset + 1j * (points[at] - points[at - 1])
    while at < 2 * n and 2.0 * offset.imag > points[at + 1] - points[at]:
        at, offset = at + 1, offset + 1j * (points[at] - points[at + 1])
    own.at[root], own.offset[root] = at, offset
    if root < n and not own.loose[root]:
        own.at[n + root], own.offset[n + root] = 2 * n - at, offset.conjugate()


@kernel
def start_at_poles(own: Roots, decay: Floats) -> None:
    """Start each root at its mode's first-order `decay` rate, but within reach of its own pole."""
    n = len(decay)
    for lane in range(len(own.members)):
        own.members[lane] = lane if lane < n else -1
    own.lanes[0] = -(-n // WIDTH) * WIDTH
    for j in range(n):
        own.loose[j], own.at[j], own.order[n + j], own.order[n - 1 - j] = 0, n + 1 + j, j, n + j
        omega = own.points[n + 1 + j]
        room = max(omega - own.points[n + j], 1e-6 * omega) / 2
        _move(own, j, -min(decay[j], room) * (1.0 + 1e-3 * _jitter(j)))


@kernel
def start_from_last(own: Roots, kept: Floats, change: Floats) -> None:
    """Move each root to first order in this `change` of ν, by the `kept` rows of the last `Residues`."""
    n, k = len(own.loose), len(change)
    for lane in range(own.lanes[0]):
        root, rows, step = own.members[lane], kept[lane // WIDTH, :, lane % WIDTH], 0j
        if root >= 0:
            for i in range(k):
                a, c = residues.vector_row(residues.A, i, k), residues.vector_row(residues.C, i, k)
                step -= complex(rows[a], rows[a + 1]) * complex(rows[c], rows[c + 1]) * change[i]
            offset = own.offset[root]
            _move(own, root, offset + step + (1e-3 * offset * _jitter(root) if own.loose[root % n] else 0.0))


@part
def _others(own: Roots, discs: Discs, disc: int, anchor: Any, offset: Any) -> Any:
    """Σ 1/(λ − λ_q) over the window's other roots. Away from 0, the poles stand in for their conjugates."""
    n, low, high, value = len(own.loose), discs.low[disc], discs.high[disc], offset + join(0.0, anchor)
    total = reciprocal(value + 1j * discs.omega[(low + high) // 2]) * ((high - low) if low else 0)
    for half in range(1 if low else 2):
        for q in range(half * n + low, half * n + high):
            total = total + reciprocal((offset - own.offset[q]) + join(0.0, anchor - own.points[own.at[q]]))
    return total


@part
def _correct(own: Roots, discs: Discs, found: Residues, block: int, let_go: bool) -> bool:
    """One step for a block's roots. If all have converged, their residues are kept. False if a step is not finite."""
    n, rows, members = len(own.loose), found.kept[block], own.members[block * WIDTH :]
    for lane in range(WIDTH):
        root = members[lane] if members[lane] >= 0 else members[0]
        rows[ANCHOR, lane], rows[WEIGHT, lane] = own.points[own.at[root]], 0.0
        rows[OFFSET, lane], rows[OFFSET + 1, lane] = own.offset[root].real, own.offset[root].imag
    anchor, offset = load_real(rows, ANCHOR), load(rows, OFFSET)
    disc = disc_of(discs, block, anchor, offset)
    poles = sum_modes(discs, EVERY, disc, anchor, offset, found.scratch, found.sums)
    value = offset + join(0.0, anchor)
    slope = fma(poles, value * 2.0, residues.secular_slope(found, value))
    store(own.steps, 0, reciprocal(slope - _others(own, discs, disc, anchor, offset)))

    own.settled[block] = 1
    for lane in range(WIDTH):
        root, step = members[lane], complex(own.steps[lane], own.steps[WIDTH + lane])
        if root < 0:
            break
        size = abs(step.real) + abs(step.imag)
        if not 0.0 < size < math.inf:
            return False
        moving = size > -own.tolerance[block] * own.offset[root].real
        _move(own, root, own.offset[root] - step)
        if root < n and not own.loose[root]:
            height, depth = own.points[own.at[root]] + own.offset[root].imag, own.offset[root].real
            if (moving and let_go) or height < _NEAR_THE_AXIS * (abs(height) + abs(depth)):
                own.loose[root], own.members[own.lanes[0]], own.settled[own.lanes[0] // WIDTH] = 1, n + root, 0
                own.offset[n + root] *= 1.0 + 0.05 * _jitter(root)
                own.lanes[0] += 1
        rows[WEIGHT, lane] = 1.0 if own.loose[root % n] else 2.0
        own.settled[block] &= not moving
    if own.settled[block]:
        sum_modes(discs, CHOSEN, disc, anchor, offset, found.scratch, found.sums)
        residues.keep(found, value, rows)
    return True


@part
def _all_differ(own: Roots) -> bool:
    """Sort the roots by their imaginary parts, from their last order, and compare each with those close below it."""
    for place in range(len(own.order)):
        root, free = own.order[place], place
        anchor, offset = own.points[own.at[root]], own.offset[root]
        for before in range(place - 1, -1, -1):
            other = own.order[before]
            gap = (offset - own.offset[other]) + 1j * (anchor - own.points[own.at[other]])
            if gap.imag > -_APART * offset.real:
                break
            if max(abs(gap.real), abs(gap.imag)) <= -_APART * offset.real:
                return False
            if gap.imag < 0.0 and free == before + 1:
                own.order[free], own.order[before], free = other, root, before
    return True


@kernel
def converge(own: Roots, discs: Discs, found: Residues) -> bool:
    """Iterate until every block's residues are in `found`, and say whether they are those of all the roots."""
    for block in range(len(own.settled)):
        own.settled[block] = 0
    for sweep in range(_SWEEPS):
        busy = False
        for block in range(-(-own.lanes[0] // WIDTH)):
            if not own.settled[block]:
                busy = True
                if not _correct(own, discs, found, block, sweep >= _TIED_SWEEPS):
                    return False
        if not busy:
            return _all_differ(own)
    return False
