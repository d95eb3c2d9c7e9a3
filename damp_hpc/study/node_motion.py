"""How a node moves in terms of the free DOFs, also where the matrices have no row for it.

An export leaves out the DOFs that are held, but also those that are tied to others, as on a rigid floor. Taking a tied
one for held would put a damper's end on the ground.
"""

from functools import cached_property

import numpy as np

from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.errors import InputError, warn
from damp_hpc.model.model import Model, Nodes
from damp_hpc.readers import TRANSLATIONS, Constraints, DofNames
from damp_hpc.readers.dofs.constraints import Dof

_CURE = "Name the node that it follows with `between`, or give the damper's forces with `vectors`"
_MAX_CHAIN = 200


class NodeMotion:
    """The motions of a model's nodes. It keeps the DOFs that it took to be held without being sure."""

    def __init__(self, model: Model, names: DofNames, nodes: Nodes) -> None:
        self._model, self._names, self._nodes = model, names, nodes
        self._directions = set(names.directions)
        self._doubtful: dict[Dof, None] = {}
        self._known: dict[Dof, dict[int, float]] = {}

    @cached_property
    def _constraints(self) -> Constraints:
        return self._model.constraints()

    def of(self, dof: Dof, depth: int = 0) -> dict[int, float]:
        """The factor of each free DOF in this one's motion. Empty if it is held."""
        if dof not in self._known:
            self._known[dof] = self._motion(dof, depth)
        return self._known[dof]

    def _motion(self, dof: Dof, depth: int) -> dict[int, float]:
        row, name = self._names.row_of(*dof), f"{dof[0]}:{dof[1]}"
        if row is not None and (slot := int(self._model.structure.slot[row])) >= 0:
            return {slot: 1.0}
        if dof[1] not in self._directions or dof in self._names.held or dof in self._constraints.held:
            return {}
        if dof in self._constraints.equations:
            if depth > _MAX_CHAIN:
                raise InputError(f"the deck's equations for {name} go round in a circle")
            motion: dict[int, float] = {}
            for factor, other in self._constraints.equations[dof]:
                for slot, share in self.of(other, depth + 1).items():
                    motion[slot] = motion.get(slot, 0.0) + factor * share
            return motion
        if row is not None and row + 1 in self._model.facts.get("fixed", ()):
            return {}
        if tie := self._constraints.tied.get(dof[0]):
            raise InputError(
                f"{name} is not in the matrices, and no support holds it: it may follow other nodes by {tie}, which is "
                f"not worked out. {_CURE}"
            )
        meshed = self._constraints.meshed
        if row is None and (dof[0] in meshed if meshed else self._may_be_tied(*dof)):
            self._doubtful[dof] = None
        return {}

    def _may_be_tied(self, node: int, direction: str) -> bool:
        """With no deck to tell: it has other translations, or lies at a node or on a floor that moves this way."""
        if any(self._names.has(node, other) for other in TRANSLATIONS):
            return True
        points, moving = self._nodes.coordinates, self._moving[direction]
        level: Bools = np.abs(points[moving] - self._nodes.at(np.array(node))) <= self._tolerance
        up = self._vertical(moving)
        above_base = self._nodes.at(np.array(node))[up] > points[:, up].min() + self._tolerance
        return bool(level.all(axis=1).any() or (above_base and level[:, up].any()))

    @cached_property
    def _tolerance(self) -> float:
        return 1e-6 * float(np.ptp(self._nodes.coordinates, axis=0).max())

    @cached_property
    def _moving(self) -> dict[str, Bools]:
        """For each translation, which nodes have it as a free DOF."""
        free = self._model.structure.slot >= 0
        owners, directions = np.array(self._names.nodes), np.array(self._names.directions)
        return {name: np.isin(self._nodes.numbers, owners[free & (directions == name)]) for name in TRANSLATIONS}

    def _vertical(self, moving: Bools) -> int:
        """z, unless the model is flat in it, or stands still at its least y and not at its least z."""
        heights: Floats = self._nodes.coordinates - self._nodes.coordinates.min(axis=0)
        still_base = np.count_nonzero(heights[moving] <= self._tolerance, axis=0) == 0
        return 1 if heights[:, 2].max() <= self._tolerance or (still_base[1] and not still_base[2]) else 2

    def warn_of_doubts(self) -> None:
        if names := [f"{node}:{direction}" for node, direction in self._doubtful]:
            more = f" and {len(names) - 6:,} more" if len(names) > 6 else ""
            warn(
                f"`along` takes {', '.join(names[:6])}{more} to be held, since the matrices have no such DOF. But an "
                "export also drops DOFs that are tied to others, as on a rigid floor, and then the result is wrong. "
                "List such a DOF in `dof_map` with the equation that it shares, or with -1 if it is held; or give the "
                "input deck as `nodes`"
            )


def refuse_other_plane(names: DofNames, nodes: Nodes, lines: Floats) -> None:
    """Refuse `lines` (places × 3) that leave the plane in which the model moves, if the nodes are flat in another."""
    moves = np.isin(TRANSLATIONS, list(set(names.directions)))
    spread = np.ptp(nodes.coordinates, axis=0) > 0
    if moves.sum() == 2 and (moves & ~spread).any() and lines[:, ~moves].any():
        plane, used = (" and ".join(np.array(list("xyz"))[axes]) for axes in (moves, spread))
        raise InputError(f"the model moves in {plane}, but its `nodes` spread in {used}. Give both in the same axes")
