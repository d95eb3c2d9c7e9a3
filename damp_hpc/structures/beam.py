"""An Euler-Bernoulli beam of equal Hermite elements with consistent mass.

K has a condition number near n⁴, so assembling it already destroys the lowest modes. Everything here works from its
factor: K = BᵀB, where B holds each element's curvature at its two Gauss points.

DOF 1 is the left end's rotation. An even DOF d is the deflection at x = length · d/dofs, and d + 1 is the rotation
there. Where the right end cannot deflect, its rotation takes the last number, `dofs`.
"""

from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from damp_hpc.arrays import Floats
from damp_hpc.structures.beam_statics import Statics
from damp_hpc.structures.structure import (
    MAX_MODES,
    Basis,
    Solve,
    Structure,
    deflated_solve,
    leading_eigenvalue,
    number_free,
)

MAX_DOFS = 100_000

# The element mass matrix over ρA h/420, for (deflection, h · rotation) at both ends.
_ELEMENT_MASS = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]], dtype=float)


class Beam(Structure):
    def __init__(self, length: float, bending_stiffness: Floats, mass_per_length: Floats, supports: str) -> None:
        """The two arrays hold one value for each element."""
        self.length, self.supports = length, supports
        self.bending_stiffness, self.mass_per_length = bending_stiffness, mass_per_length
        self.elements = len(bending_stiffness)
        self.size = 2 * self.elements
        left, right = supports.split("-")
        # Deflection and rotation of every node, the ends included.
        held = np.zeros(self.size + 2, dtype=bool)
        held[[0, 1, -2, -1]] = True, left == "clamped", right != "free", right == "clamped"
        self._node_slot = number_free(held)
        self.slot = np.delete(self._node_slot, [0] if right == "free" else [0, self.size])

    def _by_element(self, elements: np.ndarray, values: Floats) -> sparse.csr_array:
        """One row for each row of `values`, spread over the four DOFs of its element."""
        h = self.length / self.elements
        columns = self._node_slot[2 * elements[:, None] + np.arange(4)]
        rows = np.broadcast_to(np.arange(len(elements))[:, None], columns.shape)
        free = columns >= 0
        entries = (values * [1.0, h, 1.0, h])[free]
        return sparse.csr_array((entries, (rows[free], columns[free])), shape=(len(elements), self.free))

    def loads_at(self, distances: Floats) -> sparse.csc_array:
        """Free DOFs × dampers, for dampers on the deflection at these distances from the left end."""
        along = distances / self.length * self.elements
        elements = np.minimum(along.astype(np.int64), self.elements - 1)
        s = along - elements
        hermite = np.column_stack([(1 + 2 * s) * (1 - s) ** 2, s * (1 - s) ** 2, s**2 * (3 - 2 * s), s**2 * (s - 1)])
        return sparse.csc_array(self._by_element(elements, hermite).T)

    @cached_property
    def statics(self) -> Statics:
        return Statics(self.length, self.bending_stiffness, self.supports, np.flatnonzero(self._node_slot >= 0))

    def _factors(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """B and M."""
        h = self.length / self.elements
        elements = np.arange(self.elements)
        s = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3.0)
        curvature = np.column_stack([12 * s - 6, 6 * s - 4, 6 - 12 * s, 6 * s - 2]) / h**2
        bending = np.sqrt(self.bending_stiffness * h / 2)[:, None, None] * curvature
        inertia = np.sqrt(self.mass_per_length * h / 420)[:, None, None] * np.linalg.cholesky(_ELEMENT_MASS).T
        root = self._by_element(np.repeat(elements, 4), inertia.reshape(-1, 4))
        return self._by_element(np.repeat(elements, 2), bending.reshape(-1, 4)), sparse.csr_array(root.T @ root)

    def basis(self, count: int) -> Basis:
        factor, mass = self._factors()
        if count >= self.free or (self.free <= MAX_MODES and 4 * count > self.free):
            omega, shapes = _all_modes(factor, mass)
            if count >= self.free:
                return Basis(omega, shapes, None, truncated=False)
            omega, shapes, solve = omega[:count], shapes[:, :count], self._solver(factor)
        else:
            solve = self._solver(factor)
            shapes = _lowest_modes(solve, mass, count)
            # The Rayleigh quotient squares the error that the solves leave.
            omega = np.array([np.linalg.norm(factor @ shape) / np.sqrt(shape @ (mass @ shape)) for shape in shapes.T])
        return Basis(omega, shapes, deflated_solve(solve, mass, shapes), truncated=True)

    def _solver(self, factor: sparse.csr_array) -> Solve:
        """K⁻¹, through [[−αI, B], [Bᵀ, 0]] with B's columns scaled to about unit length."""
        from scipy.sparse.linalg import norm, splu

        # By powers of two, so that B still gives a translation exactly no curvature.
        scale = sparse.diags_array(2.0 ** -np.round(np.log2(norm(factor, axis=0))))
        scaled, rows, alpha = factor @ scale, factor.shape[0], 1.0 / self.elements**2
        lu = splu(sparse.block_array([[-alpha * sparse.eye_array(rows), scaled], [scaled.T, None]], format="csc"))

        def solve(loads: Floats) -> Floats:
            padded = np.concatenate([np.zeros((rows, *loads.shape[1:])), scale @ loads])
            return scale @ lu.solve(padded)[rows:] / alpha

        return solve


def _all_modes(factor: sparse.csr_array, mass: sparse.csr_array) -> tuple[Floats, Floats]:
    """From the SVD of B L⁻ᵀ, where M = L Lᵀ."""
    root = np.linalg.cholesky(mass.toarray())
    left, omega, _ = np.linalg.svd(linalg.solve_triangular(root, factor.toarray().T, lower=True), full_matrices=False)
    return omega[::-1].copy(), linalg.solve_triangular(root, left[:, ::-1], lower=True, trans="T")


def _lowest_modes(solve: Solve, mass: sparse.csr_array, count: int) -> Floats:
    """Shift-invert Lanczos at 0. A beam has no repeated frequencies to miss."""
    from scipy.sparse.linalg import LinearOperator, eigsh

    n = mass.shape[0]
    start = np.random.default_rng(0).standard_normal(n)
    unit = leading_eigenvalue(solve, mass, start)
    inverse = LinearOperator((n, n), matvec=lambda load: solve(load) / unit, dtype=float)
    # 1/ω² falls like j⁻⁴, so Lanczos needs few more vectors than modes. In this mode `eigsh` only reads A's shape.
    vectors = min(n, count + max(20, 2 * count // 3))
    squares, shapes = eigsh(inverse, count, mass, sigma=0.0, OPinv=inverse, v0=start, ncv=vectors)
    return np.asarray(shapes[:, np.argsort(squares)])
