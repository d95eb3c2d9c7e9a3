"""The structure of a design problem, with all that is known about its DOFs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.model.internal import Internal, Proportional
from damp_hpc.model.structure import Structure
from damp_hpc.readers import Constraints, DofNames


@dataclass(frozen=True)
class Nodes:
    """Ascending node `numbers`, and their `coordinates` (nodes × 3, with z = 0 in a plane model)."""

    numbers: Ints
    coordinates: Floats

    def at(self, numbers: Ints) -> Floats:
        """The coordinates of these nodes, in one more axis. They are NaN for a node that has none."""
        rows = np.minimum(np.searchsorted(self.numbers, numbers), len(self.numbers) - 1)
        return np.where((self.numbers[rows] == numbers)[..., None], self.coordinates[rows], np.nan)


@dataclass(frozen=True)
class Outline:
    """What a report needs to know of the structure, besides its modes. Only a beam has a length, a tension and pins.

    `supports` names both ends: as in the study for a beam, and "ground" or "free" for masses. `units` is "SI", or
    empty for an imported model in units of its own. `warnings` are those given as the study was read and its modes
    were computed, which every report of it repeats.
    """

    kind: str
    dofs: int
    length: float = 0.0
    supports: str = ""
    units: str = "SI"
    tension: float = 0.0
    pins: tuple[float, ...] = ()
    nodes: Nodes | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Model:
    """A study's `[model]` and `[internal]`. `facts` holds, by key, the values that determine the results."""

    structure: Structure
    outline: Outline
    facts: dict[str, Any] = field(default_factory=dict)
    names: DofNames | None = None
    internal: Internal = field(default_factory=Proportional)
    basis: int | None = None
    heights: Floats | None = None  # of a chain's storeys
    constraints: Callable[[], Constraints] = Constraints  # reads those of a deck, which takes time
