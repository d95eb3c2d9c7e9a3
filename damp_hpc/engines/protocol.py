"""What every engine does."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from damp_hpc.common.arrays import Floats


@dataclass(frozen=True)
class Point:
    """f and its derivatives at one ν. The Hessian is computed on request, without a new decomposition."""

    f: float
    gradient: Floats
    hessian: Callable[[], Floats]
    noise: float = 0.0  # f may differ by this share from what the same engine gave a moment ago

    @classmethod
    def void(cls, f: float, count: int) -> "Point":
        """A point with no derivatives in its `count` unknowns."""
        return cls(f, np.full(count, np.nan), np.full((count, count), np.nan).copy)


@dataclass(frozen=True)
class SignalRms:
    """RMS values under the load: of each response, unweighted; and for each damper, of its force on the structure and
    of the stroke and the velocity across its dashpot."""

    responses: Floats
    force: Floats
    stroke: Floats
    velocity: Floats


class Engine(Protocol):
    """Evaluates f for one placement."""

    n_eig: int  # eigendecompositions (or Schur forms) made so far

    def evaluate(self, nu: Floats) -> Point | None:
        """f and its derivatives at a stable ν, or None if this engine cannot vouch for f to 1e-7 there."""
