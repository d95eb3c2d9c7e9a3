"""The variables z in which a constrained minimum is sought. Nothing in them depends on units."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Floats, Ints

# A variable this close to a bound is on it.
_ON_BOUND = 1e-7


@dataclass(frozen=True)
class Scaling:
    """An unknown is lower + shift · (exp(z · step) − 1), so it is linear in z near `lower` and exponential far above.

    One that `follows` another unknown (or −1 for none) is also multiplied by that one over its `reference`, as a
    tuned mass keeps its tuning while its mass changes. Its bounds then move with it.
    """

    lower: Floats
    upper: Floats
    shift: Floats
    step: Floats
    follows: Ints
    reference: Floats

    @property
    def top(self) -> Floats:
        """z at the upper bounds. At the lower ones it is 0."""
        return np.asarray(np.log1p((self.upper - self.lower) / self.shift) / self.step)

    def _factors(self, unknowns: Floats) -> Floats:
        return np.where(self.follows < 0, 1.0, unknowns[self.follows] / self.reference[self.follows])

    def variables(self, unknowns: Floats) -> Floats:
        own = np.clip(unknowns / self._factors(unknowns), self.lower, self.upper)
        return np.asarray(np.log1p((own - self.lower) / self.shift) / self.step)

    def unknowns(self, z: Floats) -> tuple[Floats, Floats]:
        """The unknowns, and their Jacobian in z."""
        own = np.where(z > self.top - _ON_BOUND, self.upper, self.lower + self.shift * np.expm1(z * self.step))
        own = np.where(z < _ON_BOUND, self.lower, own)
        stretch, factors = (own - self.lower + self.shift) * self.step, self._factors(own)
        jacobian, rows = np.diag(stretch * factors), np.flatnonzero(self.follows >= 0)
        leaders = self.follows[rows]
        jacobian[rows, leaders] = own[rows] * stretch[leaders] / self.reference[leaders]
        return own * factors, jacobian
