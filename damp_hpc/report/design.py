"""The best placement of a sweep, and what is computed afresh about it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damp_hpc.arrays import Bools, Floats
from damp_hpc.engines.choice import Engines
from damp_hpc.errors import InputError
from damp_hpc.placement.damping_ratios import OVERDAMPED, damping_ratios
from damp_hpc.placement.decay import Decay, energy_decay
from damp_hpc.placement.objective import PlacementObjective
from damp_hpc.placement.solver import Solver
from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.report.geometry import Sites, time_unit
from damp_hpc.report.wording import damper_names
from damp_hpc.results.reader import ResultsFile
from damp_hpc.settings import Settings


@dataclass(frozen=True)
class Scaling:
    """f as one coefficient runs through the design's `factors` times its optimum, and the others stay."""

    name: str
    f: Floats
    allowed: Bools  # within the study's bounds


class Design:
    """`nu` has one value for each damper. An f is +∞ where unstable, and NaN where no engine is accurate."""

    def __init__(self, results: ResultsFile) -> None:
        found = results.best(1)
        if not found:
            raise InputError(f"{results.path} has no converged row, so there is no best placement")
        self.best, self.coefficients = found[0], results.plan.coefficients
        self.sites = Sites.of_row(results, self.best.row)
        self.time_unit = time_unit(results.header)
        self.model = results.plan.model.at(self.sites.candidates)
        self.f, self.nu = self.best.f, self.best.nu[self.coefficients.group]
        self.names = [damper_names([damper]) for damper in range(len(self.nu))]
        self.system = self.model.system(np.arange(len(self.nu)))
        self.factors = np.exp2(np.linspace(-2, 2, 25 if self.coefficients.count <= 4 else 9))

    @cached_property
    def ratios(self) -> Floats:
        """2 × chosen modes: the damping ratios before and after."""
        return np.array([damping_ratios(self.system, nu) for nu in (0 * self.nu, self.nu)])

    @property
    def made_overdamped(self) -> Bools:
        before, after = self.ratios > OVERDAMPED
        return after & ~before

    @cached_property
    def decay(self) -> Decay | None:
        return energy_decay(self.system, self.nu)

    @cached_property
    def _objective(self) -> PlacementObjective:
        count = len(self.nu)
        apart = Coefficients(np.arange(count), np.zeros(count), np.full(count, np.inf))
        engine = Engines(self.model, count).choose("auto", "spg", 1)
        return Solver(self.model, apart, Settings(engine=engine)).objective(apart.group)

    @cached_property
    def scalings(self) -> list[Scaling]:
        """One for each coefficient but those at 0, which no factor moves."""
        found, coefficients = [], self.coefficients
        for i in np.flatnonzero(self.best.nu):
            own, values = coefficients.group == i, self.best.nu[i] * self.factors
            f = np.array([self._objective(np.where(own, value, self.nu)).f for value in values])
            allowed = (coefficients.lower[i] <= values) & (values <= coefficients.upper[i])
            found.append(Scaling(self.sharing(int(i)), f, allowed))
        return found

    @cached_property
    def losses(self) -> Floats:
        """f without each damper in turn."""
        return np.array([self._objective(nu).f for nu in self.nu * (1 - np.eye(len(self.nu)))])

    def sharing(self, coefficient: int) -> str:
        """The names of the dampers that have this coefficient."""
        return damper_names(np.flatnonzero(self.coefficients.group == coefficient).tolist())
