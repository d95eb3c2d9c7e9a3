"""Sums over undamped modes near a few roots, in a time that does not grow with the number of modes.

With t = −λ², every sum is G(t) = Σ_j c_j/(ω_j² − t) or a derivative of it, where c_j is a product of two mode shapes.
On a disc of t, only the modes in a window around it are summed one by one. The others add up to a real Taylor series,
which does not depend on ν. Each block of eight modes has a disc, which holds its roots unless they have moved far. For
those that have, there are ever wider discs about 0, of which the last has all modes in its window.
"""

from typing import Any, NamedTuple

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.engines.eigen.resolvent import pair_products
from damp_hpc.engines.eigen.tiles import add_weighted
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lane_functions import any_above, at_most, larger
from damp_hpc.jit.lanes import WIDTH, aligned, divide, fma, imag, inner, join, load, load_real, real, splat, store
from damp_hpc.jit.linking import part

# A window is so many times as wide as its disc. The series then errs by under 10⁻¹³, and its second derivative by 10⁻⁹.
_FAR, TERMS = 4.5, 20
# Modes held at a time, and the rows of lanes that that takes.
_TILE = 64
SCRATCH_ROWS = 6 * _TILE
# The two kinds of sums: over all modes, and over the chosen ones, times z.
EVERY, CHOSEN = range(2)


class Discs(NamedTuple):
    """The blocks' own discs, then those about 0. The arrays of discs fill whole lanes."""

    omega: Floats
    products: Floats  # kinds × pairs of dampers × modes
    ends: Ints  # for each kind, the mode from which its products are 0
    centre: Floats
    radius: Floats
    low: Ints  # the first mode in the window
    high: Ints  # the first after it
    series: Floats  # kinds × discs × pairs × TERMS, in powers of (t − centre)/radius


def discs_for(omega: Floats, R: Floats, z: Floats) -> Discs:
    """For modes of ascending `omega`, with the shapes R (modes × dampers) and the weights z."""
    n, squares = len(omega), omega**2
    margin = 2 + R.shape[1] // 4  # the modes that a disc covers on each side of its block
    first = np.arange(0, n, WIDTH) - margin
    lowest = np.where(first > 0, squares[np.maximum(first, 0)], 0.0)
    highest = squares[np.minimum(first + WIDTH + 2 * margin, n) - 1]
    count = WIDTH + -len(first) % WIDTH
    wide = np.append(squares[np.geomspace(min(n, 2 * WIDTH), n, count - 1).astype(int) - 1], 1e100 * squares[-1])
    centre = np.append((highest + lowest) / 2, np.zeros(count))
    radius = np.append(np.maximum((highest - lowest) / 2, 1e-6 * highest), wide)
    low, high = np.searchsorted(squares, [centre - _FAR * radius, centre + _FAR * radius])
    products = pair_products(R.T) * np.array([np.ones(n), z])[:, None]
    ends, series = np.array([n, np.flatnonzero(z)[-1] + 1]), np.empty((2, len(centre), products.shape[1], TERMS))
    discs = Discs(omega, np.ascontiguousarray(products), ends, centre, radius, low, high, series)
    sums = aligned(TERMS * products.shape[1]).reshape(TERMS // 2, -1, 2, WIDTH)
    _expand(discs, low.astype(float), high.astype(float), aligned(SCRATCH_ROWS), sums)
    return discs


@kernel
def _expand(own: Discs, low: Floats, high: Floats, work: Floats, sums: Floats) -> None:
    """Fill the series, for eight discs at a time. Two powers go together, as the parts of a complex number."""
    pairs = own.products.shape[1]
    for kind in range(2):
        for block in range(len(own.centre) // WIDTH):
            centre, radius = load_real(own.centre, block), load_real(own.radius, block)
            for row in range(TERMS * pairs):
                store(sums, row, 0.0)
            for first in range(0, own.ends[kind], _TILE):
                count = min(_TILE, own.ends[kind] - first)
                largest = splat(0.0)
                for j in range(count):
                    near = at_most(load_real(low, block), first + j) * at_most(first + j + 1, load_real(high, block))
                    inverse = divide(1.0 - near, fma(near, radius * (2 * _FAR), own.omega[first + j] ** 2 - centre))
                    ratio = inverse * radius
                    store(work, 2 * j, join(inverse, inverse * ratio))
                    store(work, 2 * _TILE + j, ratio * ratio)
                    largest = larger(largest, ratio * ratio)
                factor = splat(1.0)
                for term in range(TERMS // 2):
                    add_weighted(work, 0, own.products[kind], first, count, sums[term], 0)
                    factor = factor * largest
                    if term and not any_above(factor, _FAR**-TERMS):  # modes farther off need fewer terms
                        break
                    for j in range(count):
                        store(work, 2 * j, load(work, 2 * j) * load_real(work, 2 * _TILE + j))
            for lane in range(WIDTH):
                for pair in range(pairs):
                    for term in range(TERMS):
                        own.series[kind, block * WIDTH + lane, pair, term] = sums[term // 2, pair, term % 2, lane]


@part
def _from_centre(own: Discs, disc: int, anchor: Any, offset: Any) -> Any:
    """(t − centre)/radius, at λ = i anchor + offset."""
    return (anchor * anchor - own.centre[disc] - offset * (offset + join(0.0, anchor * 2.0))) * (1.0 / own.radius[disc])


@part
def disc_of(own: Discs, block: int, anchor: Any, offset: Any) -> int:
    """The block's own disc if that holds all these roots, and else the narrowest about 0 that does."""
    blocks = -(-len(own.omega) // WIDTH)
    for turn in range(block >= blocks, len(own.centre) - blocks):
        disc = blocks + turn - 1 if turn else block
        u = _from_centre(own, disc, anchor, offset)
        if not any_above(inner(u, u, 0.0), 1.0):
            return disc
    return len(own.centre) - 1


@part
def sum_modes(own: Discs, kind: int, disc: int, anchor: Any, offset: Any, work: Floats, sums: Floats) -> Any:
    """For each pair, G and then G′, and for CHOSEN also G″/2, at λ = i anchor + offset. Returns Σ 1/Δ_j of the window.

    Δ_j = ω_j² + λ² is formed from the anchor's distance to the mode, so that a root next to a pole keeps its digits.
    """
    pairs, orders, end = own.products.shape[1], 2 + kind, min(own.high[disc], own.ends[kind])
    for column in range(orders * pairs):
        store(sums, 2 * column, 0j)
    shift, poles = offset * (offset + join(0.0, anchor * 2.0)), splat(0j)
    across, square = imag(shift) * -1.0, imag(shift) * imag(shift)
    for first in range(own.low[disc], end, _TILE):
        count = min(_TILE, end - first)
        for j in range(count):
            along = fma(own.omega[first + j] - anchor, own.omega[first + j] + anchor, real(shift))
            inverse = join(along, across) * divide(1.0, fma(along, along, square))
            poles = poles + inverse
            store(work, 2 * j, inverse)
            store(work, 2 * (_TILE + j), inverse * inverse)
            if kind == CHOSEN:
                store(work, 2 * (2 * _TILE + j), inverse * inverse * inverse)
        for order in range(orders):
            add_weighted(work, order * _TILE, own.products[kind], first, count, sums, order * pairs)

    u, power, scale = _from_centre(own, disc, anchor, offset), splat(1.0 + 0j), 1.0 / own.radius[disc]
    for term in range(TERMS):
        store(work, 2 * term, power)
        store(work, 2 * (_TILE + term), power * ((term + 1) * scale))
        if kind == CHOSEN:
            store(work, 2 * (2 * _TILE + term), power * ((term + 1) * (term + 2) * 0.5 * scale**2))
        power = power * u
    for order in range(orders):
        add_weighted(work, order * _TILE, own.series[kind, disc], order, TERMS - order, sums, order * pairs)
    return poles
