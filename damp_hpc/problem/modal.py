"""A design problem in modal form: all that the engines and the workers ever see of it."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.devices.table import Devices
from damp_hpc.model.beam_flexibility import StaticFlexibility
from damp_hpc.problem.excitation import Excitation, FreeVibration
from damp_hpc.problem.system import System


@dataclass(frozen=True)
class ResidualModes:
    """The residual flexibility of the modes that were cut off or have no mass, as modes at one high frequency.

    `flexibility` is candidates × candidates, or only its diagonal. The diagonal is enough for one damper. For several,
    `static` then gives the whole structure's flexibility, from which that of the kept modes is subtracted.
    """

    omega: float
    gamma: float
    flexibility: Floats
    static: StaticFlexibility | None = None

    @property
    def diagonal(self) -> Floats:
        return self.flexibility if self.flexibility.ndim == 1 else self.flexibility.diagonal()


@dataclass(frozen=True)
class ModalModel:
    """The modes, seen from the candidate places. A placement is an array of candidate numbers, from 0."""

    omega: Floats
    gamma: Floats
    chosen: Ints  # the modes in the objective, from 0, ascending
    shapes: Floats  # candidates × modes
    devices: Devices  # the device that would stand at each candidate
    residual: ResidualModes | None = None
    truncated: bool = False
    excitation: Excitation = FreeVibration()  # noqa: RUF009

    @property
    def plain(self) -> bool:
        """Whether this is the problem of Li and Tisseur: the energy criterion, with bare dashpots."""
        return isinstance(self.excitation, FreeVibration) and self.devices.bare

    @property
    def energy_before(self) -> float:
        """The energy criterion with internal damping alone."""
        omega, gamma = self.omega[self.chosen], self.gamma[self.chosen]
        return float(np.mean(1.0 / gamma + gamma / (4.0 * omega**2))) if gamma.all() else np.inf

    @property
    def least_energy(self) -> float:
        """The floor that no bare dashpots can pass (Cox, Nakić, Rittmann and Veselić 2004), or else NaN."""
        return float(np.mean(1.0 / self.omega[self.chosen])) if self.plain else math.nan

    @cached_property
    def spectrum(self) -> tuple[Floats, Floats]:
        """ω and γ of the kept modes, then of the residual modes."""
        if self.residual is None:
            return self.omega, self.gamma
        return np.append(self.omega, self.residual.omega), np.append(self.gamma, self.residual.gamma)

    @cached_property
    def compliance(self) -> Floats:
        """Each candidate's static compliance Σ_j (r_j/ω_j)²: over the chosen modes, then over everything."""
        chosen = self.shapes[:, self.chosen] / self.omega[self.chosen]
        whole = np.einsum("pj,pj,j->p", self.shapes, self.shapes, self.omega**-2.0)
        if self.residual:
            whole += self.residual.diagonal
        return np.array([np.einsum("pj,pj->p", chosen, chosen), whole])

    def residual_flexibility(self, first: Ints, second: Ints) -> Floats:
        """Between these candidates, pair by pair and with broadcasting."""
        residual = self.residual
        if residual is None:
            return np.zeros(np.broadcast_shapes(first.shape, second.shape))
        if residual.flexibility.ndim == 2:
            return residual.flexibility[first, second]
        if residual.static is None:
            return np.where(first == second, residual.flexibility[first], np.nan)
        kept = np.einsum("...j,...j->...", self.shapes[first] / self.omega**2, self.shapes[second])
        return np.asarray(residual.static.between(first, second) - kept)

    def at(self, placement: Ints) -> "PlacedModel":
        residual = self.residual and ResidualModes(
            self.residual.omega, self.residual.gamma, self.residual_flexibility(placement[:, None], placement)
        )
        own = self.shapes[placement], self.devices.at(placement), residual, self.truncated
        return PlacedModel(self.omega, self.gamma, self.chosen, *own, self.excitation.at(placement))

    def system(self, placement: Ints) -> System:
        """This placement, with the residual flexibility factored into as many extra modes as it needs."""
        omega, gamma, k, excitation = self.omega, self.gamma, len(placement), self.excitation.at(placement)
        among = self.residual_flexibility(placement[:, None], placement)
        shapes, flexibility = excitation.beside(self.shapes[placement], among)
        if self.residual:
            size = np.sqrt(np.maximum(shapes**2 @ omega**-2.0 + flexibility.diagonal(), np.finfo(float).tiny))
            values, vectors = np.linalg.eigh(flexibility / size / size[:, None])
            real = values > 1e-14
            shapes = np.hstack([shapes, self.residual.omega * size[:, None] * vectors[:, real] * np.sqrt(values[real])])
            omega = np.append(omega, np.full(np.count_nonzero(real), self.residual.omega))
            gamma = np.append(gamma, np.full(np.count_nonzero(real), self.residual.gamma))
        z = np.zeros(len(omega))
        z[self.chosen] = 0.5 / len(self.chosen)
        R = np.ascontiguousarray(shapes[:k].T)
        return System(omega, gamma, z, R, self.devices.at(placement), excitation.on_shapes(shapes[k:]))


class PlacedModel(ModalModel):
    """The modes, seen from the dampers of one placement: those are its only candidates."""

    @property
    def dampers(self) -> Ints:
        """Its one placement."""
        return np.arange(len(self.shapes))

    def scaled(self, stiffness: float, mass: float = 1.0) -> "PlacedModel":
        """With K and M times these factors. The damping ratios stay."""
        factor, residual = math.sqrt(stiffness / mass), self.residual
        if residual:
            residual = ResidualModes(residual.omega * factor, residual.gamma * factor, residual.flexibility / stiffness)
        own = self.omega * factor, self.gamma * factor, self.chosen, self.shapes / mass**0.5, self.devices, residual
        return PlacedModel(*own, self.truncated, self.excitation.scaled(stiffness, mass))

    def with_fewer_modes(self, count: int, residual_omega: float) -> "PlacedModel":
        """Only the lowest `count` modes, with the others' flexibility moved to residual modes at `residual_omega`.

        Their γ is extrapolated as ω^p, with p fitted to the two highest frequencies.
        """
        omega, gamma = (values[-2:] for values in self.spectrum)
        power = 1.0
        if gamma.all() and omega[-1] > 1.000001 * omega[0]:
            power = float(np.clip(math.log(gamma[-1] / gamma[0]) / math.log(omega[-1] / omega[0]), 0, 2))
            if not self.truncated and min(power, abs(power - 1)) > 1e-6:
                power = 2.0  # αM + βK, of which only βK acts on massless DOFs
        residual_gamma = max(gamma[-1] * (residual_omega / omega[-1]) ** power, 1e-9 * residual_omega)
        dropped = self.shapes[:, count:] / self.omega[count:]
        flexibility = self.residual_flexibility(self.dampers[:, None], self.dampers) + dropped @ dropped.T
        residual = ResidualModes(residual_omega, residual_gamma, flexibility)
        chosen = self.chosen[self.chosen < count] if self.chosen[0] < count else np.zeros(1, dtype=np.int64)
        kept = self.omega[:count], self.gamma[:count], chosen, self.shapes[:, :count]
        excitation = self.excitation.with_fewer_modes(self.omega, count, dropped, residual_omega)
        return PlacedModel(*kept, self.devices, residual, True, excitation)
