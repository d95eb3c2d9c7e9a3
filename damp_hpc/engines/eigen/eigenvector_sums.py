"""Sums over the entries of eigenvectors that are never stored.

The root λ with the null vector x of I + F has the eigenvector t = [Ωv; λv], where v_j = r_jᵀx/Δ_j(λ). In the kernels, a
row of `points` (in lanes) is λ as anchor and offset, then x; `r` is dampers × modes; and `work` is scratch.
"""

from typing import Any

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats
from damp_hpc.engines.eigen.tiles import TILE, add_weighted
from damp_hpc.jit.compiler import kernel
from damp_hpc.jit.lanes import fma, inner, load, reciprocal, splat, store
from damp_hpc.jit.linking import inlined


@inlined
def _modal_force(point: Floats, r: Floats, mode: int) -> Any:
    """r_jᵀx for one mode j, in lanes."""
    force = splat(0j)
    for i in range(len(r)):
        force = fma(load(point, 4 + 2 * i), r[i, mode], force)
    return force


def project_in_numpy(
    points: Complexes, mu: Complexes, omega: Floats, r: Floats, top: Floats, bottom: Floats
) -> Complexes:
    """The twin of `project`."""
    anchor, offset = points[:, [0]], points[:, [1]]
    v = (points[:, 2:] @ r) / (((anchor - mu[:, 0]) + offset) * ((anchor - mu[:, 1]) + offset))
    upper, lower = omega * v, (anchor + offset) * v
    signature, length = (lower**2 - upper**2).sum(axis=1), (np.abs(lower) ** 2 + np.abs(upper) ** 2).sum(axis=1)
    return np.column_stack([signature, length, v @ top.T + lower @ bottom.T])


@kernel
def project(
    points: Floats, mu: Complexes, omega: Floats, r: Floats, top: Floats, bottom: Floats, work: Floats, out: Floats
) -> None:
    """For each eigenvector: tᵀJt, ‖t‖², and Σ_j v_j (top_cj + λ bottom_cj) for each row c. `mu` is the modes' poles."""
    n = r.shape[1]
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
                force = _modal_force(point, r, mode)
                v = force * reciprocal(((anchor - mu[mode, 0]) + offset) * ((anchor - mu[mode, 1]) + offset))
                store(work, 2 * j, v)
                store(work, 2 * (TILE + j), value * v)
                signature = fma(v * v, square - omega[mode] ** 2, signature)
                length = fma(inner(v, v, 0.0), modulus + omega[mode] ** 2, length)
            add_weighted(work, 0, top, first, count, sums, 2)
            add_weighted(work, TILE, bottom, first, count, sums, 2)
        store(sums, 0, signature)
        store(sums, 2, length)


@kernel
def resolvent_sums(
    points: Floats,
    mu: Complexes,
    omega: Floats,
    gamma: Floats,
    z: Floats,
    r: Floats,
    shapes: Floats,
    products: Floats,
    work: Floats,
    out: Floats,
) -> None:
    """`resolvent.resolvent_sums_in_numpy` for t = [Ωv; λv], with `shapes` and `products` from `resolvent_tables`.

    A mode's entry of tᵀG that meets U is then v (λ² − ω²)/Δ(−λ), and it adds z v² (λ³ + (γ − 3λ) ω²)/Δ(−λ) to tᵀGZJt.
    """
    n = r.shape[1]
    for block in range(len(points)):
        point, sums = points[block], out[block]
        anchor, offset = load(point, 0), load(point, 2)
        value = anchor + offset
        square, own = value * value, splat(0j)
        for first in range(0, n, TILE):
            count = min(TILE, n - first)
            for j in range(count):
                mode = first + j
                force = _modal_force(point, r, mode)
                inverse = reciprocal(((anchor + mu[mode, 0]) + offset) * ((anchor + mu[mode, 1]) + offset))
                if gamma[mode] == 0:  # Δ is even
                    v = force * inverse
                else:
                    v = force * reciprocal(((anchor - mu[mode, 0]) + offset) * ((anchor - mu[mode, 1]) + offset))
                scaled = v * inverse
                store(work, 2 * j, scaled * (square - omega[mode] ** 2))
                store(work, 2 * (TILE + j), value * inverse)
                if z[mode] > 0:
                    cubic = fma(value, square - 3 * omega[mode] ** 2, gamma[mode] * omega[mode] ** 2)
                    own = fma(v * scaled, cubic * z[mode], own)
            add_weighted(work, 0, shapes, first, count, sums, 1)
            add_weighted(work, TILE, products, first, count, sums, 1 + len(shapes))
        store(sums, 0, own)
