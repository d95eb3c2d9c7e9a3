"""One placement under limits, from one start: first to within the limits, then to the least f there."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.criteria.assessment import situations_of
from damp_hpc.optimizers.program import Found
from damp_hpc.optimizers.region import Region
from damp_hpc.optimizers.scaling import Scaling
from damp_hpc.optimizers.slsqp import minimise
from damp_hpc.problem.cases import Cases
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.variables import Variables
from damp_hpc.sizing.case_program import CaseProgram, PlacedCases, mass_row
from damp_hpc.sizing.guides import Pressure, pressure_of
from damp_hpc.sizing.objectives import OBJECTIVES, TOTAL_MASS, TOTAL_NU, Objective
from damp_hpc.sizing.starts import natural_size, region_of

# Multiples of a dashpot's natural size: the least ν that is evaluated, and the most that is tried. That locks it.
_LEAST_NU, _MOST_NU = 1e-9, 1e5
# A relative change in a value that is far above what the least ν makes where the structure has any damping.
_MATTERS = 1e-4
# A start whose utilisation is under this factor shrinks by it, up to so often.
_SHRINK, _SHRINKINGS = 0.05, 4
# From a start with a utilisation under the first, f is lowered at once. Getting within the limits ends at the second.
# That comes first because SLSQP takes hundreds of steps to give up on limits that cannot be met.
_NEAR, _WITHIN = 1.001, 0.98
# The change in ln κ for a unit step. A tuned device is far more sensitive to its spring than to its other sizes.
_SPRING_STEP = 0.3


@dataclass(frozen=True)
class Ending(Found):
    """`Found`, with what the multipliers say. `reached` is the largest utilisation, even if it is no constraint."""

    reached: float = np.nan
    gradient: Floats | None = None
    residual: float = np.nan
    budget_price: float = 0.0
    pressure: Pressure | None = None
    stalled: bool = False


class Descents:
    """The minima of one placement, from any start and within any bounds. They share the work on its cases."""

    def __init__(
        self,
        cases: Cases,
        model: ModalModel,
        variables: Variables,
        placement: Ints,
        max_iter: int,
        checkpoint: Callable[[], None],
        tolerance: float,
    ) -> None:
        self.variables, self._max_iter, devices = variables.at(placement), max_iter, model.devices.at(placement)
        self.region = region_of(model, self.variables, devices)
        self._natural = natural_size(model, self.variables, placement)
        self._natural[: variables.coefficients] *= variables.by_coefficient(cases.like_nu(placement))
        self._least_nu = _LEAST_NU * self._natural[: variables.coefficients]
        least_nu = self._least_nu[variables.group]
        situations = situations_of(cases, model, placement)
        self.placed = PlacedCases(cases, situations, self.variables, least_nu, checkpoint, tolerance)
        self._dashpots = np.isin(np.arange(variables.size), np.setdiff1d(variables.group, variables.sprung))
        self._masses, fixed = mass_row(variables, devices)
        self._mass_budget = variables.mass_budget - fixed
        self._reference = np.ones(variables.size)
        self._reference[variables.masses] = variables.by_coefficient(devices.inertia)[variables.weighed]
        self.iterations = 0

    def evaluate(self, unknowns: Floats) -> tuple[float, Floats]:
        """As `LimitsSolver.evaluate`."""
        program = CaseProgram(self.placed, self.placed.objective, unknowns <= 0)
        shape, (costs, slopes, _, _) = program.settle(unknowns), program(unknowns)
        tops = shape.tops(costs)
        worst = shape.spread[np.argmax(np.bincount(shape.sum_of, shape.weight * costs[tops] ** shape.power))]
        with np.errstate(invalid="ignore"):
            return shape(costs), worst * shape.power * costs[tops] ** (shape.power - 1) @ slopes[tops]

    def from_start(self, start: Floats, lower: Floats, upper: Floats) -> Ending:
        """The minimum within these bounds. A dashpot that only its own stroke holds back is tried without, too."""
        found = self._within_limits(start, lower, upper)
        placed, tried = self.placed, set[int]()
        while (placed.moving >= 0).any() and np.isfinite(found.reached):
            program = CaseProgram(placed, placed.objective, upper <= 0)
            program.settle(found.unknowns)
            uses = program.utilisations(found.unknowns)
            governing = placed.moving[uses > 0.999 * min(max(found.reached, 1e-300), 1.0)]
            if not (left := [i for i in np.unique(governing).tolist() if i >= 0 and not lower[i] and i not in tried]):
                break
            tried.add(weakest := min(left, key=lambda i: found.unknowns[i]))
            without = np.where(np.arange(len(upper)) == weakest, 0.0, upper)
            if (other := self._within_limits(found.unknowns, lower, without)).score <= found.score:
                found, upper = other, without
        if tried and found.utilisation > 1:  # each dashpot that is left out may overload the others, until none is left
            none = np.where(np.isin(np.arange(len(upper)), placed.moving) & (lower == 0), 0.0, upper)
            found = min(found, self._within_limits(found.unknowns, lower, none), key=lambda own: own.score)
        return found

    def _within_limits(self, start: Floats, lower: Floats, upper: Floats) -> Ending:
        objective, region = self.placed.objective, self.region
        if region.cost @ lower > region.budget * (1 + 1e-14):
            return Ending(lower, np.inf, np.inf)
        upper = np.where(self._dashpots, np.minimum(upper, np.maximum(lower, _MOST_NU * self._natural)), upper)
        scaling, start = self._scaling(lower, upper), self._affordable(start, lower, upper)
        if not objective.constrained or not len(self.placed.limited) or not scaling.top.any():
            return self._descend(objective, start, scaling)
        program = CaseProgram(self.placed, objective, upper <= 0)
        program.settle(start)
        for _ in range(_SHRINKINGS * (objective.total == TOTAL_NU)):
            # Far inside the limits, the least Σν is too small for steps of the natural size to find.
            if program.utilisations(start).max() < _SHRINK:
                start = np.where(self._dashpots, lower + _SHRINK * (start - lower), start)
                scaling = replace(scaling, shift=np.where(self._dashpots, _SHRINK, 1.0) * scaling.shift)
        near = program.utilisations(start).max() < _NEAR
        if not near or (found := self._descend(objective, start, scaling)).utilisation > 1:
            nearest = self._descend(OBJECTIVES["worst"], start, scaling, _WITHIN)
            if not nearest.f <= 1:
                return replace(nearest, utilisation=nearest.f)
            found = self._descend(objective, nearest.unknowns, scaling)
        if found.gradient is None:
            return found
        # A total that could be lower is at a minimum only on a limit.
        total = {TOTAL_NU: self.region.cost, TOTAL_MASS: self._masses, None: 0 * lower}[objective.total]
        stalled = bool(found.reached < 0.99 and total @ found.unknowns > 1.01 * total @ lower)
        return replace(found, utilisation=found.reached, stalled=stalled)

    def _affordable(self, start: Floats, lower: Floats, upper: Floats) -> Floats:
        """The start within the bounds and both budgets. An optimised mass keeps its tuning as far as it can."""
        start, sizes = start.copy(), self.variables.sources[:, self.variables.sources[2] >= 0]
        start[sizes] = start[sizes] * (np.clip(start, lower, upper)[sizes[1]] / start[sizes[1]])
        lighter = Region(lower, upper, self._masses, self._mass_budget).clipped(start)
        for row in self.variables.sources[:2]:
            own = (self.variables.sources[2] >= 0) & (row >= 0)
            start[row[own]] = start[row[own]] * (lighter / np.maximum(start, 1e-300))[self.variables.sources[2, own]]
        start[self.variables.masses] = lighter[self.variables.masses]
        return replace(self.region, lower=lower, upper=upper).clipped(start)

    def _scaling(self, lower: Floats, upper: Floats) -> Scaling:
        variables, region = self.variables, self.region
        typical = np.minimum(np.minimum(self._natural, upper - lower), region.budget / len(variables.group))
        shift = np.where(self._dashpots | (lower <= 0), 0.3 * typical, lower)
        step, follows = np.ones(len(lower)), np.full(len(lower), -1)
        step[variables.coefficients : variables.masses.start] = _SPRING_STEP
        for row in variables.sources[:2]:  # but not one that has a bound of the user's, which must stay as it is
            own = (row >= 0) & (variables.sources[2] >= 0)
            follows[row[own]] = variables.sources[2, own]
        follows[variables.bounded | (lower != region.lower) | (upper != region.upper)] = -1
        return Scaling(lower, upper, np.where(shift > 0, shift, 1.0), step, follows, self._reference)

    def _as_evaluated(self, found: Found, program: CaseProgram, upper: Floats) -> Found:
        """The design with the least ν that is evaluated in place of a smaller one, wherever that lowers a value.

        It does on a structure with no damping of its own. If the bounds forbid that ν, the design has no values.
        """
        x, (values, slopes) = found.unknowns, program.pieces(found.unknowns)
        raised = np.where(np.arange(len(x)) < len(self._least_nu), np.maximum(x, np.resize(self._least_nu, len(x))), x)
        gains, uses = np.maximum(-slopes[:-2], 0.0) * (raised - x), slice(len(self.placed.labels), len(values) - 2)
        needed = (values[uses] <= 1) & (values[uses] + 2 * gains[uses].sum(axis=1) > 1)
        matters = (gains > _MATTERS * values[:-2, None]).any(axis=0) | gains[uses][needed].any(axis=0)
        if not matters.any():
            return found
        if (raised > upper)[matters].any():
            return replace(found, f=np.inf, utilisation=np.inf)
        x = np.where(matters, raised, x)
        return replace(found, unknowns=x, f=program.settle(x)(program(x).costs))

    def _descend(self, objective: Objective, start: Floats, scaling: Scaling, enough: float = -np.inf) -> Ending:
        program = CaseProgram(self.placed, objective, scaling.upper <= 0)
        totals = np.array([self.region.budget, self._mass_budget])
        binding = (totals > 0) & (totals < np.inf)
        budgets = np.array([self.region.cost, self._masses])[binding] / totals[binding, None]
        found, multipliers = minimise(program, start, scaling, budgets, self._max_iter, enough)
        self.iterations += found.iterations
        if not np.isfinite(found.score) or (found.f <= enough and np.isfinite(enough)):
            return Ending(**vars(found), reached=np.inf if found.f == np.inf else np.nan)

        found = self._as_evaluated(found, program, scaling.upper)
        x, own = found.unknowns, slice(self.variables.coefficients)
        pieces, inside = program(x), ((scaling.lower < x) & (x < scaling.upper) & self._dashpots)[own]
        uses = program.utilisations(x)
        gradient = found.f * (multipliers.costs / np.maximum(pieces.costs, 1e-300)) @ pieces.cost_slopes
        price = found.f * multipliers.budgets[0] / totals[0] if binding[0] else 0.0
        pressure = pressure_of(program, x, multipliers, inside)
        reached = float(uses.max()) if len(uses) else np.nan
        more = reached, gradient, multipliers.residual, price, pressure
        return Ending(x, found.f, found.utilisation, found.converged, found.iterations, *more)
