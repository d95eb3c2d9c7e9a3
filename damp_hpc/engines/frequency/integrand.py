"""f, its gradient and its Hessian as integrals over frequency of k × k matrices.

Devices with the diagonal impedance Σ turn the velocities T_db at their places into N T_db, where N = (I + FΣ)⁻¹, and
push back with X T_db, where X = ΣN is symmetric. So the outputs become T_ob − T_od X T_db, and by Parseval's theorem f
is the integral of their squared norm. With the matrices of `entries.py`,

    B = (NQ)ᴴ Σ̄ P      S = B + Bᵀ − 2C      f: ‖T_ob‖² + Re tr X (S/2 − C)

A change in Σ changes X by Nᵀ dΣ N and N by −N F dΣ N. So with G = N S Nᵀ, and parameters a of device i and b of j,

    g_a: Re Σ_a G_ii      H_ab: Re(2 Σ_a Σ̄_b (N Q Nᴴ)_ij (N Pᵀ Nᴴ)_ij − 2 Σ_a Σ_b (N F)_ij G_ij + δ_ij Σ_ab G_ii)

A device has Σ = y e with e = 1/(1 + o y), as in `problem.devices`, so Σ_a = y_a e² and Σ_ab = −2 o y_a y_b e³, where
y_ν = 1 and y_κ = 1/λ.
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats, Ints
from damp_hpc.engines.frequency.panels import BEFORE, JACOBIAN, NODE_ROWS, X
from damp_hpc.engines.frequency.rule import POINTS, STAGE_POINTS, WEIGHTS
from damp_hpc.jit import lane_matrices as matrices
from damp_hpc.jit.lanes import (
    conj,
    divide,
    fma,
    imag,
    inner,
    join,
    load,
    load_real,
    local_rows,
    log,
    magnitude,
    real,
    reciprocal,
    splat,
    store,
    total,
)
from damp_hpc.jit.linking import specialised

# Rows of `devices`: ν, κ, 1/brace and 1/mass, each 0 where there is none.
NU, SPRING, PER_BRACE, PER_MASS = range(4)
# Up to this many dampers, a kernel is compiled for the exact count, so that its loops unroll.
UNROLLED = 4
_POINTS_OF_STAGE = np.array(STAGE_POINTS)


class Integrand(NamedTuple):
    """What the kernel reads and adds to. Gradient and Hessian are in every ν and then, with devices, every κ."""

    nodes: Floats  # groups × NODE_ROWS × lanes
    devices: Floats  # 4 × dampers
    work: Floats  # `work_rows` rows of lanes
    samples: Floats  # groups × 2 · POINTS × lanes: the weighted integrand, then ln|det|² of the damped system
    value: Floats  # f, then the size of the terms that cancel in it
    gradient: Floats
    hessian: Floats


def work_rows(dampers: int) -> int:
    return 26 * dampers**2 + 8 * dampers


@cache
def integrator(dampers: int, with_devices: bool, with_load: bool) -> Callable[..., None]:
    """The kernel for so many dampers, or for any number if that is 0. Without devices, all are bare dashpots."""
    first_C, first_Q = (4, 6) if with_load else (3, 5)
    multiply: Any = matrices.multiply if dampers else matrices.multiply_in_blocks
    rows_on_stack = work_rows(dampers)

    @specialised(dampers, with_devices, with_load)
    def integrate(
        own: Integrand, entries: Floats, at: Ints, stride: int, groups: Ints, share: Floats, stage: int
    ) -> None:
        """Add the integrals over these groups, by the rule of this stage, with each panel counted `share` times.

        Entry (i, j) at a group starts at the row `at[i k + j] + group · stride` of `entries`, and is stored for i ≤ j.
        """
        nodes, devices, samples = own.nodes, own.devices, own.samples
        k = dampers if dampers else devices.shape[1]
        work = local_rows(rows_on_stack) if dampers else own.work
        size = 2 * k * k
        N, F, P, Q, NQ, NP = 0, size, 2 * size, 3 * size, 4 * size, 5 * size
        S, T, U, V, NF, H = 6 * size, 7 * size, 8 * size, 9 * size, 10 * size, 11 * size
        count = 2 * k if with_devices else k
        g = H + count * count
        sigma, squared, curved = g + 2 * k, g + 4 * k, g + 6 * k  # each device's Σ, e² and o e³
        for row in range(H, g + count):
            store(work, row, 0.0)
        f = cancelled = splat(0.0)

        for index in range(len(groups)):
            group = groups[index]
            for point in range(_POINTS_OF_STAGE[stage]):
                here, row = group * NODE_ROWS + point, group * stride + point
                x, jacobian = load_real(nodes, here + X), load_real(nodes, here + JACOBIAN)
                weight = load_real(share, group) * WEIGHTS[stage, point]
                signal = splat(0.0)
                if with_devices:
                    over_x = divide(1.0, x)
                    for i in range(k):
                        y = join(devices[NU, i], over_x * -devices[SPRING, i])
                        o = join(0.0, x * devices[PER_BRACE, i] - over_x * devices[PER_MASS, i])
                        series = fma(o, y, 1.0)
                        e = reciprocal(series)
                        store(work, sigma + 2 * i, y * e)
                        store(work, squared + 2 * i, e * e)
                        store(work, curved + 2 * i, o * e * e * e)
                        if stage == 2:  # with the devices' own poles taken out of the determinant
                            series = series * (x * x) if devices[PER_MASS, i] else series
                            signal = signal + log(inner(series, series, 0.0))

                for i in range(k):
                    for j in range(i, k):
                        entry, ij, ji = at[i * k + j] + row, 2 * (i * k + j), 2 * (j * k + i)
                        mobility = join(load_real(entries, entry), load_real(entries, entry + POINTS))
                        store(work, F + ij, mobility)
                        store(work, F + ji, mobility)
                        if with_devices:
                            store(work, N + ji, mobility * load(work, sigma + 2 * i))
                            store(work, N + ij, fma(mobility, load(work, sigma + 2 * j), 1.0 if i == j else 0.0))
                        else:
                            store(work, N + ji, mobility * devices[NU, i])
                            store(work, N + ij, fma(mobility, devices[NU, j], 1.0 if i == j else 0.0))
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
                stiffness = splat(10.0)
                for i in range(k):
                    stiffness = stiffness + magnitude(load(work, N + 2 * (i * k + i)))
                signal = signal - matrices.invert(work, N, k, stage == 2)

                if with_load:
                    multiply(work, NQ, N, Q, k, matrices.plain, False)
                    multiply(work, NP, N, P, k, matrices.plain, False)
                else:
                    multiply(work, NQ, N, Q, k, matrices.real_part, False)
                    multiply(work, NP, N, P, k, matrices.real_part, False)
                for i in range(k):
                    for j in range(k):
                        nq = load(work, NQ + 2 * (i * k + j))
                        if with_devices:
                            store(work, T + 2 * (j * k + i), conj(nq * load(work, sigma + 2 * i)))
                        else:
                            store(work, T + 2 * (j * k + i), conj(nq) * devices[NU, i])
                if with_load:
                    multiply(work, U, T, P, k, matrices.conjugated, False)  # B
                else:
                    multiply(work, U, T, P, k, matrices.real_part, False)

                term = load_real(nodes, here + BEFORE)
                cancelled = fma(term * stiffness, weight * jacobian, cancelled)
                for i in range(k):
                    for j in range(i + 1):
                        entry, ij, ji = at[j * k + i] + row + first_C * POINTS, 2 * (i * k + j), 2 * (j * k + i)
                        c = join(load_real(entries, entry), load_real(entries, entry + POINTS))
                        s = fma(c, -2.0, load(work, U + ij) + load(work, U + ji))
                        store(work, S + ij, s)
                        store(work, S + ji, s)
                        store(work, V + ij, s * 0.5 - c)
                        store(work, V + ji, s * 0.5 - c)
                for i in range(k):  # over both triangles: at a resonance, X is symmetric only to many roundings
                    trace = splat(0j)
                    for j in range(k):
                        trace = fma(load(work, N + 2 * (i * k + j)), load(work, V + 2 * (i * k + j)), trace)
                    if with_devices:
                        term = inner(trace, conj(load(work, sigma + 2 * i)), term)
                    else:
                        term = fma(real(trace), devices[NU, i], term)
                term = term * jacobian
                f, weight = fma(term, weight, f), weight * jacobian
                store(samples, 2 * POINTS * group + point, term)
                store(samples, 2 * POINTS * group + POINTS + point, signal)

                multiply(work, T, N, S, k, matrices.plain, False)
                multiply(work, S, T, N, k, matrices.plain, True)  # G
                multiply(work, NF, N, F, k, matrices.plain, True)
                multiply(work, U, NQ, N, k, matrices.conjugated, True)
                multiply(work, V, NP, N, k, matrices.conjugated, True)
                for i in range(k):
                    for j in range(i + 1):
                        ij, h = 2 * (i * k + j), H + i * count + j
                        G = load(work, S + ij)
                        if with_devices:
                            e_i, e_j = load(work, squared + 2 * i), load(work, squared + 2 * j)
                            square = load(work, U + ij) * load(work, V + ij) * e_i * conj(e_j)
                            turned = load(work, NF + ij) * e_i * e_j
                            turned = G * (turned + load(work, curved + 2 * i) if i == j else turned)
                            less, more, per_x = (square - turned) * weight, (square + turned) * weight, divide(1.0, x)
                            store(work, h, load_real(work, h) + real(less))
                            store(work, h + k * count, fma(imag(less), per_x, load_real(work, h + k * count)))
                            store(work, h + k, load_real(work, h + k) - imag(more) * per_x)
                            h += k * count + k
                            store(work, h, fma(real(more), per_x * per_x, load_real(work, h)))
                            if i == j:
                                slope = G * e_i * weight
                                store(work, g + i, load_real(work, g + i) + real(slope))
                                store(work, g + k + i, fma(imag(slope), per_x, load_real(work, g + k + i)))
                        else:
                            part = inner(load(work, U + ij), conj(load(work, V + ij)), 0.0)
                            part = part - inner(load(work, NF + ij), conj(G), 0.0)
                            store(work, h, fma(part, weight, load_real(work, h)))
                            if i == j:
                                store(work, g + i, fma(real(G), weight, load_real(work, g + i)))

        own.value[0] += total(f)
        own.value[1] += total(cancelled)
        for row in range(H, g + count):  # so that the loops below leave the stack's rows to the optimiser
            store(own.work, row, load_real(work, row))
        for a in range(count):
            own.gradient[a] += total(load_real(own.work, g + a))
            for b in range(count):
                row = H + (a * count + b if a % k >= b % k else b * count + a)
                own.hessian[a, b] += 2.0 * total(load_real(own.work, row))

    return integrate


def integrand_by_numpy(
    F: Complexes, P: Complexes, C: Complexes, Q: Complexes, devices: Floats, x: float
) -> tuple[float, Floats, Floats]:
    """The kernel's twin at one node: the change in f's integrand, and those of the derivatives in every ν, then κ."""
    s, k = 1j * x, len(F)
    y, o = devices[NU] + devices[SPRING] / s, devices[PER_BRACE] * s + devices[PER_MASS] / s
    e = 1 / (1 + o * y)
    N = np.linalg.inv(np.eye(k) + F * (y * e))
    B = (N @ Q).conj().T * (y * e).conj() @ P
    S = B + B.T - 2 * C
    G = N @ S @ N.T
    device, y_a = np.tile(np.arange(k), 2), np.repeat([1, 1 / s], k)
    slope, each = y_a * e[device] ** 2, np.ix_(device, device)
    hessian = np.outer(slope, slope.conj()) * ((N @ Q @ N.conj().T) * (N @ P.T @ N.conj().T))[each]
    hessian -= np.outer(slope, slope) * (N @ F * G)[each] + np.outer(y_a, y_a) * np.diag(o * e**3 * G.diagonal())[each]
    change = np.trace((y * e)[:, None] * N @ (S / 2 - C))
    return float(change.real), (slope * G.diagonal()[device]).real, 2 * hessian.real
