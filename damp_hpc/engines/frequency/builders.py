"""Kernels that compute the entries of `entries.py` at a new group of nodes, by plain sums over the modes.

They serve the few panels that one placement adds to the shared grid. `entries.py` is their NumPy twin.
"""

from typing import NamedTuple

from damp_hpc.common.arrays import Complexes, Floats, Ints
from damp_hpc.engines.frequency.panels import BEFORE, X
from damp_hpc.engines.frequency.rule import POINTS
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lanes import (
    STRIPS,
    WIDTH,
    conj,
    divide,
    fma,
    join,
    load_real,
    narrow_rows,
    splat,
    splat_for,
    store,
    strip,
)
from damp_hpc.jit.linking import part

# Modes held at a time; their factors stay in the first-level cache.
TILE = 64


class Probed(NamedTuple):
    """A load and its responses as the builders read them. Free vibration has none."""

    shapes: Floats  # forces, then responses × modes
    flexibility: Floats  # probes × probes
    coupling: Floats  # probes × candidates
    shaking: Floats  # as `RandomLoad.shaking`
    responses: Floats  # 3 × responses: the root of the weight, and the two `ground_terms`
    order: int
    cutoff: float


class Modes(NamedTuple):
    """A model as the builders read it. With residual modes, `omega` and `gamma` have one more entry than a shape."""

    omega: Floats
    gamma: Floats
    shapes: Floats  # candidates × modes
    chosen: Ints
    chosen_omega: Floats
    chosen_gamma: Floats
    load: Probed


class Scratch(NamedTuple):
    """Working storage for the builders, which allocate nothing."""

    products: Floats  # sums × modes
    chosen_products: Floats
    factors: Floats  # 3 · TILE rows of lanes
    sums: Floats  # sums × 3 × nodes
    records: Complexes  # dampers × nodes × (2 · forces + responses)
    slots: Ints  # pairs × 2: the dampers of each pair


@part
def _sum_modes(
    nodes: Floats, omega: Floats, gamma: Floats, initial: bool, products: Floats, spare: Floats, out: Floats, start: int
) -> None:
    """Three components of each row of `out`, from `start` on: MOBILITY_AND_ENERGY, or INITIAL_ENERGY if `initial`."""
    count, work = len(products), narrow_rows(spare)
    for step in range(STRIPS * POINTS):
        point, lanes = step // STRIPS, step % STRIPS
        x, row = load_real(strip(nodes, lanes), X + point), start * POINTS + point
        for first in range(0, len(omega), TILE):
            size = min(TILE, len(omega) - first)
            for j in range(size):
                w, g = omega[first + j], gamma[first + j]
                re, im = (w - x) * (w + x), g * x
                inverse = divide(1.0, fma(re, re, im * im))
                value = join(im, re) * (x * inverse)
                if initial:
                    value = join(-g * w * w, x * fma(x, x, 3 * w * w)) * inverse * (conj(join(re, im)) * inverse)
                store(work, 3 * j, value)
                store(work, 3 * j + 2, fma(x, x, w * w) * inverse)
            for i in range(0, count, 3):  # three rows at a time, so that each factor that is loaded serves them all
                last = min(i + 2, count - 1)
                u, v, y = products[i, first:], products[min(i + 1, last), first:], products[last, first:]
                u0 = u1 = u2 = v0 = v1 = v2 = y0 = y1 = y2 = splat_for(work, 0.0)
                for j in range(size):
                    f0, f1, f2 = load_real(work, 3 * j), load_real(work, 3 * j + 1), load_real(work, 3 * j + 2)
                    u0, u1, u2 = fma(f0, u[j], u0), fma(f1, u[j], u1), fma(f2, u[j], u2)
                    v0, v1, v2 = fma(f0, v[j], v0), fma(f1, v[j], v1), fma(f2, v[j], v2)
                    y0, y1, y2 = fma(f0, y[j], y0), fma(f1, y[j], y1), fma(f2, y[j], y2)
                for which in range(last - i + 1):
                    sums = strip(out[i + which], lanes)
                    parts = (y0, y1, y2) if which == 2 else (v0, v1, v2) if which else (u0, u1, u2)
                    for component in range(3):
                        at = row + component * POINTS
                        store(sums, at, parts[component] + load_real(sums, at) if first else parts[component])


@part
def _multiply(first: Floats, second: Floats, flexibility: float, omega: Floats, out: Floats) -> None:
    for j in range(len(first)):
        out[j] = first[j] * second[j]
    if len(omega) > len(first):
        out[len(first)] = flexibility * omega[len(first)] ** 2


@kernel
def build_energy(
    modes: Modes, scratch: Scratch, placement: Ints, flexibility: Floats, nodes: Floats, out: Floats
) -> None:
    """Fill `out` (pairs × components × nodes) and the BEFORE rows of one group's `nodes`.

    `flexibility` is the residual flexibility of each pair.
    """
    for pair in range(len(out)):
        first, second = placement[scratch.slots[pair, 0]], placement[scratch.slots[pair, 1]]
        _multiply(modes.shapes[first], modes.shapes[second], flexibility[pair], modes.omega, scratch.products[pair])
        for j in range(len(modes.chosen)):
            scratch.chosen_products[pair, j] = scratch.products[pair, modes.chosen[j]]
    omega, gamma = modes.chosen_omega, modes.chosen_gamma
    for half in range(2):
        chosen = half == 1
        products = scratch.chosen_products if chosen else scratch.products
        frequencies, dampings = (omega, gamma) if chosen else (modes.omega, modes.gamma)
        _sum_modes(nodes, frequencies, dampings, chosen, products, scratch.factors, out, 3 * half)
    for point in range(POINTS):
        x, before = load_real(nodes, X + point), splat(0.0)
        for j in range(len(omega)):
            re, im = (omega[j] - x) * (omega[j] + x), gamma[j] * x
            before = before + divide(fma(x, x, omega[j] ** 2) * 2.0 + gamma[j] ** 2, fma(re, re, im * im))
        store(nodes, BEFORE + point, before)


@kernel
def pair_up(records: Complexes, slots: Ints, forces: int, out: Floats) -> None:
    """P, C and Q of `out` (pairs × groups × components × nodes), from the records of each pair's two places.

    At each node, a record holds T_db and T_obᴴT_od for each force, then the weighted T_od for each response.
    """
    for pair in range(len(slots)):
        for group in range(out.shape[1]):
            entry = out[pair, group]
            for node in range(out.shape[3]):
                index = group * out.shape[3] + node
                a, b = records[slots[pair, 0], index], records[slots[pair, 1], index]
                P = C = Q = 0j
                for l in range(forces):
                    Q += a[l] * b[l].conjugate()
                    C += a[l] * b[forces + l] + b[l] * a[forces + l]
                for o in range(2 * forces, len(a)):
                    P += a[o].conjugate() * b[o]
                entry[2, node], entry[3, node], entry[6, node], entry[7, node] = P.real, P.imag, Q.real, Q.imag
                entry[4, node], entry[5, node] = C.real / 2, C.imag / 2


@kernel
def build_load(
    modes: Modes, scratch: Scratch, placement: Ints, flexibility: Floats, nodes: Floats, out: Floats
) -> None:
    """Fill `out` and the BEFORE rows of one group's `nodes`, as `build_energy` does, for a model with a load."""
    load = modes.load
    k, pairs, probes, outputs = len(placement), len(out), len(load.shapes), load.responses.shape[1]
    forces, products, sums, records = probes - outputs, scratch.products, scratch.sums, scratch.records
    direct = pairs + k * probes  # the sums are those of the pairs, of dampers × probes, and of forces × responses
    for pair in range(pairs):
        first, second = placement[scratch.slots[pair, 0]], placement[scratch.slots[pair, 1]]
        _multiply(modes.shapes[first], modes.shapes[second], flexibility[pair], modes.omega, products[pair])
    for i in range(k * probes):
        place, probe = placement[i // probes], i % probes
        _multiply(
            modes.shapes[place], load.shapes[probe], load.coupling[probe, place], modes.omega, products[pairs + i]
        )
    for i in range(forces * outputs):
        l, o = i // outputs, forces + i % outputs
        _multiply(load.shapes[l], load.shapes[o], load.flexibility[l, o], modes.omega, products[direct + i])
    _sum_modes(nodes, modes.omega, modes.gamma, pairs < 0, products, scratch.factors, sums, pairs - pairs)

    for node in range(POINTS * WIDTH):
        s = 1j * nodes[X + node // WIDTH, node % WIDTH]
        inverse, before = -1j * (1.0 / s.imag), 0.0
        derivative = inverse if load.order == 0 else 1.0 + 0j if load.order == 1 else s
        passed = (s * (load.cutoff - s) * (1.0 / (load.cutoff**2 + s.imag**2))) ** 2
        for pair in range(pairs):
            out[pair, 0, node], out[pair, 1, node] = sums[pair, 0, node], sums[pair, 1, node]
        for i in range(k):
            for probe in range(probes):
                value = complex(sums[pairs + i * probes + probe, 0, node], sums[pairs + i * probes + probe, 1, node])
                if probe < forces:
                    records[i, node, probe] = value + load.shaking[placement[i]] * inverse
                    records[i, node, forces + probe] = 0.0
                else:
                    records[i, node, forces + probe] = value * derivative * load.responses[0, probe - forces]
        for index in range(forces * outputs):
            l, o = index // outputs, index % outputs
            value = complex(sums[direct + index, 0, node], sums[direct + index, 1, node]) * derivative
            value = (value + load.responses[1, o] - load.responses[2, o] * passed) * load.responses[0, o]
            before += value.real**2 + value.imag**2
            for i in range(k):
                records[i, node, forces + l] += value.conjugate() * records[i, node, 2 * forces + o]
        nodes[BEFORE + node // WIDTH, node % WIDTH] = before
    pair_up(records, scratch.slots, forces, out[:, None])
