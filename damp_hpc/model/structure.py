"""What every kind of structure offers: its DOFs and its modes."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats, Ints

# Up to this many DOFs with mass, every mode is kept by default.
ALL_MODES_DEFAULT = 2500
MAX_MODES = 5000
# Frequencies this close, relatively, are one repeated frequency.
REPEATED = 1e-8

# From loads to displacements.
Solve = Callable[[Floats], Floats]


@dataclass(frozen=True)
class Basis:
    """Mass-normalised modes of the free DOFs, lowest first.

    `remainder` maps loads (DOFs × columns) to the static displacement that these modes leave out, and is None if
    they leave out none. `truncated` is set if modes with mass are missing.
    """

    omega: Floats
    shapes: Floats
    remainder: Solve | None
    truncated: bool


class Structure(ABC):
    """`size` is the stated number of DOFs. `slot` maps DOF d to its row among the free DOFs at d − 1; −1 if held."""

    size: int
    slot: Ints

    @property
    def free(self) -> int:
        return int(self.slot.max()) + 1

    @property
    def with_mass(self) -> int:
        """The free DOFs that have mass: an upper bound on the number of modes."""
        return self.free

    @abstractmethod
    def basis(self, count: int) -> Basis:
        """The lowest `count` modes, or all if there are no more. Some more may come, to finish a repeated frequency."""

    def frequencies(self, count: int) -> tuple[Floats, int]:
        """The lowest frequencies, even of a structure that is free to move, and how many are rigid-body modes."""
        return self.basis(count).omega[:count], 0

    def modes_below(self, omega: float) -> int | None:
        """How many frequencies lie under `omega`, without computing them. None if that cannot be told."""
        return None

    def warn_of_rounding(self, basis: Basis, modes: Ints) -> None:
        """Warn if the digits of a saved K can move the frequencies of these modes, which count from 0."""
        return

    def other_causes(self) -> str:
        """Sentences to follow a message on rigid-body modes: what else may have made K singular. May be empty."""
        return ""

    def restrict(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """The rows and columns of the free DOFs."""
        free = np.flatnonzero(self.slot >= 0)
        return matrix[free][:, free]

    def loads(self, dofs: Ints, partners: Ints) -> sparse.csc_array:
        """Free DOFs × dampers: +1 at each damper's DOF and −1 at its partner, where 0 is the ground."""
        columns = np.arange(len(dofs))
        joined = partners > 0
        rows = self.slot[np.concatenate([dofs, partners[joined]]) - 1]
        signs = np.concatenate([np.ones(len(dofs)), -np.ones(np.count_nonzero(joined))])
        return sparse.csc_array(
            (signs, (rows, np.concatenate([columns, columns[joined]]))), shape=(self.free, len(dofs))
        )


def number_free(held: np.ndarray) -> Ints:
    """`Structure.slot` from a mask of the DOFs that are held."""
    return np.where(held, -1, np.cumsum(~held) - 1)


def repeated_runs(omega: Floats, tolerance: float = REPEATED) -> list[slice]:
    """Ascending frequencies, split into runs that count as one frequency."""
    edges = np.flatnonzero(np.diff(omega) > tolerance * omega[1:]) + 1
    return [slice(first, last) for first, last in pairwise([0, *edges.tolist(), len(omega)])]


def whole_count(omega: Floats, count: int) -> int:
    """The least count from `count` up that splits no repeated frequency."""
    return next((run.stop for run in repeated_runs(omega) if run.stop >= count), len(omega))


def leading_eigenvalue(solve: Solve, mass: sparse.csr_array, start: Floats) -> float:
    """About 1/ω_1². ARPACK's convergence test turns absolute for tiny eigenvalues, so they are divided by this."""
    momentum = mass @ solve(mass @ start)
    deflection = solve(momentum)
    return float(deflection @ (mass @ deflection)) / float(deflection @ momentum)


def deflated_solve(solve: Solve, mass: sparse.csr_array, shapes: Floats) -> Solve:
    """`Basis.remainder` from K⁻¹. The kept modes leave the load first: subtracting them afterwards would cancel."""

    def remainder(loads: Floats) -> Floats:
        displacement = solve(loads - mass @ (shapes @ (shapes.T @ loads)))
        return displacement - shapes @ (shapes.T @ (mass @ displacement))

    return remainder
