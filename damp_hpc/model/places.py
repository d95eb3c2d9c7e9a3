"""Places on a structure where a damper acts, a force is applied or a response is read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Floats, Ints

PLACE_KEYS = ("at", "between", "x", "storeys", "along", "vectors")


@dataclass(frozen=True)
class Places:
    """How users name some places. The way each one acts on the DOFs is a column of a matrix kept beside them."""

    kinds: np.ndarray  # each place's index into PLACE_KEYS
    positions: Floats  # a DOF, a distance, a storey, a node or a column
    partners: Ints  # the second DOF or node, or 0
    names: np.ndarray | None = None  # places × 2: the names of the two DOFs, if the model has names
    points: Floats | None = None  # places × 2 × 3: the ends' coordinates, if the model has nodes; NaN if unknown

    @classmethod
    def none(cls) -> "Places":
        return cls(np.empty(0, dtype=np.int8), np.empty(0), np.empty(0, dtype=np.int64))

    def __len__(self) -> int:
        return len(self.positions)

    def kind(self, place: int) -> str:
        return PLACE_KEYS[self.kinds[place]]

    def label(self, place: int) -> str:
        """One place as the output shows it."""
        kind, position, partner = self.kind(place), self.positions[place], int(self.partners[place])
        if kind == "x":
            return f"x={position:.10g}"
        if kind in ("storeys", "vectors"):
            return f"{'storey' if kind == 'storeys' else 'column'} {position:.0f}"
        ends = (int(position), partner) if self.names is None or kind == "along" else self.names[place]
        return f"{ends[0]}~{ends[1]}" if partner or kind == "along" else str(ends[0])

    def labels(self, places: Ints | None = None) -> tuple[str, ...]:
        """The labels of these places, or of all."""
        return tuple(map(self.label, range(len(self)) if places is None else places.tolist()))

    @classmethod
    def joined(cls, parts: Sequence["Places"]) -> "Places":
        """The places of several tables on one model, one after the other."""

        def stacked(field: str) -> np.ndarray:
            return np.concatenate([getattr(part, field) for part in parts])

        names, points = (None if getattr(parts[0], field) is None else stacked(field) for field in ("names", "points"))
        return cls(stacked("kinds"), stacked("positions"), stacked("partners"), names, points)
