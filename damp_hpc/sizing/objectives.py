"""What `minimise` can name. Each says what it reads, and how f is made of the pieces."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from damp_hpc.common.arrays import Ints
from damp_hpc.criteria.assessment import SITUATION
from damp_hpc.criteria.criterion import NONE, PLACE_NUMBER, RESPONSE
from damp_hpc.optimizers.program import NestedSum
from damp_hpc.problem.cases import Cases

# The pieces that an objective chooses from: the criteria's values, then the utilisations, then these two.
TOTAL_NU, TOTAL_MASS = -2, -1


class Objective(ABC):
    meaning: ClassVar[str]  # what f is, in words
    unit: ClassVar[str] = ""  # the quantity of a damper whose unit f has, if it has one's
    constrained: ClassVar[bool] = True  # whether the limits are constraints
    many_minima: ClassVar[bool] = False
    total: ClassVar[int | None] = None  # TOTAL_NU or TOTAL_MASS, if f is just that

    def reads(self, cases: Cases) -> list[int]:
        """The responses that it needs, besides those with a limit."""
        return []

    @abstractmethod
    def pieces(self, cases: Cases, labels: Ints, uses: int) -> tuple[Ints, NestedSum]:
        """Its pieces, among values with these `labels` and so many utilisations; and how they make f."""


class Sum(Objective):
    meaning = "the weighted sum of the squared responses, or with no load the energy, in the worst scenario"

    def reads(self, cases: Cases) -> list[int]:
        designed = set(cases.designed)
        return [i for i, own in enumerate(cases.asked) if own.read.weights.any() and designed & set(own.loads)] or [
            NONE
        ]

    def pieces(self, cases: Cases, labels: Ints, uses: int) -> tuple[Ints, NestedSum]:
        weights = np.zeros(len(labels))
        for number in self.reads(cases):
            own = labels[:, RESPONSE] == number
            weights[own] = 1.0 if number == NONE else cases.responses[number].read.weights[labels[own, PLACE_NUMBER]]
        counted = np.flatnonzero(weights)
        keys = np.ravel_multi_index(tuple(labels[counted].T + 1), tuple(labels.max(axis=0) + 2))
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        return counted, NestedSum(group, weights[counted[first]], labels[counted[first], SITUATION], 2)


class Worst(Objective):
    meaning, constrained = "the largest utilisation", False

    def pieces(self, cases: Cases, labels: Ints, uses: int) -> tuple[Ints, NestedSum]:
        return len(labels) + np.arange(uses), NestedSum.largest(uses)


class Total(Objective):
    """A sum of the unknowns themselves."""

    def pieces(self, cases: Cases, labels: Ints, uses: int) -> tuple[Ints, NestedSum]:
        return np.array([self.total]), NestedSum.largest(1)


class Damping(Total):
    meaning, unit, total = "the sum of the dampers' coefficients", "coefficient", TOTAL_NU


class Mass(Total):
    meaning, unit, total = "the sum of the tuned masses", "mass", TOTAL_MASS


class Force(Objective):
    """A damper's force grows more slowly than its ν, so few large dampers often beat many small ones."""

    meaning, unit, many_minima = "the sum of each damper's largest force", "force", True

    def reads(self, cases: Cases) -> list[int]:
        return [len(cases.asked)]

    def pieces(self, cases: Cases, labels: Ints, uses: int) -> tuple[Ints, NestedSum]:
        forces = np.flatnonzero(labels[:, RESPONSE] == len(cases.asked))
        damper = labels[forces, PLACE_NUMBER]
        return forces, NestedSum(damper, np.ones(damper.max() + 1), np.zeros(damper.max() + 1, dtype=np.int64))


OBJECTIVES: dict[str, Objective] = {kind.__name__.lower(): kind() for kind in (Sum, Worst, Damping, Mass, Force)}
