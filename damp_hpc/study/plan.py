"""Everything a worker needs to compute any row."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.arrays import Floats, Ints
from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.problem.modal import ModalModel
from damp_hpc.settings import Settings
from damp_hpc.study.placements import Placements


@dataclass(frozen=True)
class Plan:
    model: ModalModel
    coefficients: Coefficients
    placements: Placements
    starts: Floats  # starts × coefficients; NaN is the automatic start
    settings: Settings

    @property
    def rows(self) -> int:
        return self.placements.total * len(self.starts)

    def at(self, rows: Ints) -> tuple[Ints, Floats]:
        """These rows' placements and starts. Starts vary fastest."""
        placement, start = np.divmod(rows, len(self.starts))
        return self.placements.candidates(placement), self.starts[start]

    def placement(self, row: int) -> Ints:
        return self.at(np.array([row]))[0][0]


@dataclass(frozen=True)
class Outline:
    """What a picture of the structure needs. Only a beam has a length.

    `supports` names both ends: as in the study for a beam, and "ground" or "free" for masses.
    """

    kind: str
    dofs: int
    length: float = 0.0
    supports: str = ""
