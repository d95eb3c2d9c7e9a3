"""The records of one load."""

from dataclasses import dataclass

from damp_hpc.common.arrays import Floats
from damp_hpc.motions.targets import Target


@dataclass(frozen=True, eq=False)
class RecordSet:
    """Entries that each act on their own. The first five fields have one item for each entry.

    An entry's `values` are components × points, at times 0, step, 2 step, … They are already scaled, and in the
    model's units. Its components act together, and the shorter ones end with zeros.
    """

    names: tuple[str, ...]
    component_names: tuple[tuple[str, ...], ...]
    steps: Floats
    values: tuple[Floats, ...]
    scales: Floats  # the factors that `values` include
    combine: str  # "mean" or "max" of the entries' peaks
    gravity: float | None = None  # g in the model's units; None for forces
    target: Target | None = None
    periods: tuple[float, float] | None = None  # the range, in seconds, in which the entries were fitted to the target

    def __len__(self) -> int:
        return len(self.names)
