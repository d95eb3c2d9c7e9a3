"""Everything a worker needs to compute any row of a sweep, or any round of a search."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.model.model import Outline
from damp_hpc.problem.candidates import Candidates
from damp_hpc.problem.cases import Cases
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.variables import Variables
from damp_hpc.settings import Settings


@dataclass(frozen=True)
class Plan:
    """The modal problem, its placements and starts, and how to solve them."""

    model: ModalModel
    variables: Variables
    candidates: Candidates
    starts: Floats  # starts × coefficients; NaN is the automatic start
    settings: Settings
    outline: Outline
    cases: Cases | None = None  # unless `model` has all that a design is judged by

    @property
    def nonlinear(self) -> bool:
        """As in `Problem`."""
        return bool(self.cases and self.cases.nonlinear)

    @property
    def smooth(self) -> bool:
        """As in `Problem`."""
        return self.cases is None or self.cases.smooth

    @property
    def rows(self) -> int:
        """The rows of a sweep."""
        return self.candidates.total * len(self.starts)

    def at(self, rows: Ints) -> tuple[Ints, Floats]:
        """The placements and the starts that a sweep proposes for these rows. Starts vary fastest."""
        placement, start = np.divmod(rows, len(self.starts))
        return self.candidates.placements(placement), self.starts[start]
