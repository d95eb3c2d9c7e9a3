"""What a method is given, and what it returns."""

from dataclasses import dataclass
from typing import Protocol

from damp_hpc.common.arrays import Floats
from damp_hpc.engines.protocol import Point
from damp_hpc.optimizers.region import Region
from damp_hpc.settings import Settings, Status


class Objective(Protocol):
    """The function to minimise, with its feasible `region`."""

    region: Region
    scale: Floats  # each unknown's natural size

    def __call__(self, unknowns: Floats) -> Point:
        """f is +∞ where the system is unstable, and NaN where it could not be computed accurately."""

    def floor(self, unknowns: Floats) -> float:
        """A lower bound on f that costs no evaluation."""


@dataclass(frozen=True)
class Outcome:
    """Where a method ended, and why."""

    nu: Floats
    point: Point
    status: Status
    iterations: int
    line_searches: int = 0  # iterations whose first trial point was rejected


class Method(Protocol):
    def __call__(self, objective: Objective, nu: Floats, point: Point, settings: Settings) -> Outcome:
        """Minimise from ν, where the objective is `point`, with a finite f."""
