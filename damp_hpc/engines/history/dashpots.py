"""The nonlinear part of a step: the dampers' mean forces F and their dashpots' mean velocities v, from

    B F + v = ρ        F = C |v|^α sign v + z v + g

B is symmetric and semidefinite, so there is one solution. Newton's method fails on it both in F and in v, because
the power law is flat at one end and upright at the other. So the unknown is a length τ along that law. With
n = max(α, 1/α), the law is b = aⁿ/n, where a is the scaled force and b the scaled velocity if α < 1, and the other way
round if not. Up to a = 1, τ is a, and beyond that it grows as b does. The scales put a = 1 where the dashpot is as
mobile as what it pulls on. A lone damper's equation then has a slope between 1 and 2 in τ, for any C.
"""

from typing import Any, NamedTuple

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.jit.lane_functions import absolute, any_above, at_most, exp, larger, where, with_sign
from damp_hpc.jit.lanes import WIDTH, aligned, divide, fma, load_real, log, splat, store
from damp_hpc.jit.linking import inlined, part

# A damper's rows in `Dashpots.laws`: F − g and v for each unit of a and of b; n and 1/n; α; and the least dF/dv.
FORCE_A, FORCE_B, VELOCITY_A, VELOCITY_B, DEGREE, ROOT, EXPONENT, LEAST_SLOPE = range(8)
LAW_ROWS = 8
# A damper's rows in `Dashpots.work`: τ; that of the step before; its largest size so far, up to 1; Newton's step in τ;
# and dτ/dF.
_TAU, _EARLIER, _LARGEST, _MOVE, _PER_FORCE = range(5)
WORK_ROWS = 5

MOST_ITERATIONS = 200
# After so many iterations, one that does not lower the residual is shortened.
_FREE_ITERATIONS = 5
# The share of its diagonal that is added to B in Newton's matrix. Locked dampers at one place would make it singular.
_SHIFT = 1e-11
# A residual below this share of its terms is the rounding of the powers, or too small to show beside the shift.
_ROUNDING = 2e-11
# The velocity at a = 1 lies within e to this power, either way. As α → 1 it would overflow, and ceases to matter.
_FARTHEST = 200.0


class Dashpots(NamedTuple):
    """Rows of lanes, with one record in each lane."""

    laws: Floats  # dampers × LAW_ROWS
    work: Floats  # dampers × WORK_ROWS
    yielding: Floats  # dampers: dv/dF
    factor: Floats  # the lower triangle, row by row, of L and 1/D in B + diag(dv/dF) = L D Lᵀ
    spare: Floats  # 2 × dampers
    failed: Floats  # the mask of the lanes in which a step did not converge


def unloaded(laws: Floats, k: int) -> Dashpots:
    return Dashpots(laws, *map(aligned, (k * WORK_ROWS, k, k * (k + 1) // 2, 2 * k, 1)))


def laws(coefficient: Floats, exponent: Floats, beside: Floats, mobility: Floats) -> Floats:
    """Dampers × LAW_ROWS, for a positive C, α, z, and the diagonal of B."""
    linear, soft = exponent == 1, exponent <= 1
    degree = np.maximum(exponent, 1 / exponent)
    balance = np.log(exponent * coefficient * mobility / (1 + mobility * beside))
    velocity = np.exp(np.clip(balance / np.where(linear, np.inf, 1 - exponent), -_FARTHEST, _FARTHEST))
    force = coefficient * velocity**exponent
    velocity_a, velocity_b = np.where(soft, 0.0, velocity), np.where(soft, degree * velocity, 0.0)
    force_a = np.where(soft, force, 0.0) + beside * velocity_a
    force_b = np.where(soft, 0.0, degree * force) + beside * velocity_b
    return np.array([force_a, force_b, velocity_a, velocity_b, degree, 1 / degree, exponent, 1e-60 / mobility]).T


@inlined
def _follow_laws(own: Dashpots, offset: Floats, force: Floats, velocity: Floats, k: int, linear: bool) -> None:
    """F, v and their slopes at the present τ."""
    laws, work, spare = own.laws, own.work, own.spare
    if not linear:  # in loops that are short enough for several dampers to overlap
        for i in range(k):
            size, n = absolute(load_real(work, i * WORK_ROWS + _TAU)), load_real(laws, i * LAW_ROWS + DEGREE)
            near, root = at_most(size, 1.0), load_real(laws, i * LAW_ROWS + ROOT)
            store(spare, i, where(near, size + 1e-300, fma(size - 1.0, n, 1.0)))
            store(spare, k + i, where(near, n, root) - 1.0)
        for i in range(k):
            store(spare, i, log(load_real(spare, i)) * load_real(spare, k + i))
        for i in range(k):
            store(spare, i, exp(load_real(spare, i)))
    for i in range(k):
        law, row = i * LAW_ROWS, i * WORK_ROWS
        a = b = tau = load_real(work, row + _TAU)
        a_slope = b_slope = splat(1.0)
        if not linear:
            size, slope = absolute(tau), load_real(spare, i)
            near, far = at_most(size, 1.0), with_sign(fma(size - 1.0, load_real(laws, law + DEGREE), 1.0), tau)
            a, b = where(near, tau, far * slope), where(near, tau * slope, far) * load_real(laws, law + ROOT)
            a_slope, b_slope = where(near, 1.0, slope), where(near, slope, 1.0)
        force_a, force_b = load_real(laws, law + FORCE_A), load_real(laws, law + FORCE_B)
        velocity_a, velocity_b = load_real(laws, law + VELOCITY_A), load_real(laws, law + VELOCITY_B)
        store(force, i, fma(force_a, a, fma(force_b, b, load_real(offset, i))))
        store(velocity, i, fma(velocity_a, a, velocity_b * b))
        velocity_slope = fma(velocity_a, a_slope, velocity_b * b_slope)
        least = velocity_slope * load_real(laws, law + LEAST_SLOPE)
        per_force = divide(1.0, fma(force_a, a_slope, fma(force_b, b_slope, least)))
        store(work, row + _PER_FORCE, per_force)
        store(own.yielding, i, velocity_slope * per_force)


@inlined
def _factorise(own: Dashpots, mobility: Floats, k: int) -> None:
    """Column by column, so that the sums within one do not wait for each other."""
    factor, scaled = own.factor, own.spare
    for j in range(k):
        top = j * (j + 1) // 2
        pivot = fma(load_real(mobility, j * k + j), 1.0 + _SHIFT, load_real(own.yielding, j))
        for l in range(j):
            entry = load_real(factor, top + l)
            product = entry * load_real(scaled, k + l)
            store(scaled, l, product)
            pivot = pivot - entry * product
        inverse = divide(1.0, pivot)
        store(scaled, k + j, pivot)
        store(factor, top + j, inverse)
        for i in range(j + 1, k, 2):
            other = min(i + 1, k - 1)
            first, second = i * (i + 1) // 2, other * (other + 1) // 2
            upper, lower = load_real(mobility, j * k + i) * -1.0, load_real(mobility, j * k + other) * -1.0
            for l in range(j):
                product = load_real(scaled, l)
                upper = fma(load_real(factor, first + l), product, upper)
                lower = fma(load_real(factor, second + l), product, lower)
            store(factor, first + j, upper * inverse * -1.0)
            store(factor, second + j, lower * inverse * -1.0)


@inlined
def substitute(factor: Floats, start: int, stride: int, read: Any, x: Floats, k: int) -> None:
    """Overwrite x with (L D Lᵀ)⁻¹ x. Entry e of the factor is `read(factor, start + e · stride)`."""
    for i in range(1, k):
        top, entry = i * (i + 1) // 2, load_real(x, i) * -1.0
        for j in range(i):
            entry = fma(read(factor, start + (top + j) * stride), load_real(x, j), entry)
        store(x, i, entry * -1.0)
    for i in range(k - 1, -1, -1):
        entry = load_real(x, i) * read(factor, start + (i * (i + 3) // 2) * stride) * -1.0
        at = (k - 1) * k // 2 + i
        for j in range(k - 1, i, -1):
            entry = fma(read(factor, start + at * stride), load_real(x, j), entry)
            at -= j
        store(x, i, entry * -1.0)


@inlined
def each_lane(array: Floats, row: int) -> Any:
    return load_real(array, row)


@inlined
def one_number(array: Floats, index: int) -> Any:
    return splat(array[np.uint64(index)])


@inlined
def subtract_product(out: Floats, rest: Floats, matrix: Floats, read: Any, x: Floats, k: int) -> None:
    """out = rest − matrix · x, for a k × k matrix whose entries `read` gives."""
    for i in range(0, k, 2):
        other = min(i + 1, k - 1)
        upper = lower = splat(0.0)
        for j in range(k):
            entry = load_real(x, j)
            upper, lower = fma(read(matrix, i * k + j), entry, upper), fma(read(matrix, other * k + j), entry, lower)
        upper, lower = load_real(rest, i) - upper, load_real(rest, other) - lower
        store(out, i, upper)
        store(out, other, lower)


@part
def solve(
    own: Dashpots,
    mobility: Floats,
    free: Floats,
    offset: Floats,
    force: Floats,
    velocity: Floats,
    residual: Floats,
    tolerance: float,
    linear: bool,
    factorised: bool,
) -> None:
    """Fill `force` and `velocity`, given B, ρ (`free`) and g (`offset`). Lanes that do not converge join `own.failed`.

    The last of Newton's steps changes no aⁿ by more than the share `tolerance` of its size. It is taken along the
    tangents, so the linear equations hold exactly, and the power law to about the square of that. If every
    law is `linear`, one step is enough, and a matrix that is already `factorised` serves again.
    """
    k, work = len(force) // WIDTH, own.work
    for row in range(0, k * WORK_ROWS, WORK_ROWS):
        tau = load_real(work, row + _TAU)
        store(work, row + _TAU, tau + tau - load_real(work, row + _EARLIER))
        store(work, row + _EARLIER, tau)
        largest = larger(absolute(tau), load_real(work, row + _LARGEST))
        store(work, row + _LARGEST, where(at_most(largest, 1.0), largest, 1.0))

    done, before = load_real(own.failed, 0), splat(0.0)
    for iteration in range(MOST_ITERATIONS):
        _follow_laws(own, offset, force, velocity, k, linear)
        subtract_product(residual, free, mobility, each_lane, force, k)
        norm = terms = splat(0.0)
        for i in range(k):
            entry = load_real(residual, i) - load_real(velocity, i)
            store(residual, i, entry)
            size = absolute(load_real(force, i)) + absolute(load_real(offset, i))
            size = fma(size, load_real(mobility, i * k + i), absolute(load_real(free, i)))
            norm, terms = fma(entry, entry, norm), fma(size, size, terms)
        done = larger(done, at_most(norm, terms * _ROUNDING**2) * at_most(terms, 1e300))
        if _FREE_ITERATIONS <= iteration < MOST_ITERATIONS - 1:
            worse = 1.0 - larger(done, at_most(norm, before))
            if any_above(worse, 0.0):
                for row in range(0, k * WORK_ROWS, WORK_ROWS):
                    back = where(worse, load_real(work, row + _MOVE) * 0.5, 0.0)
                    store(work, row + _TAU, load_real(work, row + _TAU) - back)
                    store(work, row + _MOVE, load_real(work, row + _MOVE) - back)
                continue
        before = norm

        if not (linear and factorised):
            _factorise(own, mobility, k)
        substitute(own.factor, 0, 1, each_lane, residual, k)
        small = splat(1.0)
        for i in range(k):
            row, change = i * WORK_ROWS, load_real(residual, i)
            tau, move = load_real(work, row + _TAU), change * load_real(work, row + _PER_FORCE)
            allowed = larger(load_real(work, row + _LARGEST), absolute(tau)) * tolerance
            small = small * at_most(absolute(move) * load_real(own.laws, i * LAW_ROWS + DEGREE), allowed)
            store(work, row + _MOVE, move)
            store(work, row + _TAU, tau + move)
            store(force, i, load_real(force, i) + change)
            store(velocity, i, fma(load_real(own.yielding, i), change, load_real(velocity, i)))
        done = larger(done, small)
        if linear or not any_above(1.0, done):
            return
    store(own.failed, 0, larger(load_real(own.failed, 0), 1.0 - done))
