"""The places where loads act and responses are read, seen from the modes."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from damp_hpc.common.arrays import Floats, Ints


@dataclass(frozen=True)
class Probes:
    """The part of an `Excitation` that has places of its own. Its *probes* are its forces, then its responses.

    The share of an absolute acceleration that the modes miss follows the ground up to the frequency `cutoff`.
    """

    shapes: Floats  # probes × modes
    flexibility: Floats  # probes × probes: the residual flexibility, as in `ResidualModes`
    coupling: Floats  # probes × candidates: the residual flexibility between them
    # dᵀι, whose last axis is the candidates: how far each moves when all moves with the ground; 0 under forces.
    carried: Floats
    cutoff: float

    def at(self, placement: Ints) -> Self:
        return replace(self, coupling=self.coupling[:, placement], carried=self.carried[..., placement])

    def with_fewer_modes(self, omega: Floats, count: int, dropped: Floats, residual_omega: float) -> Self:
        own = self.shapes[:, count:] / omega[count:]
        return replace(
            self,
            shapes=self.shapes[:, :count],
            flexibility=self.flexibility + own @ own.T,
            coupling=self.coupling + own @ dropped.T,
            cutoff=residual_omega,
        )

    def scaled(self, stiffness: float, mass: float) -> Self:
        flexibility, coupling = self.flexibility / stiffness, self.coupling / stiffness
        shapes, cutoff = self.shapes / mass**0.5, self.cutoff * (stiffness / mass) ** 0.5
        return replace(self, shapes=shapes, flexibility=flexibility, coupling=coupling, cutoff=cutoff)

    def beside(self, shapes: Floats, flexibility: Floats) -> tuple[Floats, Floats]:
        whole = np.block([[flexibility, self.coupling.T], [self.coupling, self.flexibility]])
        return np.vstack([shapes, self.shapes]), whole

    def on_shapes(self, shapes: Floats) -> Self:
        return replace(self, shapes=shapes, flexibility=0 * self.flexibility, coupling=0 * self.coupling)
