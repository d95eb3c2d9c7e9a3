"""Sums of the undamped resolvent with any eigenvectors, in NumPy."""

import numpy as np

from damp_hpc.common.arrays import Complexes, Floats
from damp_hpc.problem.system import System, poles


def pair_products(rows: Floats) -> Floats:
    """rows[i] · rows[l] for every l ≤ i, in the order of `np.tril_indices`."""
    return np.concatenate([rows[: i + 1] * row for i, row in enumerate(rows)])


def resolvent_tables(system: System) -> tuple[Floats, Floats]:
    """The rows of Rᵀ and of (zR)ᵀ, and the products of pairs of rows of Rᵀ."""
    shapes = np.ascontiguousarray(system.R.T)
    return np.concatenate([shapes, shapes * system.z]), pair_products(shapes)


def resolvent_sums_in_numpy(
    system: System,
    tables: tuple[Floats, Floats],
    anchor: Complexes,
    offset: Complexes,
    top: Complexes,
    bottom: Complexes,
) -> Complexes:
    """For each eigenvector t = [top; bottom], a row of tᵀGZJt, tᵀGU, tᵀZGU and the lower triangle of UᵀGU.

    G = (λ + A(0))⁻¹ has the block [[λ − γ, −ω], [ω, λ]]/Δ(−λ) for each mode. This serves any eigenvectors, and is the
    twin of the kernel `resolvent_sums`. `tables` come from `resolvent_tables`.
    """
    omega, gamma, mu = system.omega, system.gamma, poles(system.omega, system.gamma)
    (shapes, products), value = tables, (anchor + offset)[:, None]
    inverse = 1.0 / (
        ((anchor[:, None] + mu[:, 0]) + offset[:, None]) * ((anchor[:, None] + mu[:, 1]) + offset[:, None])
    )
    upper, lower = ((value - gamma) * top + omega * bottom) * inverse, (value * bottom - omega * top) * inverse
    coupling = (products @ np.ascontiguousarray((value * inverse).T).view(float)).view(complex).T
    return np.column_stack([(bottom * lower - top * upper) @ system.z, lower @ shapes.T, coupling])
