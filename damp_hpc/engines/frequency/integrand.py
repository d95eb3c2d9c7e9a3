"""f, its gradient and its Hessian as integrals over frequency of k × k matrices.

Devices with the diagonal impedance Σ turn the velocities T_db at their places into N T_db, where N = (I + FΣ)⁻¹, and
push back with X T_db, where X = ΣN is symmetric. So the outputs become T_ob − T_od X T_db, and by Parseval's theorem f
is the integral of their squared norm. With the matrices of `entries.py`,

    B = (NQ)ᴴ Σ̄ P      S = B + Bᵀ − 2C      f: ‖T_ob‖² + Re tr X (S/2 − C)

A change in Σ changes X by Nᵀ dΣ N and N by −N F dΣ N. So with G = N S Nᵀ, and parameters a of device i and b of j,

    g_a: Re Σ_a G_ii      H_ab: Re(2 Σ_a Σ̄_b (N Q Nᴴ)_ij (N Pᵀ Nᴴ)_ij − 2 Σ_a Σ_b (N F)_ij G_ij + δ_ij Σ_ab G_ii)

A device's Σ is a quotient of two polynomials, whose derivatives are as in `devices.table.impedance_slopes`.

The kernel needs less by working with X = (Σ⁻¹ + F)⁻¹ alone, so no Σ_i may be exactly 0. It puts X in the place of N,
and divides each derivative of Σ_i by Σ_i². Then −X_ij stands for (N F)_ij, and Σ_i (X F)_ii on the diagonal.
With S = L + Lᵀ for a triangular L, G is M + Mᵀ with M = X Lᵀ X, and the gradient takes only M's diagonal.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from damp_hpc.common.arrays import Bools, Complexes, Floats, Ints
from damp_hpc.devices.table import FORCE, PLACE, POWERS, impedance_slopes
from damp_hpc.engines.frequency import device_terms as device
from damp_hpc.engines.frequency import panels
from damp_hpc.engines.frequency.rule import POINTS, STAGE_POINTS, WEIGHTS
from damp_hpc.jit import lane_matrices as matrices
from damp_hpc.jit.lanes import (
    STRIPS,
    WIDTH,
    conj,
    divide,
    fma,
    inner,
    join,
    load,
    load_real,
    local_rows,
    log,
    magnitude,
    narrow_rows,
    prefetch,
    real,
    splat_for,
    store,
    strip,
    total,
)
from damp_hpc.jit.linking import specialised

# Rows of `sizes`.
NU, SPRING = range(2)
# How much is integrated. A rough Hessian, which would be nearly half of the work, is by the next shorter rule.
VALUE, ROUGH_HESSIAN, EXACT_HESSIAN = range(3)
# Up to this many dampers, a kernel is compiled for the exact count, so that its loops unroll.
UNROLLED = 4
_POINTS_OF_STAGE = np.array(STAGE_POINTS)


class Integrand(NamedTuple):
    """What the kernel reads and adds to. Gradient and Hessian are in every ν and then, with springs, every κ."""

    nodes: Floats  # groups × NODE_ROWS × lanes
    sizes: Floats  # 2 × dampers
    polynomials: Floats  # as `Devices.polynomials` gives them at those sizes
    work: Floats  # `work_rows` rows of lanes
    samples: Floats  # groups × 2 · POINTS × lanes: the weighted integrand, then ln|det|² of the damped system
    value: Floats  # f, then the size of the terms that cancel in it
    gradient: Floats
    hessian: Floats
    minor: Bools  # for each group: whether a rough Hessian does without it
    wanted: Ints  # one number: VALUE, ROUGH_HESSIAN or EXACT_HESSIAN


def work_rows(dampers: int) -> int:
    return 18 * dampers**2 + (6 + device.ROWS) * dampers


@cache
def integrator(dampers: int, with_devices: bool, with_springs: bool, with_load: bool) -> Callable[..., None]:
    """The kernel for so many dampers, or for any number if that is 0. Without devices, every impedance is just ν."""
    first_C, first_Q, components = (4, 6, 8) if with_load else (3, 5, 6)
    multiply: Any = matrices.multiply if dampers else matrices.multiply_in_blocks
    as_stored: Any = matrices.plain if with_load else matrices.real_part
    as_adjoint: Any = matrices.conjugated if with_load else matrices.real_part
    rows_on_stack, per_device = work_rows(dampers) // STRIPS, 2 if with_springs else 1

    @specialised(dampers, with_devices, with_springs, with_load)
    def integrate(
        own: Integrand, stored: Floats, at: Ints, stride: int, groups: Ints, shares: Floats, stage: int
    ) -> None:
        """Add the integrals over these groups, by the rule of this stage, with each panel counted `shares` times.

        Entry (i, j) at a group starts at the row `at[i k + j] + group · stride` of `stored`, and is there for i ≤ j.
        """
        sizes, rough = own.sizes, own.wanted[0] != EXACT_HESSIAN
        curving = max(stage - rough, 0)
        k = dampers if dampers else sizes.shape[1]
        held, sums = narrow_rows(own.work), narrow_rows(own.work[device.ROWS * WIDTH * k :])
        work = narrow_rows(local_rows(rows_on_stack)) if dampers else sums
        size = 2 * k * k
        X, P, Q, XQ, L = 0, size, 2 * size, 3 * size, 4 * size
        T, U, H = 5 * size, 6 * size, 7 * size
        XP, M, V = Q, L, T  # for the Hessian, in the rows of those that have served
        count = per_device * k
        g = H + count * count
        pivots, column = g + 2 * k, g + 4 * k
        for row in range(H, g + count):
            store(sums, row, 0.0)
        f = cancelled = splat_for(work, 0.0)

        for index in range(len(groups)):
            group = groups[index]
            for step in range(STRIPS * _POINTS_OF_STAGE[stage]):
                point, lanes = step // STRIPS, step % STRIPS
                nodes, entries, samples = strip(own.nodes, lanes), strip(stored, lanes), strip(own.samples, lanes)
                here, row = group * panels.NODE_ROWS + point, group * stride + point
                x, jacobian = load_real(nodes, here + panels.X), load_real(nodes, here + panels.JACOBIAN)
                share = load_real(strip(shares, lanes), group)
                ahead = groups[min(index + 1, len(groups) - 1)] * stride
                ahead = ahead + point if dampers else ahead if point + 1 == _POINTS_OF_STAGE[stage] else row + 1

                for i in range(k):
                    for j in range(i, k):
                        entry, ij, ji = at[i * k + j] + row, 2 * (i * k + j), 2 * (j * k + i)
                        store(work, X + ji, join(load_real(entries, entry), load_real(entries, entry + POINTS)))
                        for component in range(first_C):
                            prefetch(entries, at[i * k + j] + ahead + component * POINTS)
                        p, q = load_real(entries, entry + 2 * POINTS), load_real(entries, entry + first_Q * POINTS)
                        if with_load:  # P as it is and Q transposed, since `multiply` transposes its right factor
                            p_ij = join(p, load_real(entries, entry + 3 * POINTS))
                            q_ij = join(q, load_real(entries, entry + 7 * POINTS))
                            store(work, P + ji, conj(p_ij))
                            store(work, P + ij, p_ij)
                            store(work, Q + ij, conj(q_ij))
                            store(work, Q + ji, q_ij)
                        else:
                            store(work, P + ij, p)
                            store(work, P + ji, p)
                            store(work, Q + ij, q)
                            store(work, Q + ji, q)

                stiffness = splat_for(work, 10.0)
                for i in range(k):
                    diagonal = load(work, X + 2 * (i * k + i))
                    if with_devices:
                        admittance = device.fill_slopes(held, own.polynomials[i], x, i * device.ROWS, with_springs)
                        diagonal = diagonal + admittance
                        stiffness = stiffness + divide(magnitude(diagonal), magnitude(admittance) + 1e-300)
                    else:
                        diagonal = diagonal + 1.0 / sizes[NU, i]
                        stiffness = fma(magnitude(diagonal), sizes[NU, i], stiffness)
                    store(work, X + 2 * (i * k + i), diagonal)
                matrices.invert_symmetric(work, X, k, column, pivots)
                if stage == 2:  # the determinant, with the devices' own poles taken out
                    signal, product = splat_for(work, 0.0), splat_for(work, 1.0)
                    for i in range(k):
                        if with_devices:
                            pivot = load(work, pivots + 2 * i) * load(held, i * device.ROWS + device.NUMERATOR)
                        else:
                            pivot = load(work, pivots + 2 * i) * sizes[NU, i]
                        product = product * inner(pivot, pivot, 0.0)
                        if with_devices or i % 8 == 7 or i == k - 1:  # often enough that the product cannot overflow
                            signal, product = signal + log(product), splat_for(work, 1.0)
                    store(samples, 2 * POINTS * group + POINTS + point, signal)

                multiply(work, XQ, X, Q, k, as_stored, matrices.FULL)
                for i in range(k):
                    for j in range(k):
                        store(work, T + 2 * (j * k + i), conj(load(work, XQ + 2 * (i * k + j))))
                multiply(work, U, T, P, k, as_adjoint, matrices.FULL)  # B
                term, weight = load_real(nodes, here + panels.BEFORE), share * WEIGHTS[stage, point]
                cancelled = fma(term * stiffness, weight * jacobian, cancelled)
                for i in range(k):
                    for j in range(i + 1):
                        entry, ij, ji = at[j * k + i] + row + first_C * POINTS, 2 * (i * k + j), 2 * (j * k + i)
                        c = join(load_real(entries, entry), load_real(entries, entry + POINTS))
                        for component in range(first_C, components):
                            prefetch(entries, at[j * k + i] + ahead + component * POINTS)
                        s = fma(c, -2.0, load(work, U + ij) + load(work, U + ji))
                        store(work, L + ji, 0j)
                        store(work, L + ij, s * 0.5 if i == j else s)
                        term = inner(load(work, X + ij), conj(fma(c, -2.0, s)) * (0.5 if i == j else 1.0), term)
                term = term * jacobian
                f, weight = fma(term, weight, f), weight * jacobian
                store(samples, 2 * POINTS * group + point, term)
                if own.wanted[0] == VALUE:
                    continue

                multiply(work, T, X, L, k, matrices.plain, matrices.LOWER_RIGHT)
                for i in range(k):
                    G = load(work, T + 2 * i * k) * load(work, X + 2 * i * k)
                    for j in range(1, k):
                        G = fma(load(work, T + 2 * (i * k + j)), load(work, X + 2 * (i * k + j)), G)
                    for a in range(per_device):
                        slope = i * device.ROWS + device.SLOPES + 2 * a
                        part = real(G * load(held, slope)) if with_devices else real(G)
                        store(sums, g + a * k + i, fma(part, weight, load_real(sums, g + a * k + i)))
                if point >= _POINTS_OF_STAGE[curving] or (rough and own.minor[group]):
                    continue

                weight = share * WEIGHTS[curving, point] * jacobian
                multiply(work, M, T, X, k, matrices.plain, matrices.FULL)
                multiply(work, XP, X, P, k, as_stored, matrices.FULL)
                multiply(work, U, XQ, X, k, matrices.conjugated, matrices.LOWER_RESULT)
                multiply(work, V, XP, X, k, matrices.conjugated, matrices.LOWER_RESULT)
                for i in range(k):
                    XF, rows = splat_for(work, 0j), i * device.ROWS
                    for j in range(k):
                        entry = at[min(i, j) * k + max(i, j)] + row
                        mobility = join(load_real(entries, entry), load_real(entries, entry + POINTS))
                        XF = fma(load(work, X + 2 * (i * k + j)), mobility, XF)
                    if with_devices:
                        XF = XF * device.fill_curves(held, own.polynomials[i], x, rows, with_springs)
                    store(work, X + 2 * (i * k + i), XF * (-1.0 if with_devices else -sizes[NU, i]))
                for i in range(k):
                    for j in range(i + 1):
                        ij, h = 2 * (i * k + j), H + i * count + j
                        G = load(work, M + ij) + load(work, M + 2 * (j * k + i))
                        apart, turned = load(work, U + ij) * load(work, V + ij), load(work, X + ij) * G
                        if with_devices:
                            store(work, U + ij, apart)
                            store(work, V + ij, turned)
                        else:
                            store(sums, h, fma(real(apart) + real(turned), weight, load_real(sums, h)))
                if with_devices:
                    device.add_curvature(sums, H, work, U, V, M, held, weight, k, 0, per_device)
                if with_springs:
                    device.add_curvature(sums, H, work, U, V, M, held, weight, k, 1, per_device)

        own.value[0] += total(f)
        own.value[1] += total(cancelled)
        for a in range(count):
            over = 1.0 if with_devices else 1.0 / sizes[NU, a] ** 2
            own.gradient[a] += 2.0 * total(load_real(sums, g + a)) * over
            for b in range(count):
                row = H + (a * count + b if a % k >= b % k else b * count + a)
                across = 1.0 if with_devices else 1.0 / sizes[NU, b] ** 2
                own.hessian[a, b] += 2.0 * total(load_real(sums, row)) * (over * across)

    return integrate


def integrand_by_numpy(
    F: Complexes, P: Complexes, C: Complexes, Q: Complexes, polynomials: Floats, x: float
) -> tuple[float, Floats, Floats]:
    """The kernel's twin at one node: the change in f's integrand, and those of the derivatives in every ν, then κ."""
    k, (force, place) = len(F), (polynomials[:, 0, [FORCE, PLACE]] @ (1j * x) ** np.arange(POWERS)).T
    z, ((slope,), (curve,)) = force / place, impedance_slopes(polynomials, np.array([x]))
    N = np.linalg.inv(np.eye(k) + F * z)
    B = (N @ Q).conj().T * z.conj() @ P
    S = B + B.T - 2 * C
    G, device = N @ S @ N.T, np.tile(np.arange(k), 2)
    each = np.ix_(device, device)
    hessian = np.outer(slope, slope.conj()) * ((N @ Q @ N.conj().T) * (N @ P.T @ N.conj().T))[each]
    hessian -= (np.outer(slope, slope) * (N @ F)[each] - curve / 2) * G[each]
    change = np.trace(z[:, None] * N @ (S / 2 - C))
    return float(change.real), (slope * G.diagonal()[device]).real, 2 * hessian.real
