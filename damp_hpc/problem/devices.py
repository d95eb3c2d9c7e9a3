"""What stands at a place: a dashpot, perhaps behind a brace, or a tuned mass.

A device resists the velocity across its place with the impedance Σ(λ) = y/(1 + o y). The part that is designed is
y = ν + κ/λ, a dashpot and (for a tuned mass) a spring side by side. In series with it is the mobility
o = λ/brace + 1/(λ mass), of which a bare dashpot has neither term.
"""

import math
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Bools, Complexes, Floats, Ints


@dataclass(frozen=True)
class Devices:
    """One entry for each place: the brace's stiffness (∞ if rigid), the tuned mass (0 if none), and the exponent of
    the power-law damper to be quoted (NaN if none)."""

    brace: Floats
    mass: Floats
    exponent: Floats

    @classmethod
    def dashpots(cls, count: int) -> "Devices":
        return cls(np.full(count, np.inf), np.zeros(count), np.full(count, np.nan))

    @property
    def tuned(self) -> Bools:
        return self.mass > 0

    @property
    def bare(self) -> bool:
        """Whether all are dashpots on rigid braces."""
        return bool(np.isinf(self.brace).all() and not self.mass.any())

    def at(self, places: Ints) -> "Devices":
        return Devices(self.brace[places], self.mass[places], self.exponent[places])

    def split(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Each device's ν and κ (0 without a mass), from the engines' parameters: every ν, then the tuned masses' κ."""
        nu, spring = parameters[: len(self.mass)], np.zeros(len(self.mass))
        spring[self.tuned] = parameters[len(self.mass) :]
        return nu, spring

    def impedance(self, parameters: Floats, x: Floats) -> tuple[Complexes, Complexes]:
        """At λ = ix, both frequencies × devices: Σ, and the share of the place's velocity that the dashpot sees."""
        (nu, spring), s = self.split(parameters), 1j * x[:, None]
        designed = nu + spring / s
        series = s * (1 / self.brace) + self.tuned / (s * np.where(self.tuned, self.mass, 1.0))
        share = 1 / (1 + series * designed)
        return designed * share, share


def power_law_coefficient(nu: float, velocity: float, exponent: float) -> float:
    """C of the damper with the force C |v|^exponent that dissipates as much as ν at this Gaussian RMS velocity."""
    if nu == 0:
        return 0.0
    gain = 2 ** ((1 + exponent) / 2) * math.gamma(1 + exponent / 2) / math.sqrt(math.pi)
    return float(nu * np.float64(velocity) ** (1 - exponent) / gain)
