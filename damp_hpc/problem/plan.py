"""Everything a worker needs to compute any row of a sweep, or any round of a search."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.arrays import Floats, Ints
from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.placements import Placements
from damp_hpc.settings import Settings


@dataclass(frozen=True)
class Plan:
    """The modal problem, its placements and starts, and how to solve them."""

    model: ModalModel
    coefficients: Coefficients
    placements: Placements
    starts: Floats  # starts × coefficients; NaN is the automatic start
    settings: Settings
    seed: int | None = None  # set for a search

    @property
    def rows(self) -> int:
        """The rows of a sweep."""
        return self.placements.total * len(self.starts)

    def at(self, rows: Ints) -> tuple[Ints, Floats]:
        """The placements and the starts that a sweep proposes for these rows. Starts vary fastest."""
        placement, start = np.divmod(rows, len(self.starts))
        return self.placements.candidates(placement), self.starts[start]
