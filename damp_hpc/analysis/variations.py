"""f of designs near the recommended one: other coefficients, a damper lost, another budget, a detuned structure.

An f is +∞ where some mode never comes to rest, and NaN where no engine is accurate.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.common.arrays import Bools, Floats, Ints
from damp_hpc.engines.choice import Engines
from damp_hpc.problem.modal import PlacedModel
from damp_hpc.problem.variables import Variables
from damp_hpc.settings import Settings, Status
from damp_hpc.sizing.objective import PlacementObjective
from damp_hpc.sizing.solver import Solver

# With more coefficients than this, they are scaled all together; with more dampers, only so many are lost in turn.
MOST_SCALED, MOST_LOST = 8, 12
# The structure's frequencies, as multiples of the model's.
DETUNINGS = np.arange(90, 110.1, 1.25) / 100


@dataclass(frozen=True)
class Scaling:
    """f as some coefficients run through `Variations.factors` times their optimum, and the others stay."""

    name: str
    f: Floats
    allowed: Bools  # within the study's bounds and budget


@dataclass(frozen=True)
class Losses:
    """f without each of these `dampers`."""

    dampers: Ints
    f: Floats


@dataclass(frozen=True)
class BudgetCurve:
    """For each `total`, the least f at the same places, and how much of the total that design uses."""

    total: Floats
    f: Floats
    used: Floats


class Variations:
    """Of a design with no cases. Each is computed on first use.

    What varies has the `title` f. It has the `value` of the design itself, and is `before` without the devices.
    """

    def __init__(self, best: Design) -> None:
        self.best, self.title, self.value, self.before = best, f"f ({best.captions.f_unit})", best.f, best.f_before
        self.factors = np.exp2(np.linspace(-2, 2, 25 if best.variables.coefficients <= 4 else 9))

    @cached_property
    def _objective(self) -> PlacementObjective:
        return _objective_of(self.best.model)

    def _f(self, nu: Floats) -> float:
        return self._objective(np.append(nu, self.best.parameters[len(nu) :])).f

    @cached_property
    def scalings(self) -> list[Scaling]:
        """One for each coefficient but those at 0, which no factor moves; or one for all, if there are many."""
        best, variables, group = self.best, self.best.variables.at(self.best.placement), self.best.variables.group
        scaled = {best.captions.sharing(i): group == i for i in np.unique(group[best.sizes.nu > 0]).tolist()}
        found = []
        for name, own in (scaled if len(scaled) <= MOST_SCALED else {"all dampers": best.sizes.nu > 0}).items():
            nu = np.where(own, self.factors[:, None], 1.0) * best.sizes.nu
            allowed = ((variables.lower[group] <= nu) & (nu <= variables.upper[group])).all(axis=1)
            allowed &= nu.sum(axis=1) <= variables.budget * (1 + 1e-9)
            found.append(Scaling(name, np.array([self._f(row) for row in nu]), allowed))
        return found

    @cached_property
    def losses(self) -> Losses:
        """Of many dampers, only those whose loss f's gradient and Hessian predict to cost the most."""
        best = self.best
        dampers = np.flatnonzero(best.acting)
        if len(dampers) > MOST_LOST:
            point, nu = self._objective(best.parameters), best.sizes.nu[dampers]
            cost = nu**2 * point.hessian().diagonal()[dampers] / 2 - nu * point.gradient[dampers]
            dampers = np.sort(dampers[np.argsort(-cost, kind="stable")[:MOST_LOST]])
        return Losses(dampers, np.array([self._without(damper) for damper in dampers.tolist()]))

    def _without(self, damper: int) -> float:
        """A lost tuned device is taken off whole, with its spring."""
        best, kept = self.best, np.arange(len(self.best.sizes.nu)) != damper
        if not kept.any():
            return best.f_before
        if not best.model.devices.tuned[damper]:
            return self._f(best.sizes.nu * kept)
        others = best.model.at(np.flatnonzero(kept))
        return _objective_of(others)(others.devices.parameters(best.sizes.nu[kept], best.sizes.spring[kept])).f

    @cached_property
    def budget_curve(self) -> BudgetCurve | None:
        """Each point is optimised from the recommended coefficients, scaled to its total.

        None without a budget, and for sizes that were given.
        """
        best, variables = self.best, self.best.variables
        if not best.optimised or not 0 < variables.budget < np.inf:
            return None
        shares = np.array([0.125, 0.25, 0.5, 0.75, 1, 1.5, 2, 3] if len(best.sizes.nu) <= MOST_LOST else [0.5, 1, 2])
        shares = shares[shares * variables.budget >= min(variables.lower[variables.group].sum(), best.sizes.nu.sum())]
        totals = shares * variables.budget
        f, used = np.array(
            [(best.f, best.sizes.nu.sum()) if t == variables.budget else self._spend(t) for t in totals]
        ).T
        return BudgetCurve(totals, f, used)

    def _spend(self, total: float) -> tuple[float, float]:
        """The least f with this budget, and the sum of its coefficients."""
        best, variables, start = self.best, self.best.variables, self.best.unknowns.copy()
        start[: variables.coefficients] *= min(1.0, total / best.sizes.nu.sum()) if best.sizes.nu.any() else 1.0
        f, unknowns = _optimised(best.model, replace(variables, budget=total), start)
        return f, float(unknowns @ variables.cost)

    @cached_property
    def detuned(self) -> list[Design]:
        """The same devices on the structure with its frequencies times `DETUNINGS`. Empty without a tuned device."""
        design, found = self.best, []
        for factor in DETUNINGS.tolist() if len(self.best.variables.tuned) else ():
            model = design.model.scaled(factor**2)
            f = design.f if factor == 1 else _objective_of(model)(design.parameters).f
            found.append(Design(replace(design.plan, model=model), model.dampers, design.unknowns, f))
        return found

    def retuned(self, detuned: Design) -> float:
        """The least f of a detuned structure, with the devices optimised for it from the recommended ones."""
        if detuned.f == self.best.f and self.best.optimised:
            return detuned.f
        return _optimised(detuned.model, self.best.variables, detuned.unknowns)[0]


def _optimised(model: PlacedModel, variables: Variables, start: Floats) -> tuple[float, Floats]:
    """The f and the unknowns reached from this start, or NaN."""
    found = Solver(model, variables, Settings()).solve(model.dampers[None], start[None], tolerant=True)
    if found.status[0] != Status.converged:
        return np.nan, np.full(len(start), np.nan)
    return float(found.f[0]), found.unknowns[0]


def _objective_of(model: PlacedModel) -> PlacementObjective:
    """f of every damper's own ν and κ, with no groups or bounds."""
    count = len(model.shapes)
    tuned = np.flatnonzero(model.devices.tuned)
    apart = Variables(np.arange(count), np.zeros(count), np.full(count, np.inf), tuned=tuned)
    engine = Engines(model, count).choose("auto", "spg", 1)
    return Solver(model, apart, Settings(engine=engine)).objective(apart.group)
