"""Response spectra at 5 % damping that records are fitted to. Periods are in seconds, and Sa is in g.

The codes' shapes follow public implementations, not the standards' own text.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Floats

# EN 1998-1:2004: S, T_B, T_C and T_D, for each type of spectrum and of ground.
_EUROCODE_8 = {
    1: {
        "A": (1.0, 0.15, 0.4, 2.0),
        "B": (1.2, 0.15, 0.5, 2.0),
        "C": (1.15, 0.2, 0.6, 2.0),
        "D": (1.35, 0.2, 0.8, 2.0),
        "E": (1.4, 0.15, 0.5, 2.0),
    },
    2: {
        "A": (1.0, 0.05, 0.25, 1.2),
        "B": (1.35, 0.05, 0.25, 1.2),
        "C": (1.5, 0.1, 0.25, 1.2),
        "D": (1.8, 0.1, 0.3, 1.2),
        "E": (1.6, 0.05, 0.25, 1.2),
    },
}


@dataclass(frozen=True, eq=False)
class Target(ABC):
    """A target spectrum. `name` says which, in words for the user."""

    name: str

    @abstractmethod
    def sa(self, periods: Floats) -> Floats:
        """The pseudo-acceleration at each period, from 0 up."""

    @property
    @abstractmethod
    def corners(self) -> Floats:
        """The periods at which the slope jumps."""

    @property
    def span(self) -> tuple[float, float]:
        """The shortest and the longest period for which it is given."""
        return 0.0, math.inf

    def grid(self, periods: tuple[float, float], per_decade: int) -> Floats:
        """Rising periods that fill a range evenly on a logarithmic axis, and the corners within it."""
        first, last = periods
        even = np.geomspace(first, last, math.ceil(per_decade * math.log10(last / first)) + 1)
        return np.union1d(even, self.corners[(self.corners > first) & (self.corners < last)])


@dataclass(frozen=True, eq=False)
class Eurocode8(Target):
    """The horizontal elastic spectrum of EN 1998-1:2004. `pga` is on rock, and `soil` is the factor S."""

    pga: float
    soil: float
    tb: float
    tc: float
    td: float

    @classmethod
    def recommended(cls, spectrum_type: int, ground: str, pga: float) -> "Eurocode8":
        """With the recommended values for spectrum type 1 or 2, on ground "A" to "E"."""
        name = f"Eurocode 8 type {spectrum_type}, ground {ground}, {pga:g} g"
        return cls(name, pga, *_EUROCODE_8[spectrum_type][ground])

    def sa(self, periods: Floats) -> Floats:
        return 2.5 * self.pga * self.soil * _code_shape(periods, self.tb, self.tc, self.td)

    @property
    def corners(self) -> Floats:
        return np.array([self.tb, self.tc, self.td])


@dataclass(frozen=True, eq=False)
class Asce7(Target):
    """The two-period design spectrum of ASCE 7."""

    sds: float
    sd1: float
    tl: float

    def sa(self, periods: Floats) -> Floats:
        return self.sds * _code_shape(periods, *self.corners)

    @property
    def corners(self) -> Floats:
        ts = self.sd1 / self.sds
        return np.array([0.2 * ts, ts, self.tl])


@dataclass(frozen=True, eq=False)
class TableTarget(Target):
    """Straight between its points.

    Nothing is fitted outside them, but an artificial record has content there too: for that, Sa stays level towards
    shorter periods, and falls as 1/T² towards longer ones.
    """

    periods: Floats
    values: Floats

    def sa(self, periods: Floats) -> Floats:
        last = self.periods[-1]
        return np.interp(periods, self.periods, self.values) * (last / np.maximum(periods, last)) ** 2

    @property
    def corners(self) -> Floats:
        return self.periods

    @property
    def span(self) -> tuple[float, float]:
        return float(self.periods[0]), float(self.periods[-1])


def _code_shape(periods: Floats, first: float, second: float, third: float) -> Floats:
    """Rises from 0.4 to 1 at the `first` corner, falls as 1/T from the `second`, and as 1/T² from the `third`."""
    rise = np.minimum(0.4 + 0.6 * periods / first, 1.0)
    return rise * second / np.maximum(periods, second) * third / np.maximum(periods, third)
