"""Sizes placements whose problem has limits, several cases, a catalogue or masses to optimise."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.criteria.criterion import REPORTED, SOUGHT
from damp_hpc.errors import AbandonedError, InputError
from damp_hpc.optimizers.catalogue import best_in_catalogue
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.recorded import Recorded
from damp_hpc.settings import CONSTRAINED_METHOD, RECORDS_ENGINE, Settings, Status
from damp_hpc.sizing.guides import with_shares
from damp_hpc.sizing.limits_descent import Descents, Ending
from damp_hpc.sizing.outcomes import Outcomes
from damp_hpc.sizing.solver import Checkpoint, carry_on
from damp_hpc.sizing.starts import automatic_starts, region_of

# For a row, and for a thorough solve: the starts, the time by the criteria's cost model after which no further one is
# begun, and the solves that a catalogue may take.
_STARTS, _SECONDS, _NODES = (5, 40), (1.0, 8.0), (100, 1500)
# No further start is tried after so many that all agree, with dashpots alone; or once so many have found the best.
_AGREEING, _CONFIRMING = 4, 6
_BETTER = 1e-5
_LABORIOUS = 1.0  # seconds


class _Sized(NamedTuple):
    found: Ending
    start: Floats
    iterations: int
    evaluations: int
    notes: dict[str, str]


class LimitsSolver:
    """It serves like `Solver`, by SLSQP on the criteria of the plan's cases."""

    compiled = False

    def __init__(self, plan: Plan) -> None:
        assert plan.cases is not None
        recorded = any(isinstance(plan.cases.loads[number].form, Recorded) for number in plan.cases.designed)
        own = {"method": CONSTRAINED_METHOD, "engine": RECORDS_ENGINE if recorded else "frequency"}
        for key, value in own.items():
            if (given := getattr(plan.settings, key)) not in (value, getattr(Settings, key)):
                raise InputError(
                    f"the {given} {key} cannot serve this problem: it takes one sum of squares, with no limit, "
                    "scenario, harmonic load, record, catalogue or optimised mass. Leave the method and the engine at "
                    "their defaults"
                )
        self.settings = plan.settings.overridden(**own)
        self._recorded = recorded
        self._plan, self.cases, self.variables = plan, plan.cases, plan.variables
        self.model = with_shares(plan.cases, plan.model)
        self.region = region_of(self.model, self.variables, self.model.devices.at(plan.candidates.first))
        self.thorough_starts = min(_STARTS[1], 4 + 6 * self.variables.size)
        self._known: dict[bytes, _Sized] = {}  # the thorough solves, which most rounds of a search end with alike

    @cached_property
    def seconds(self) -> float:
        """The time of one placement, by the criteria's fixed cost model."""
        placement = self._plan.candidates.first
        descents = self._descents(placement, carry_on)
        descents.placed(descents.region.clipped(self._starts(placement, 1)[0]))
        return descents.placed.assessment.seconds * (4 + self.variables.size)

    @property
    def laborious(self) -> bool:
        """Whether records make each placement so slow that a search must try few."""
        return self._recorded and self.seconds > _LABORIOUS

    def for_dampers(self, dampers: Ints) -> "LimitsSolver":
        """A solver for placements of these dampers alone."""
        present, plan = np.isin(np.arange(len(self.variables.group)), dampers), self._plan
        variables, candidates = self.variables.of_dampers(present), plan.candidates.of_dampers(present)
        return LimitsSolver(
            replace(plan, variables=variables, candidates=candidates, cases=self.cases.of_dampers(present))
        )

    def forget(self) -> None:
        """Nothing that it keeps changes a result."""

    def load_kernels(self) -> None:
        _ = self.seconds

    def _starts(self, placement: Ints, count: int) -> Floats:
        starts = automatic_starts(self.model, self.variables, placement[None], count)[0]
        starts[:, : self.variables.coefficients] *= self.variables.by_coefficient(self.cases.like_nu(placement))
        return np.asarray(starts)

    def _descents(self, placement: Ints, checkpoint: Checkpoint, tolerance: float = SOUGHT) -> Descents:
        own = self.cases, self._plan.model, self.variables, placement
        return Descents(*own, self.settings.max_iter, checkpoint, tolerance)

    def evaluate(self, placement: Ints, unknowns: Floats) -> tuple[float, Floats]:
        """f and its gradient, whether or not the limits are met. Where pieces tie, it is the gradient of one."""
        return self._descents(placement, carry_on, REPORTED).evaluate(unknowns)

    def solve(
        self,
        placements: Ints,
        starts: Floats,
        checkpoint: Checkpoint = carry_on,
        tolerant: bool = False,
        thorough: bool = False,
    ) -> Outcomes:
        """As `Solver.solve`. A row that cannot meet its limits holds the design with the least utilisation."""
        given = np.pad(starts, ((0, 0), (0, self.variables.size - starts.shape[1])), constant_values=np.nan)
        rows = Outcomes.pending(given)
        for row, placement in enumerate(placements):
            try:
                self._solve_row(placement, rows, row, checkpoint, thorough)
            except AbandonedError:
                break
            except (ArithmeticError, ValueError) as error:
                if not tolerant:
                    raise
                rows.status[row] = Status.error
                rows.note(row, "error", f"{type(error).__name__}: {error}")
        return rows

    def _solve_row(self, placement: Ints, rows: Outcomes, row: int, checkpoint: Checkpoint, thorough: bool) -> None:
        key = placement.tobytes() + rows.start[row].tobytes()
        sized = (thorough and self._known.get(key)) or self._sized(placement, rows.start[row], checkpoint, thorough)
        if thorough:
            self._known[key] = sized
        found, rows.start[row], rows.n_iter[row], rows.n_eval[row], notes = sized
        rows.unknowns[row], rows.status[row] = found.unknowns, _status(found)
        rows.f[row] = np.inf if rows.status[row] == Status.infeasible else found.f
        rows.utilisation[row], rows.residual[row], rows.price[row] = found.reached, found.residual, found.budget_price
        rows.gradient[row], rows.pressure[row] = np.nan if found.gradient is None else found.gradient, found.pressure
        for kind, text in notes.items():
            rows.note(row, kind, text)

    def _sized(self, placement: Ints, given: Floats, checkpoint: Checkpoint, thorough: bool) -> _Sized:
        """From the `given` start, or from the automatic ones."""
        descents = self._descents(placement, checkpoint)
        region, placed, tuned = descents.region, descents.placed, bool(len(self.variables.sprung))
        of_modes = any(own.read.of == "mode" for own in self.cases.asked)
        count = (
            self.thorough_starts
            if thorough
            else _STARTS[0]
            if tuned
            else 3
            if placed.objective.many_minima or of_modes
            else 1
        )
        starts = self._starts(placement, count)
        starts = np.where(starts > 0, starts, 0.03 * starts[0])  # a mode may have no damping at all
        starts = (
            starts
            if np.isnan(given[0]) and (region.lower < region.upper).any()
            else np.where(np.isnan(given), starts[:1], given)
        )

        endings, better = list[Ending](), max(_BETTER, placed.assessment.precision)
        for start in starts:
            endings.append(descents.from_start(start, region.lower, region.upper))
            scores = [own.score for own in endings]
            found_best = sum(own <= min(scores) * (1 + 10 * better) < np.inf for own in scores)
            agreed = found_best >= (_AGREEING if found_best == len(scores) and not tuned else _CONFIRMING)
            if agreed or min(scores) == 0 or placed.assessment.seconds > _SECONDS[thorough]:
                break
        best = next(i for i, own in enumerate(endings) if own.score <= min(scores) * (1 + better))
        found, closed = endings[best], True
        if self.variables.catalogues and np.isfinite(found.score):
            box = region.lower, region.upper, self.variables.catalogues
            listed, closed = best_in_catalogue(descents.from_start, found, *box, _NODES[thorough])
            assert isinstance(listed, Ending)
            found = listed

        notes = {}
        if thorough and not closed:
            notes["catalogue"] = "the catalogue has too many combinations to rule out a slightly better one"
        if _status(found) == Status.unstable:
            notes["unstable"] = "never stable: in some case, a motion that counts is damped by nothing"
        return _Sized(found, region.clipped(starts[best]), descents.iterations, placed.evaluations, notes)


def _status(found: Ending) -> Status:
    if np.isnan([found.f, found.utilisation]).any():
        return Status.error
    if found.score == np.inf:
        return Status.unstable
    if not found.converged:
        return Status.max_iter
    if found.stalled:
        return Status.stalled
    return Status.converged if found.utilisation <= 1 else Status.infeasible
