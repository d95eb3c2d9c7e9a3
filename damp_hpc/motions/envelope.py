"""The course in time of an artificial record: how it swells and fades, and how it comes to rest."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damp_hpc.common.arrays import Floats

# The shares of the duration at which the strong phase begins and ends.
_STRONG = (0.1, 0.55)


@dataclass(frozen=True)
class Envelope:
    """So many `points`, a `step` in seconds apart."""

    points: int
    step: float

    @cached_property
    def times(self) -> Floats:
        return self.step * np.arange(self.points, dtype=float)

    @cached_property
    def heights(self) -> Floats:
        """A parabola up from 0, a level of 1, and an exponential fall that is lowered to end at 0."""
        share, (begin, end) = np.linspace(0, 1, self.points), _STRONG
        fall = np.exp(-3 * np.maximum(share - end, 0) / (1 - end))
        return np.minimum(share / begin, 1) ** 2 * (fall - fall[-1]) / (1 - fall[-1])

    def without_drift(self, values: Floats) -> Floats:
        """Values that are 0 at both ends, less the enveloped line that leaves no final velocity or displacement.

        For such values, straight between samples, these two are exactly step Σa and step Σa (T − t).
        """
        moments = np.array([np.ones(self.points), np.linspace(1, -1, self.points)])
        shapes = moments * self.heights
        return values - np.linalg.solve(moments @ shapes.T, moments @ values) @ shapes
