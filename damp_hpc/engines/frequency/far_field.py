"""A band of high modes, seen from nodes far below or above it.

There the band's share of F and P is a power of x times a function that is analytic in x² (or 1/x²) well beyond those
nodes. So it is summed at a few Chebyshev points only, and interpolated to rounding level. On a beam, where most modes
crowd at the top of the spectrum, that halves the work of building a placement's matrices.
"""

from dataclasses import dataclass

import numpy as np

from damp_hpc.arrays import Floats
from damp_hpc.kernels.lanes import WIDTH
from damp_hpc.problem.system import poles

# With the nearest pole this factor beyond the nodes, each point gains a factor of 6.8.
_GAP, _POINTS = 1.5, 19
_ANGLES = np.pi * (np.arange(_POINTS) + 0.5) / _POINTS


@dataclass(frozen=True)
class Side:
    """The nodes below `edge` if `direction` is 1, or above it if that is −1."""

    edge: float
    direction: int

    def covers(self, x: Floats) -> np.ndarray:
        return (x / self.edge) ** self.direction <= 1.0

    @property
    def points(self) -> Floats:
        return self.edge * np.cos(_ANGLES / 2) ** self.direction

    def interpolation(self, x: Floats) -> Floats:
        """From (Re F | Im F | P) × `points` to (block, Re F | Im F | P, lane) at the nodes x."""
        degrees = np.arange(_POINTS)
        chebyshev = np.polynomial.chebyshev.chebvander(2 * (x / self.edge) ** (2 * self.direction) - 1, _POINTS - 1)
        lagrange = (np.cos(np.outer(_ANGLES, degrees)) * np.where(degrees, 2, 1) / _POINTS) @ chebyshev.T
        matrix = np.zeros((3, _POINTS, len(x) // WIDTH, 3, WIDTH))
        for entry, power in enumerate((2, 1, 0) if self.direction == 1 else (-2, -1, -2)):
            matrix[entry, :, :, entry] = (lagrange * (x / self.points[:, None]) ** power).reshape(_POINTS, -1, WIDTH)
        return matrix.reshape(3 * _POINTS, -1)


def best_band(omega: Floats, gamma: Floats, x: Floats) -> tuple[slice, list[Side]]:
    """The top modes that it pays to treat so, and their two sides; no sides if it never pays."""
    moduli, n, nodes = np.abs(poles(omega, gamma)), len(omega), np.sort(x)
    low = np.minimum.accumulate(moduli.min(axis=1)[::-1])[::-1] / _GAP
    high = np.maximum.accumulate(moduli.max(axis=1)[::-1])[::-1] * _GAP
    near = np.searchsorted(nodes, high) - np.searchsorted(nodes, low) + 3 * WIDTH
    first = np.arange(n)
    work = first * len(x) + (n - first) * (near + 2 * _POINTS) + 3 * _POINTS * (len(x) - near)
    best = int(work.argmin())
    if work[best] > 0.8 * n * len(x):
        return slice(n, n), []
    return slice(best, n), [Side(float(low[best]), 1), Side(float(high[best]), -1)]
