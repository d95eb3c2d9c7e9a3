"""A design problem in modal form: all that the engines and the workers ever see of it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.model.beam_flexibility import StaticFlexibility
from damp_hpc.problem.devices import Devices
from damp_hpc.problem.loads import ModalLoad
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
    load: ModalLoad | None = None

    @property
    def plain(self) -> bool:
        """Whether this is the problem of Li and Tisseur: the energy criterion, with bare dashpots."""
        return self.load is None and self.devices.bare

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

    def at(self, placement: Ints) -> "ModalModel":
        """The model whose candidates are this placement's dampers."""
        residual, load = self.residual, self.load and self.load.at(placement)
        if residual:
            residual = ResidualModes(
                residual.omega, residual.gamma, self.residual_flexibility(placement[:, None], placement)
            )
        return replace(
            self, shapes=self.shapes[placement], devices=self.devices.at(placement), residual=residual, load=load
        )

    def with_fewer_modes(self, count: int, residual_omega: float) -> "ModalModel":
        """Only the lowest `count` modes, with the others' flexibility moved to residual modes at `residual_omega`.

        Their γ is extrapolated as ω^p, with p fitted to the two highest frequencies. Call it on the result of `at`.
        """
        omega, gamma = (values[-2:] for values in self.spectrum)
        power = 1.0
        if gamma.all() and omega[-1] > 1.000001 * omega[0]:
            power = float(np.clip(math.log(gamma[-1] / gamma[0]) / math.log(omega[-1] / omega[0]), 0, 2))
            if not self.truncated and min(power, abs(power - 1)) > 1e-6:
                power = 2.0  # αM + βK, of which only βK acts on massless DOFs
        residual_gamma = max(gamma[-1] * (residual_omega / omega[-1]) ** power, 1e-9 * residual_omega)
        dropped, places = self.shapes[:, count:] / self.omega[count:], np.arange(len(self.shapes))
        flexibility = self.residual_flexibility(places[:, None], places) + dropped @ dropped.T
        if load := self.load:
            probes = load.shapes[:, count:] / self.omega[count:]
            load = replace(
                load,
                shapes=load.shapes[:, :count],
                flexibility=load.flexibility + probes @ probes.T,
                coupling=load.coupling + probes @ dropped.T,
                cutoff=residual_omega,
            )
        residual = ResidualModes(residual_omega, residual_gamma, flexibility)
        kept = self.omega[:count], self.gamma[:count], self.chosen, self.shapes[:, :count]
        return ModalModel(*kept, self.devices, residual, True, load)

    def system(self, placement: Ints) -> System:
        """This placement, with the residual flexibility factored into as many extra modes as it needs."""
        omega, gamma, k = self.omega, self.gamma, len(placement)
        load = self.load and self.load.at(placement)
        shapes = np.vstack([self.shapes[placement], load.shapes]) if load else self.shapes[placement]
        if self.residual:
            flexibility = self.residual_flexibility(placement[:, None], placement)
            if load:
                flexibility = np.block([[flexibility, load.coupling.T], [load.coupling, load.flexibility]])
            size = np.sqrt(np.maximum(shapes**2 @ omega**-2.0 + flexibility.diagonal(), np.finfo(float).tiny))
            values, vectors = np.linalg.eigh(flexibility / size / size[:, None])
            real = values > 1e-14
            shapes = np.hstack([shapes, self.residual.omega * size[:, None] * vectors[:, real] * np.sqrt(values[real])])
            omega = np.append(omega, np.full(np.count_nonzero(real), self.residual.omega))
            gamma = np.append(gamma, np.full(np.count_nonzero(real), self.residual.gamma))
        z = np.zeros(len(omega))
        z[self.chosen] = 0.5 / len(self.chosen)
        load = load and replace(load, shapes=shapes[k:], flexibility=0 * load.flexibility, coupling=0 * load.coupling)
        return System(omega, gamma, z, np.ascontiguousarray(shapes[:k].T), self.devices.at(placement), load)
