"""A beam's K⁻¹ as W Wᵀ, where W is sparse, by static condensation of every second node in turn.

A segment is the stretch between two nodes that are left. With its length l, its chord's slope ψ, and its end
rotations α and β measured from the chord, twice its strain energy is |R (α, β)|² + T l ψ². Rigid motion has no part
in α and β, so the 2 × 2 factor R stays well conditioned however fine the mesh is. One small QR factorisation joins two
segments, and gives the node between them as

    (deflection, rotation) = interpolation · (deflection and rotation at both ends) + local · z,

where z is a pair of new coordinates with unit stiffness. W maps all z to the DOFs. A node depends on one pair from each
round of condensation, so a row of W has about 2 log₂(elements) entries. Pins are condensed last, when their
neighbours are supports too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Bools, Floats, Ints


class Statics:
    """The static response of a beam. `root` is W, with a row for each free DOF."""

    def __init__(self, spacing: float, factors: Floats, tension: float, held: Bools) -> None:
        """`spacing` is an element's length and `factors` (elements × 2 × 2) holds each element's R.

        `held` (nodes × 2) says whether each node's deflection and rotation are held.
        """
        nodes, rounds = np.arange(len(held)), []
        while (middles := _next_to_condense(held[nodes, 0])).size:
            step, joined = _condense(nodes, middles, factors, spacing, tension, held)
            rounds.append(step)
            factors = np.delete(factors, middles, axis=0)
            factors[middles - 1 - np.arange(len(middles))] = joined
            nodes = np.delete(nodes, middles)
        last = _last_root(spacing * np.diff(nodes), factors, tension, held[nodes])
        root, rows = _expand(last, nodes, rounds[::-1], len(held))
        self.root: sparse.csr_array = root[rows[~held]]

    def solve(self, loads: Floats) -> Floats:
        """K⁻¹ loads."""
        return np.asarray(self.root @ (self.root.T @ loads))

    def compliance(self, rows: sparse.csc_array, columns: sparse.csc_array) -> Floats:
        """rowsᵀ K⁻¹ columns as a dense matrix. Both arguments are free DOFs × places."""
        return np.asarray((self.coordinates(rows) @ self.coordinates(columns).T).toarray())

    def coordinates(self, loads: sparse.csc_array) -> sparse.csr_array:
        """loadsᵀ W, with a row for each place. The flexibility between two places is the product of their rows."""
        places = sparse.csr_array(loads.T)
        # With wider indices than W's, SciPy would copy all of W's for each product.
        places.indices, places.indptr = places.indices.astype(np.int32), places.indptr.astype(np.int32)
        return places @ self.root


@dataclass(frozen=True)
class _Round:
    """The m `nodes` condensed together, with their `ends` (m × 2), `interpolation` (m × 2 × 4) and `local`."""

    nodes: Ints
    ends: Ints
    interpolation: Floats
    local: Floats


def _next_to_condense(supported: Bools) -> Ints:
    """Positions, among the nodes that are left, of every second unsupported inner node, or else of every second pin.

    The ends stay, and so does the pin that carries an overhang.
    """
    inner = np.flatnonzero(~supported[1:-1]) + 1
    return (inner if inner.size else np.flatnonzero(supported)[1:-1])[::2]


def _chord(lengths: Floats) -> tuple[Floats, Floats]:
    """ψ (segments × 1 × 4) and (α, β) (segments × 2 × 4), from the deflection and rotation at both ends."""
    slope = np.array([[-1.0, 0.0, 1.0, 0.0]]) / lengths[:, None, None]
    return slope, np.eye(4)[[1, 3]] - slope


def _condense(
    nodes: Ints, middles: Ints, factors: Floats, spacing: float, tension: float, held: Bools
) -> tuple[_Round, Floats]:
    """Join the two segments at each of nodes[middles]. Returns how those nodes move, and each joined segment's R."""
    left, middle, right = nodes[middles - 1], nodes[middles], nodes[middles + 1]
    lengths = spacing * (right - left)
    before, after = (middle - left) / (right - left), (right - middle) / (right - left)
    loose = ~held[middle, 0]
    # The deflection from the joined chord, for a unit kink κ between the two chords.
    rise = lengths * before * after * loose

    # Columns: κ, the middle's rotation from the joined chord, α and β. The last row is the tension's work on κ. At a
    # pin κ moves nothing, and a unit stiffness there only keeps the factor regular.
    stacked = np.zeros((len(middles), 5, 4))
    stacked[:, :2, [2, 1]], stacked[:, 2:4, [1, 3]] = factors[middles - 1], factors[middles]
    stacked[:, :2, 0] = -(after * loose)[:, None] * factors[middles - 1].sum(axis=2)
    stacked[:, 2:4, 0] = (before * loose)[:, None] * factors[middles].sum(axis=2)
    stacked[:, 4, 0] = np.where(loose, np.sqrt(tension * rise), 1.0)
    triangle = np.asarray(np.linalg.qr(stacked, mode="r"))

    local = np.linalg.inv(triangle[:, :2, :2])
    local[:, 0] *= rise[:, None]
    slope, rotations = _chord(lengths)
    interpolation = -local @ triangle[:, :2, 2:] @ rotations
    interpolation[:, 0, 0] += after
    interpolation[:, 0, 2] += before
    interpolation[:, 1:] += slope
    return _Round(middle, np.column_stack([left, right]), interpolation, local), triangle[:, 2:, 2:]


def _last_root(lengths: Floats, factors: Floats, tension: float, held: Bools) -> Floats:
    """W of the two or three nodes that are never condensed, with zero rows for their held DOFs."""
    slope, rotations = _chord(lengths)
    blocks = np.concatenate([factors @ rotations, np.sqrt(tension * lengths)[:, None, None] * slope], axis=1)
    factor = np.zeros((3 * len(lengths), held.size))
    for segment, block in enumerate(blocks):
        factor[3 * segment : 3 * segment + 3, 2 * segment : 2 * segment + 4] = block
    free = np.flatnonzero(~held)
    root = np.zeros((held.size, held.size))
    root[np.ix_(free, free)] = np.linalg.inv(np.linalg.qr(factor[:, free], mode="r"))
    return root


def _expand(last: Floats, nodes: Ints, rounds: list[_Round], count: int) -> tuple[sparse.csr_array, Ints]:
    """W of all `count` nodes from that of the last `nodes`, and the two rows that each node has in it.

    `rounds` runs from the last condensed to the first.
    """
    rows = np.zeros((count, 2), dtype=np.int64)
    rows[nodes] = np.arange(len(last)).reshape(-1, 2)
    root = sparse.csr_array(last)
    for step in rounds:
        known, added = root.shape[0], 2 * len(step.nodes)
        rows[step.nodes] = known + np.arange(added).reshape(-1, 2)
        interpolation = _sparse_rows(step.interpolation, rows[step.ends].reshape(-1, 4), known)
        local = _sparse_rows(step.local, rows[step.nodes], known + added)
        root.resize(known, known + added)
        root = sparse.vstack([root, interpolation @ root + local], format="csr")
    return root, rows


def _sparse_rows(blocks: Floats, columns: Ints, width: int) -> sparse.csr_array:
    """The m × 2 × k `blocks` one below another, each in its own k `columns` of a matrix that is `width` wide."""
    indices = np.repeat(columns, 2, axis=0).ravel().astype(np.int32)
    starts = np.arange(0, blocks.size + 1, blocks.shape[2], dtype=np.int32)
    return sparse.csr_array((blocks.ravel(), indices, starts), shape=(2 * len(blocks), width))
