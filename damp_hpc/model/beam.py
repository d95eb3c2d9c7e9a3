"""An Euler-Bernoulli beam of equal Hermite elements with consistent mass, under tension and over pins if it has any.

K has a condition number near n⁴, so assembling it already destroys the lowest modes. Everything here works from its
factor: K = BᵀB, where B has two rows for each element's end rotations from its chord, and under tension a third for
the chord's slope.

DOF 1 is the left end's rotation. An even DOF d is the deflection at x = length · d/dofs, and d + 1 is the rotation
there. Where the right end cannot deflect, its rotation takes the last number, `dofs`. A pin holds its node's
deflection and changes no number.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.errors import InputError
from damp_hpc.model.beam_flexibility import StaticFlexibility
from damp_hpc.model.beam_modes import all_modes, multi_span_modes, single_span_modes
from damp_hpc.model.beam_pins import SAME_POINT, pin_nodes
from damp_hpc.model.beam_statics import Statics
from damp_hpc.model.eigenproblem import count_below
from damp_hpc.model.structure import MAX_MODES, Basis, Structure, deflated_solve, number_free, whole_count

MAX_DOFS = 100_000

# The element mass matrix over ρA h/420, for (deflection, h · rotation) at both ends.
_ELEMENT_MASS = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]], dtype=float)
_STRIPS = 64


def _hermite(s: Floats) -> Floats:
    """Points × 4: the shape functions of (deflection, h · rotation) at both ends, at these shares of an element."""
    return np.column_stack([(1 + 2 * s) * (1 - s) ** 2, s * (1 - s) ** 2, s**2 * (3 - 2 * s), s**2 * (s - 1)])


def nodal_indices(dofs: int, supports: str) -> Ints:
    """For DOF d, at d − 1: twice its node's number, plus 1 if it is a rotation. The left end is node 0."""
    return np.delete(np.arange(dofs + 2), [0] if supports.endswith("free") else [0, dofs])


class Beam(Structure):
    """A beam or a taut cable, with its modes and its static response."""

    def __init__(
        self,
        length: float,
        bending_stiffness: Floats,
        mass_per_length: Floats,
        supports: str,
        tension: float = 0.0,
        pins: Floats | Sequence[float] = (),
    ) -> None:
        """`bending_stiffness` and `mass_per_length` hold one value for each element.

        `supports` names both ends, as in "clamped-free". `tension` is an axial pull that keeps its direction. `pins`
        are the distances of interior supports from the left end, each on a node.
        """
        if not 0 <= tension < np.inf:
            raise InputError(f"tension = {tension:g} must be finite and at least 0: compression is not modelled")
        self.length, self.supports, self.tension = length, supports, float(tension)
        self.bending_stiffness, self.mass_per_length = bending_stiffness, mass_per_length
        self.pins: Floats = np.sort(np.asarray(pins, dtype=float))
        self.elements = len(bending_stiffness)
        self.size = 2 * self.elements
        self._spacing = length / self.elements
        left, right = supports.split("-")
        # Deflection and rotation of every node, the ends included.
        self._held = np.zeros((self.elements + 1, 2), dtype=bool)
        self._held[[0, -1]] = (True, left == "clamped"), (right != "free", right == "clamped")
        self._held[pin_nodes(self.pins, length, self.elements, right == "free", MAX_DOFS), 0] = True
        self._node_slot = number_free(self._held.ravel())
        self.slot = self._node_slot[nodal_indices(self.size, supports)]

    def is_supported(self, distances: Floats) -> Bools:
        """Whether each distance from the left end lies on an end support or a pin, to rounding."""
        along = np.asarray(distances) / self._spacing
        nodes = np.rint(along)
        on_node = np.abs(along - nodes) <= SAME_POINT * self.elements
        return np.asarray(on_node & np.isin(nodes, np.flatnonzero(self._held[:, 0])))

    def loads_at(self, distances: Floats) -> sparse.csc_array:
        """Free DOFs × places: the nodal forces of a unit force at each of these distances from the left end."""
        along = distances / self.length * self.elements
        elements = np.minimum(along.astype(np.int64), self.elements - 1)
        return sparse.csc_array(self._by_element(elements, _hermite(along - elements)).T)

    def uniform_load(self) -> Floats:
        """The consistent nodal forces on the free DOFs, for a unit force on each unit of length."""
        return self._line_load(np.ones(self.elements))

    def uniform_load_following(self, shape: Floats) -> Floats:
        """`uniform_load`, with the force at each point in the direction of this deflection of the free DOFs.

        It is summed over strips, since the sign may change inside an element.
        """
        s = np.linspace(0.0, 1.0, 2 * _STRIPS + 1)
        hermite = _hermite(s)
        nodal = np.append(shape, 0.0)[self._node_slot].reshape(-1, 2) * [1.0, self._spacing]
        edges = np.hstack([nodal[:-1], nodal[1:]]) @ hermite[::2].T
        size = np.abs(edges[:, :-1]) + np.abs(edges[:, 1:])
        mean_sign = (edges[:, :-1] + edges[:, 1:]) / np.where(size > 0, size, 1.0)
        by_simpson = (hermite[:-1:2] + 4 * hermite[1::2] + hermite[2::2]) * self._spacing / (6 * _STRIPS)
        return np.asarray(self._stacked((mean_sign @ by_simpson)[:, None]).sum(axis=0))

    def translation(self) -> Floats:
        """The influence vector ι on the free DOFs: 1 on deflections and 0 on rotations."""
        return np.broadcast_to([1.0, 0.0], self._held.shape)[~self._held]

    def ground_inertia(self) -> Floats:
        """M ι on the free DOFs, where the supports move too, so that M's columns for held deflections count."""
        return self._line_load(self.mass_per_length)

    @cached_property
    def statics(self) -> Statics:
        return Statics(self._spacing, self._element_factors(), self.tension, self._held)

    def static_flexibility(self, loads: sparse.csc_array) -> StaticFlexibility:
        """loadsᵀ K⁻¹ loads, to be read pair by pair. `loads` is free DOFs × places, with a few entries a column."""
        rows = self.statics.coordinates(loads)
        rows.sort_indices()
        return StaticFlexibility(rows.data, rows.indices, rows.indptr)

    def basis(self, count: int) -> Basis:
        mass = self._mass()
        if count >= self.free or (self.free <= MAX_MODES and 4 * count > self.free):
            omega, shapes = all_modes(self._stiffness_factor(), mass)
        else:
            omega, shapes = (multi_span_modes if self.pins.size else single_span_modes)(self.statics, mass, count)
        count = whole_count(omega, count)
        if count >= self.free:
            return Basis(omega, shapes, None, truncated=False)
        omega, shapes = omega[:count], shapes[:, :count]
        return Basis(omega, shapes, deflated_solve(self.statics.solve, mass, shapes), truncated=True)

    def modes_below(self, omega: float) -> int | None:
        factor = self._stiffness_factor()
        return count_below(self._mass(), sparse.csr_array(factor.T @ factor), omega)

    def _by_element(self, elements: Ints, values: Floats) -> sparse.csr_array:
        """A matrix over the free DOFs, in which row i acts on `elements[i]`.

        `values[i]` holds its four coefficients, of (deflection, h · rotation) at both ends.
        """
        columns = self._node_slot[2 * elements[:, None] + np.arange(4)]
        rows = np.broadcast_to(np.arange(len(elements))[:, None], columns.shape)
        free = columns >= 0
        entries = (values * [1.0, self._spacing, 1.0, self._spacing])[free]
        return sparse.csr_array((entries, (rows[free], columns[free])), shape=(len(elements), self.free))

    def _stacked(self, blocks: Floats) -> sparse.csr_array:
        """`_by_element` for a block of rows on every element, from an array that is elements × rows × 4."""
        return self._by_element(np.repeat(np.arange(self.elements), blocks.shape[1]), blocks.reshape(-1, 4))

    def _line_load(self, intensity: Floats) -> Floats:
        """The consistent nodal forces on the free DOFs, for this force per length on each element."""
        forces = (intensity * self._spacing / 12)[:, None, None] * np.array([6.0, 1.0, 6.0, -1.0])
        return np.asarray(self._stacked(forces).sum(axis=0))

    def _element_factors(self) -> Floats:
        """Each element's R (elements × 2 × 2), which acts on its end rotations α and β from its chord of slope ψ.

        Twice the strain energy, with the consistent geometric stiffness, is
        (3 EI/h + T h/20) (α + β)² + (EI/h + T h/12) (β − α)² + T h ψ², and |R (α, β)|² is the first two terms.
        Without tension, R's rows are the weighted curvatures at the element's two Gauss points.
        """
        bending, pull = self.bending_stiffness / self._spacing, self.tension * self._spacing
        total = np.outer(np.sqrt((3 * bending + pull / 20) / 2), [1.0, 1.0])
        difference = np.outer(np.sqrt((bending + pull / 12) / 2), [-1.0, 1.0])
        return np.stack([difference - total, difference + total], axis=1)

    def _stiffness_factor(self) -> sparse.csr_array:
        """B, with K = BᵀB."""
        slope = np.array([[-1.0, 0.0, 1.0, 0.0]])
        blocks = self._element_factors() @ (np.eye(4)[[1, 3]] - slope)
        if self.tension:
            pull = np.sqrt(self.tension * self._spacing) * slope
            blocks = np.concatenate([blocks, np.broadcast_to(pull, (self.elements, 1, 4))], axis=1)
        return self._stacked(blocks / self._spacing)

    def _mass(self) -> sparse.csr_array:
        """The consistent mass matrix M of the free DOFs."""
        weights = np.sqrt(self.mass_per_length * self._spacing / 420)
        root = self._stacked(weights[:, None, None] * np.linalg.cholesky(_ELEMENT_MASS).T)
        return sparse.csr_array(root.T @ root)
