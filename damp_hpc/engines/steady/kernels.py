"""The kernels of steady amplitudes, with eight frequencies in the lanes.

At λ = ix, let F be the mobility among the dampers, t their velocities without devices, and T the mobility from them to
an output. With the impedances Σ, N = (I + FΣ)⁻¹ and V = T Nᵀ,

    u = N t      y = y₀ − T Σ u      ∂y/∂a = −V_i u_i ∂Σ_i/∂a      for a size a of device i

A damper's force, stroke and velocity are its u times a quotient of its polynomials, and u has the same derivative with
F for T. `amplitudes_by_numpy` is the twin of `amplitudes`.
"""

from typing import NamedTuple

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.devices.table import FORCE, PLACE, POWERS
from damp_hpc.engines.frequency.device_terms import polynomial_at
from damp_hpc.jit import lane_matrices as matrices
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lanes import conj, divide, fma, inner, join, load, load_real, log, reciprocal, splat, store

# Columns of `Outputs.table`: its row of the mobilities; which polynomial of that row's damper multiplies it, or MOTION
# if the row is a response's; and the power of λ that multiplies it, from −1 to 1.
ROW, POLYNOMIAL, POWER = range(3)
MOTION = -1


class Outputs(NamedTuple):
    """What is read. The mobilities' rows are the dampers and responses; their columns the dampers and forces."""

    table: Ints
    ground: Floats  # outputs × forces × 2: an absolute acceleration's offset and missed share, as in `ground_terms`
    shaking: Floats  # dampers × forces, as `RandomLoad.shaking`
    group: Ints  # each force's group. The forces of a group are independent, so their squares add up.
    cutoff: float


class Nodes(NamedTuple):
    """Blocks of eight frequencies."""

    x: Floats  # blocks × lanes
    weights: Floats  # blocks × groups × lanes, by which the squares are multiplied
    mobilities: Floats  # blocks × (rows × columns) × 2 · lanes
    poles: Floats  # blocks × lanes: ln|Π Δ_j|² of the modes, less a smooth function


def work_rows(dampers: int, forces: int) -> int:
    return 2 * dampers * (dampers + 2 * forces + 10)


@kernel
def mode_factors(x: Floats, omega: Floats, gamma: Floats, factors: Floats, poles: Floats) -> None:
    """Fill `factors` (blocks × modes × 2 · lanes) with λ/Δ_j, and `poles` as in `Nodes`."""
    for block in range(len(x)):
        own, out, total, product = load_real(x, block), factors[block], splat(0.0), splat(1.0)
        for j in range(len(omega)):
            re, im, size = (omega[j] - own) * (omega[j] + own), own * gamma[j], fma(own, own, omega[j] ** 2)
            square = fma(re, re, im * im)
            store(out, 2 * j, join(im, re) * divide(own, square))
            product = product * divide(square, size * size)
            if j % 8 == 7 or j == len(omega) - 1:
                total, product = total + log(product), splat(1.0)
        store(poles, block, total)


@kernel
def amplitudes(
    own: Outputs, nodes: Nodes, polynomials: Floats, work: Floats, squares: Floats, poles: Floats, slopes: Floats
) -> None:
    """Add the weighted |y|² to `squares` (blocks × groups × outputs × lanes), and their derivatives to `slopes`.

    That is 1 or blocks × groups × outputs × sizes × dampers × lanes, where sizes is from 0 to 3. `polynomials` is as
    from `Devices.with_slopes`. `poles` gets ln|χ|², where χ vanishes at every damped pole.
    """
    k, forces, sizes = len(polynomials), len(own.group), slopes.shape[3]
    width, N, sigma = k + forces, 0, 2 * k * k
    inverse, V, slope, turn = sigma + 2 * k, sigma + 4 * k, sigma + 6 * k, sigma + 12 * k
    gains, u = sigma + 18 * k, sigma + 20 * k
    push = u + 2 * k * forces
    for block in range(len(nodes.x)):
        x, T, signal = load_real(nodes.x, block), nodes.mobilities[block], load_real(nodes.poles, block)
        square, per_lambda = x * x * -1.0, join(0.0, divide(-1.0, x))
        for i in range(k):
            place = polynomial_at(polynomials[i, 0, PLACE], x, square)
            per_place, signal = reciprocal(place), signal + log(inner(place, place, 0.0))
            z = polynomial_at(polynomials[i, 0, FORCE], x, square) * per_place
            store(work, sigma + 2 * i, z)
            store(work, inverse + 2 * i, per_place)
            for a in range(sizes):
                turned = polynomial_at(polynomials[i, 1 + a, PLACE], x, square) * per_place * -1.0
                store(work, turn + 2 * (a * k + i), turned)
                direct = polynomial_at(polynomials[i, 1 + a, FORCE], x, square) * per_place
                store(work, slope + 2 * (a * k + i), fma(z, turned, direct))
            for j in range(k):
                store(work, N + 2 * (j * k + i), fma(load(T, 2 * (j * width + i)), z, 1.0 if i == j else 0.0))
        store(poles, block, signal - matrices.invert(work, N, k, k > 0))
        for f in range(forces):
            for i in range(k):
                store(work, gains + 2 * i, fma(per_lambda, own.shaking[i, f], load(T, 2 * (i * width + k + f))))
            for i in range(k):
                value = splat(0j)
                for j in range(k):
                    value = fma(load(work, N + 2 * (i * k + j)), load(work, gains + 2 * j), value)
                store(work, u + 2 * (f * k + i), value)
                store(work, push + 2 * (f * k + i), value * load(work, sigma + 2 * i))
        passed = join(0.0, x) * reciprocal(join(own.cutoff, x))

        for o in range(len(own.table)):
            row, which, power = own.table[o, ROW], own.table[o, POLYNOMIAL], own.table[o, POWER]
            factor = per_lambda if power < 0 else join(0.0, x) if power else splat(1.0 + 0j)
            gain = factor
            if which != MOTION:
                factor = factor * load(work, inverse + 2 * row)
                gain = factor * polynomial_at(polynomials[row, 0, which], x, square)
            for j in range(k if sizes else 0):
                value = splat(0j)
                for l in range(k):
                    value = fma(load(T, 2 * (row * width + l)), load(work, N + 2 * (j * k + l)), value)
                store(work, V + 2 * j, value)
            for f in range(forces):
                if which == MOTION:
                    value = splat(0j)
                    for l in range(k):
                        value = fma(load(T, 2 * (row * width + l)), load(work, push + 2 * (f * k + l)), value)
                    y = fma(load(T, 2 * (row * width + k + f)) - value, gain, own.ground[o, f, 0])
                    y = y - passed * passed * own.ground[o, f, 1]
                else:
                    y = gain * load(work, u + 2 * (f * k + row))
                group = own.group[f]
                weight, out = load_real(nodes.weights[block], group), squares[block, group]
                store(out, o, fma(inner(y, y, 0.0), weight, load_real(out, o)))
                twice, into = conj(y) * weight * 2.0, slopes[block if len(slopes) > 1 else 0, group, o]
                lever = twice * gain * -1.0
                for j in range(k if sizes else 0):
                    product = conj(lever * load(work, V + 2 * j) * load(work, u + 2 * (f * k + j)))
                    for a in range(sizes):
                        at = a * k + j
                        store(into, at, inner(product, load(work, slope + 2 * at), load_real(into, at)))
                for a in range(0 if which == MOTION else sizes):  # the quotient's own derivative
                    at, direct = a * k + row, factor * polynomial_at(polynomials[row, 1 + a, which], x, square)
                    change = fma(gain, load(work, turn + 2 * at), direct) * load(work, u + 2 * (f * k + row))
                    store(into, at, inner(conj(twice), change, load_real(into, at)))


def amplitudes_by_numpy(own: Outputs, x: float, mobilities: np.ndarray, polynomials: Floats) -> np.ndarray:
    """The kernel's twin at one frequency, without weights or derivatives: y for outputs × forces."""
    s, k, (row, which, power) = 1j * x, len(polynomials), own.table.T
    values = polynomials[:, 0] @ s ** np.arange(POWERS)
    quotients = values / values[:, [PLACE]]
    u = np.linalg.solve(np.eye(k) + mobilities[:k, :k] * quotients[:, FORCE], mobilities[:k, k:] + own.shaking / s)
    motions = mobilities[row, k:] - mobilities[row, :k] * quotients[:, FORCE] @ u
    y = np.where(which[:, None] == MOTION, motions, quotients[row % k, which][:, None] * u[row % k])
    return np.asarray(y * s ** power[:, None] + own.ground[..., 0] - own.ground[..., 1] * (s / (s + own.cutoff)) ** 2)


@kernel
def locate_peaks(coefficients: Floats, edges: Floats, segment: Ints, best: Floats, where: Floats) -> None:
    """For each segment and curve, raise `best` to the curve's highest value there, and put its frequency in `where`.

    `coefficients` is panels × curves × 8: the powers of t from −1 to 1 across the panel's two `edges`.
    """
    for panel in range(len(coefficients)):
        for curve in range(coefficients.shape[1]):
            own, top, at, t = coefficients[panel, curve], -1.0, 0.0, -1.0
            for step in range(17):  # thirteen even points, then Newton's steps from the highest
                value = slope = bend = 0.0
                for power in range(7, -1, -1):
                    value, slope, bend = value * t + own[power], slope * t + value, bend * t + 2 * slope
                if value > top:
                    top, at = value, t
                if step < 13:
                    t = (step - 5) / 6 if step < 12 else at
                elif bend < 0.0:
                    t = min(max(t - slope / bend, t - 0.2, -1.0), t + 0.2, 1.0)
            if top > best[segment[panel], curve]:
                low, high = edges[panel, 0], edges[panel, 1]
                best[segment[panel], curve] = top
                where[segment[panel], curve] = min(max((low * (1 - at) + high * (1 + at)) / 2, low), high)
