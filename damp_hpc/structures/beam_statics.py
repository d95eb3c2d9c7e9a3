"""A beam's K⁻¹ in closed form, by the unit-load method: entry (a, b) is ∫ M_a M_b / EI.

Hermite elements are exact at their nodes under nodal loads, so this is the finite-element model's own inverse, at a
cost that does not grow with its size. The moment M_a of a unit load is linear on either side of it. A linear function
is held by its values at the beam's two ends.
"""

import numpy as np
from scipy import sparse

from damp_hpc.arrays import Floats, Ints


class Statics:
    def __init__(self, length: float, bending_stiffness: Floats, supports: str, dofs: Ints) -> None:
        """`dofs` gives each free DOF's place among the deflection and rotation of every node."""
        elements = len(bending_stiffness)
        self._node, rotates = np.divmod(dofs, 2)
        s = (np.arange(elements)[:, None] + 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3.0)) / elements
        linear = np.stack([1 - s, s], axis=2)
        gram = np.einsum("egi,egj,e->eij", linear, linear, length / elements / 2 / bending_stiffness)
        nothing = np.zeros((1, 2, 2))
        before = np.cumsum(np.vstack([nothing, gram]), axis=0)[self._node]
        after = np.cumsum(np.vstack([nothing, gram[::-1]]), axis=0)[elements - self._node]

        # To the left of the load: its moment on a cantilever, to which the right end's reactions add everywhere.
        arm = length * (self._node[:, None] - np.array([0, elements])) / elements
        own = np.where(rotates[:, None], 1.0, arm)
        weighted = np.einsum("dij,dj->di", before, own)
        reactions = np.zeros_like(own)
        if supports == "pinned-pinned":
            reactions[:, 0] = -own[:, 0]
        elif unknowns := {"clamped-pinned": 1, "clamped-clamped": 2}.get(supports):  # of least complementary energy
            whole = gram.sum(axis=0)[:unknowns, :unknowns]
            reactions[:, :unknowns] = -np.linalg.solve(whole, weighted[:, :unknowns].T).T
        left = own + reactions
        # For a at or before b, the entry is the product of a's row of the first and b's row of the second.
        self._first = np.hstack([weighted, reactions])
        self._second = np.hstack(
            [left, np.einsum("dij,dj->di", before, left) + np.einsum("dij,dj->di", after, reactions)]
        )

    def compliance(self, rows: sparse.csc_array, columns: sparse.csc_array) -> Floats:
        """rowsᵀ K⁻¹ columns."""
        (a, left), (b, right) = _compressed(rows), _compressed(columns)
        ordered = self._node[a, None] <= self._node[b]
        inverse = np.where(ordered, self._first[a] @ self._second[b].T, self._second[a] @ self._first[b].T)
        return np.asarray(left.T @ (inverse @ right))


def _compressed(loads: sparse.csc_array) -> tuple[Ints, sparse.csc_array]:
    """The DOFs that are loaded, and the loads on those alone."""
    dofs, places = np.unique(loads.indices, return_inverse=True)
    return dofs, sparse.csc_array((loads.data, places, loads.indptr), shape=(len(dofs), loads.shape[1]))
