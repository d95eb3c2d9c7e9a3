"""Minimises f for placements on one model."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.common.sharing import among_points
from damp_hpc.criteria.sum_of_squares import SumOfSquares
from damp_hpc.devices.table import Devices
from damp_hpc.engines.choice import Engines
from damp_hpc.engines.frequency.demands import FINE_TARGET, TOLERANCE
from damp_hpc.errors import AbandonedError
from damp_hpc.model.structure import whole_count
from damp_hpc.optimizers.optimality import is_strict_minimum
from damp_hpc.problem.candidates import Candidates
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.variables import Variables
from damp_hpc.settings import Settings, Status
from damp_hpc.sizing.descent import descend
from damp_hpc.sizing.objective import PlacementObjective
from damp_hpc.sizing.outcomes import Outcomes
from damp_hpc.sizing.starts import automatic_starts, further_starts_wanted, natural_size, region_of
from damp_hpc.sizing.tuning import exchanged

if TYPE_CHECKING:
    from damp_hpc.engines.frequency.quadrature import Quadrature

Checkpoint = Callable[[], None]

# A further start must lower f by this share to replace a result.
_BETTER = 1e-6
# A thorough solve tries as many further starts as fit in about this time, by the engines' fixed cost model.
_THOROUGH_SECONDS, _MOST_STARTS = 1.5, 40
# For a row that is solved outside compiled code, so many further starts are enough if all end at its minimum.
_AGREEING = 4


def carry_on() -> None:
    """The checkpoint of work that is never abandoned."""


class Solver:
    """Optimises the unknowns of placements on one model, with the method and engine in `settings`."""

    def __init__(
        self,
        model: ModalModel,
        variables: Variables,
        settings: Settings,
        candidates: Candidates | None = None,
        *,
        keeps_pairs: bool = True,
        whole: "Solver | None" = None,
    ) -> None:
        """It will solve the placements of these `candidates`, or else the one whose dampers are the model's.

        With `keeps_pairs`, the sums for pairs of places stay from one call to the next. A solver for some of the
        dampers of a `whole` one shares its grid, and has no kernel compiled for its own number of dampers.
        """
        self.model, self.variables, self._candidates, self._whole = model, variables, candidates, whole
        self.engines = Engines(model, len(variables.group), self._grid)
        self._total = min(candidates.total, 10**9) if candidates else 1
        self.settings = settings.overridden(engine=self.engines.choose(settings.engine, settings.method, self._total))
        self.compiled = (settings.method, self.settings.engine) == ("newton", "frequency")
        self._undamped = self.engines.takes_undamped(self.settings.engine, settings.method, self._total)
        self._example = candidates.first if candidates else np.arange(self.engines.dampers)
        self.region = region_of(model, variables, model.devices.at(self._example))
        self._recurring = self.engines.dampers if self._total > 1 and keeps_pairs else 1  # as in `PairCache`

    @property
    def _target(self) -> float:
        return 0.9 * TOLERANCE if self._total > 1 else 10 * FINE_TARGET

    @property
    def _last_step(self) -> float:
        """As in `Stopping`. The model errs by the step's square, which among many placements is within `_target`."""
        return min(3e-4, self.settings.tol_step**0.5) * (self._total > 1)

    def _grid(self) -> "Quadrature | None":
        from damp_hpc.sizing.grid_fitting import fitted_grid

        if not self.compiled:
            return None
        if self._whole and self._whole.compiled:
            return self._whole.engines.quadrature
        samples, k = self._example[None], self.engines.dampers
        if self._candidates and self._total > 1:
            count = int(np.clip(min(1000 // k**2, 2 + self._total**0.5 / 5), 2, 24))
            samples = self._candidates.sample(np.random.default_rng(0), count)
        return fitted_grid(self.model, self.variables, self.region, samples, self._target, self._recurring)

    def for_dampers(self, dampers: Ints) -> "Solver":
        """A solver for placements of these dampers alone, by `newton`."""
        present = np.isin(np.arange(self.engines.dampers), dampers)
        assert self._candidates is not None
        settings = Settings(engine="frequency" if self.compiled else "auto")
        own = self.variables.of_dampers(present), settings, self._candidates.of_dampers(present)
        return Solver(self.model, *own, keeps_pairs=False, whole=self)

    def forget(self) -> None:
        """Drop what earlier placements left, so that even the rounding of later ones does not depend on them."""
        self.engines.forget()

    def load_kernels(self) -> None:
        """Compile or load the kernels, on a small model. The many points of a parameter study do without."""
        k = self.engines.dampers
        toy: ModalModel = self.model.at(self._example)
        if self.model.plain:
            toy = ModalModel(np.array([1.0, 2.0]), np.full(2, 0.5), np.array([0]), np.ones((k, 2)), Devices.alike(k))
        if (self.model.plain or self.compiled) and not among_points():
            brief = Solver(toy, self.variables, self.settings.overridden(max_iter=1))
            brief.solve(np.arange(k)[None], np.full((1, self.variables.coefficients), np.nan), tolerant=True)
            if self._undamped and (point := brief.engines.make("undamped", np.arange(k)).evaluate(np.full(k, 0.1 / k))):
                point.hessian()

    def objective(self, placement: Ints, checkpoint: Checkpoint = carry_on) -> PlacementObjective:
        chain = ["undamped"] * self._undamped + self.engines.chain(self.settings.engine)
        criterion = SumOfSquares(self.engines, chain, placement)
        return PlacementObjective(criterion, self.model, self.variables, placement, checkpoint)

    @property
    def seconds(self) -> float:
        """The time of one placement, by the engines' fixed cost model."""
        return self.engines.seconds(self.settings.engine, self.settings.method, self._total)

    @cached_property
    def thorough_starts(self) -> int:
        """How many further starts a thorough solve tries."""
        each = self.engines.seconds(self.engines.choose("auto", "newton", 1000), "newton", 1000)
        return int(np.clip(_THOROUGH_SECONDS / each, 1, min(_MOST_STARTS, 4 + 6 * self.variables.size)))

    def solve(
        self,
        placements: Ints,
        starts: Floats,
        checkpoint: Checkpoint = carry_on,
        tolerant: bool = False,
        thorough: bool = False,
        ceiling: float = math.nan,
    ) -> Outcomes:
        """One row for each placement and its start, which gives every ν and perhaps the springs.

        A start of NaN is the automatic one, which alone goes on to further starts: a few where they are likely to
        pay, or many if `thorough`. The counts are those of the run that gave the result. If `tolerant`, a row that
        raises gets the status `error` and the rest go on. With a `ceiling`, only the lowest f under it is wanted, and
        the starts are close to their minima: other rows may be given up as `BEATEN`.
        """
        given = np.full((len(starts), self.variables.size), np.nan)
        given[:, : starts.shape[1]] = starts
        automatic, unset = np.isnan(given[:, 0]), np.isnan(given)
        if unset.any():
            given[unset] = automatic_starts(self.model, self.variables, placements, 1)[:, 0][unset]
        rows = Outcomes.pending(self.region.clipped(given))
        scale = natural_size(self.model, self.variables, placements)
        try:
            if self.compiled:
                self._solve_compiled(placements, scale, rows, automatic, thorough, ceiling, checkpoint)
            for row in np.flatnonzero(rows.status == Status.pending).tolist():
                try:
                    self._solve_row(placements[row], rows, row, bool(automatic[row]), thorough, checkpoint)
                except (ArithmeticError, ValueError) as error:
                    if not tolerant:
                        raise
                    rows.status[row] = Status.error
                    rows.note(row, "error", f"{type(error).__name__}: {error}")
        except AbandonedError:
            pass

        rows.residual = np.linalg.norm(self.region.residual(rows.unknowns, rows.gradient), axis=1)
        rows.price = self.region.price(rows.unknowns, rows.gradient)
        if (done := rows.status == Status.converged).any():
            point = rows.unknowns[done], rows.f[done], rows.gradient[done], rows.hessian[done]
            rows.strict_minimum[done] = is_strict_minimum(*point, scale[done], self.region)
        return rows

    def _further_starts(self, placements: Ints, found: Outcomes, thorough: bool) -> tuple[Ints, Floats]:
        """For placements solved from the automatic start: which to solve again (with repeats), and from where."""
        wanted = further_starts_wanted(self.model, self.variables, placements, found)
        if thorough:
            wanted[:] = self.thorough_starts
        some = np.flatnonzero(
            wanted * (found.status == Status.converged) * (self.region.lower < self.region.upper).any()
        )
        if not len(some):
            return some, found.start[:0]
        starts = automatic_starts(self.model, self.variables, placements[some], 1 + wanted[some].max())[:, 1:]
        row, turn = np.nonzero(np.arange(starts.shape[1]) < wanted[some, None])
        again, starts = some[row], starts[row, turn]
        for own in some.tolist() if thorough and len(self.variables.sprung) > 1 else ():
            more = exchanged(found.unknowns[own], self.variables, self.model.devices.at(placements[own]))
            more = more[: max(5 if len(more) <= 5 else 2, self.thorough_starts)]
            again, starts = np.append(again, np.full(len(more), own)), np.vstack([starts, more])
        return again, self.region.clipped(starts)

    def _solve_compiled(
        self,
        placements: Ints,
        scale: Floats,
        rows: Outcomes,
        automatic: np.ndarray,
        thorough: bool,
        ceiling: float,
        checkpoint: Checkpoint,
    ) -> None:
        """Fill the rows that the frequency engine can vouch for. The others stay pending, from where they got to."""
        from damp_hpc.sizing.batch import CompiledNewton, Contest, Stopping  # imports Numba

        stopping = Stopping(int(self.settings.max_iter), self.settings.tol_step, self._last_step, self._target)
        newton = CompiledNewton(self.engines.quadrature, self.variables, self.region, stopping, not self._whole)
        tuned = len(self.variables.sprung)
        for part, minimise in newton.batches(placements, scale):
            checkpoint()
            contest = Contest(np.where(automatic[part], np.nan, ceiling), close=True)
            found = minimise(np.arange(part.stop - part.start), rows.start[part], contest)
            if automatic[part].any():
                again, starts = self._further_starts(placements[part], found, thorough)
                again, starts = again[automatic[part][again]], starts[automatic[part][again]]
                if len(again):
                    contest = Contest(found.f[again], found.unknowns[again], close=tuned > 0 and not thorough)
                    # Some minima of tuned devices lie too close for the short rules to tell which is lower.
                    contest = Contest() if thorough and tuned > 1 else contest
                    found.keep_better(again, minimise(again, starts, contest), _BETTER)
            rows.copy_rows(part, found)

    def _solve_row(
        self, placement: Ints, rows: Outcomes, row: int, automatic: bool, thorough: bool, checkpoint: Checkpoint
    ) -> None:
        """Finish one row in Python, an evaluation at a time, on any engine. Further starts use the fastest engine."""
        guess, near = None, self._low_minimum(placement, thorough, checkpoint) if automatic else None
        if near is not None:
            rows.start[row] = rows.unknowns[row] = near.unknowns[0]
            automatic, guess = False, near.hessian[0] if self._last_step else None
        found = Outcomes.pending(rows.start[[row]])
        found.copy_rows(slice(None), rows, np.array([row]))
        objective = self.objective(placement, checkpoint)
        descend(objective, self.settings, found, self._last_step, guess)

        if automatic and (thorough or self.settings.method == "newton"):
            starts = self._further_starts(placement[None], found, thorough)[1]
            natural = np.array_equal(found.start[0], self.region.clipped(objective.scale))
            if natural and objective.missed(np.zeros(self.variables.size, dtype=bool)):
                starts = starts[starts.any(axis=1)]  # from 0, which is unstable, the run would repeat the first
            if len(starts):
                others = self._scouted(placement, found, starts, checkpoint)
                checkpoint()
                best = int(others.converged_f.argmin())
                if others.converged_f[best] < (1 - self.settings.f_tolerance) * found.f[0]:
                    better = Outcomes.pending(others.unknowns[[best]])
                    descend(self.objective(placement, checkpoint), self.settings, better)
                    found.keep_better(np.zeros(1, dtype=np.int64), better, _BETTER)
        rows.copy_rows(np.array([row]), found)
        for kind, (_, text) in found.notes.items():
            rows.note(row, kind, text)

    def _low_minimum(self, placement: Ints, thorough: bool, checkpoint: Checkpoint) -> Outcomes | None:
        """The minimum of the low modes alone, where undamped modes make the whole model slow, or else None."""
        omega, top = self.model.omega, int(self.model.chosen[-1])
        if self.settings.method != "newton" or self.model.gamma.all() or self._undamped:
            return None
        if 3 * (fewer := whole_count(omega, max(2 * top, top + 40))) >= len(omega):
            return None
        scouting = Settings(max_iter=self.settings.max_iter, tol_step=max(self._last_step / 3, Settings.tol_step))
        scout = Solver(self.model.at(placement).with_fewer_modes(fewer, 2 * omega[fewer]), self.variables, scouting)
        automatic = np.full((1, self.variables.coefficients), np.nan)
        near = scout.solve(np.arange(len(placement))[None], automatic, checkpoint, True, thorough)
        return near if near.status[0] == Status.converged else None

    def _scouted(self, placement: Ints, found: Outcomes, starts: Floats, checkpoint: Checkpoint) -> Outcomes:
        """Runs from further `starts` on the fastest engine, for a placement whose first minimum is `found`."""
        scout, own = self, placement
        if not self._undamped:
            engine = self.engines.choose("auto", "newton", len(starts) + 1) if among_points() else "auto"
            scouting = Settings(engine=engine, max_iter=self.settings.max_iter, tol_step=self.settings.tol_step)
            scout, own = Solver(self.model.at(placement), self.variables, scouting), np.arange(len(placement))
        dampers = np.tile(own, (len(starts), 1))
        if further_starts_wanted(self.model, self.variables, placement[None], found).any():
            return scout.solve(dampers, starts, checkpoint, True)
        first = scout.solve(dampers[:_AGREEING], starts[:_AGREEING], checkpoint, True)
        if len(starts) <= _AGREEING or np.allclose(first.converged_f, found.f[0], self.settings.f_tolerance, 0.0):
            return first
        rest = scout.solve(dampers[_AGREEING:], starts[_AGREEING:], checkpoint, True)
        return Outcomes.gathered([(own, row) for own in (first, rest) for row in range(len(own.f))])
