"""A constrained problem as the optimisers see it: unknowns in, and smooth pieces with their derivatives out."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from damp_hpc.common.arrays import Floats, Ints

# A design that breaks a limit scores this times its utilisation, so that it ranks after all that do not.
INFEASIBLE = 1e200


@dataclass(frozen=True)
class NestedSum:
    """f is the largest of some sums, each of terms weight · t^power, where t is the largest of a group of pieces."""

    group: Ints  # of each piece
    weight: Floats  # of each group
    sum_of: Ints  # each group's sum
    power: int = 1

    @classmethod
    def largest(cls, count: int) -> "NestedSum":
        """Just the largest of so many pieces."""
        return cls(np.zeros(count, dtype=np.int64), np.ones(1), np.zeros(1, dtype=np.int64))

    @cached_property
    def spread(self) -> Floats:
        """Sums × groups: the weights."""
        return np.asarray((self.sum_of == np.arange(self.sum_of.max() + 1)[:, None]) * self.weight)

    def tops(self, pieces: Floats) -> Ints:
        """The largest piece of each group. NaN counts as the largest."""
        order = np.lexsort([pieces, self.group])
        return np.asarray(order[np.append(np.flatnonzero(np.diff(self.group[order])), -1)])

    def __call__(self, pieces: Floats) -> float:
        return float(np.bincount(self.sum_of, self.weight * pieces[self.tops(pieces)] ** self.power).max())


class Pieces(NamedTuple):
    """The pieces of the objective, and the utilisations, which may be at most 1. Slopes are pieces × unknowns."""

    costs: Floats
    cost_slopes: Floats
    uses: Floats
    use_slopes: Floats


class Program(Protocol):
    @property
    def refits(self) -> bool:
        """Whether the pieces depend on the point that they were fitted to."""

    @property
    def precision(self) -> float:
        """Relative changes below this are not worth a step. If it is not 0, values are exact only where fitted."""

    def settle(self, unknowns: Floats) -> NestedSum:
        """Fit the pieces to this point, and say how they make f. They keep their meaning until the next call."""

    def __call__(self, unknowns: Floats) -> Pieces: ...


@dataclass(frozen=True)
class Found:
    """Where a constrained method ended. `utilisation` is the largest, or 0 if there is no limit."""

    unknowns: Floats
    f: float
    utilisation: float
    converged: bool = True
    iterations: int = 0

    @property
    def score(self) -> float:
        """Lower is better."""
        score = self.f if self.utilisation <= 1 else INFEASIBLE * min(self.utilisation, 1e100)
        return score if np.isfinite([self.f, self.utilisation]).all() else np.inf
