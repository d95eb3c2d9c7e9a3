"""Power spectral densities of a random load: one-sided, and per Hz."""

from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from damp_hpc.common.arrays import Floats


@dataclass(frozen=True)
class White:
    """The same density at all frequencies."""

    kind: ClassVar[str] = "white"
    level: float

    def density(self, hz: Floats) -> Floats:
        return np.full(hz.shape, self.level)


@dataclass(frozen=True)
class KanaiTajimi:
    """White noise at the bedrock, seen through a soil layer with the frequency `hz` and the damping `ratio`."""

    kind: ClassVar[str] = "kanai-tajimi"
    level: float
    hz: float
    ratio: float

    def density(self, hz: Floats) -> Floats:
        square = (hz / self.hz) ** 2
        damping = 4 * self.ratio**2 * square
        return self.level * (1 + damping) / ((1 - square) ** 2 + damping)


@dataclass(frozen=True)
class Tabulated:
    """Straight between its points on log-log axes, and zero outside them or next to a point that is zero."""

    kind: ClassVar[str] = "table"
    hz: Floats
    psd: Floats

    def density(self, hz: Floats) -> Floats:
        right = np.clip(np.searchsorted(self.hz, hz), 1, len(self.hz) - 1)
        low, high = self.psd[right - 1], self.psd[right]
        inside = (self.hz[0] <= hz) & (hz <= self.hz[-1]) & (low > 0) & (high > 0)
        with np.errstate(all="ignore"):
            share = np.log(hz / self.hz[right - 1]) / np.log(self.hz[right] / self.hz[right - 1])
            return np.where(inside, low * (high / low) ** share, 0.0)


Spectrum: TypeAlias = White | KanaiTajimi | Tabulated
SPECTRA: dict[str, type[Spectrum]] = {spectrum.kind: spectrum for spectrum in (White, KanaiTajimi, Tabulated)}
