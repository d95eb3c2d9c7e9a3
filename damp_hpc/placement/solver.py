"""Minimises f for placements on one model."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from damp_hpc.arrays import Floats, Ints
from damp_hpc.engines.choice import Engines
from damp_hpc.engines.frequency.adaptive import TOLERANCE
from damp_hpc.engines.frequency.engine import FINE_TARGET
from damp_hpc.engines.frequency.quadrature import Quadrature
from damp_hpc.optimizers.optimality import is_strict_minimum
from damp_hpc.placement.batch import CompiledNewton
from damp_hpc.placement.batch_kernel import Stopping
from damp_hpc.placement.descent import descend
from damp_hpc.placement.grid_fitting import fitted_grid
from damp_hpc.placement.objective import PlacementObjective
from damp_hpc.placement.outcomes import Outcomes
from damp_hpc.placement.starts import automatic_starts, further_starts_wanted, natural_size, note_detuned, region_of
from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.placements import Placements
from damp_hpc.settings import Settings, Status
from damp_hpc.structures.structure import whole_count

Checkpoint = Callable[[], None]

# A further start must lower f by this share to replace a result.
_BETTER = 1e-6
# A thorough solve tries as many further starts as fit in about this time, by the engines' fixed cost model.
_THOROUGH_SECONDS, _MOST_STARTS = 1.5, 40


class AbandonedError(Exception):
    """Raised by a checkpoint to drop the work in hand. Rows not yet finished stay pending."""


def _carry_on() -> None:
    pass


class Solver:
    """Optimises the coefficients of placements on one model, with the method and engine in `settings`."""

    def __init__(
        self, model: ModalModel, coefficients: Coefficients, settings: Settings, placements: Placements | None = None
    ) -> None:
        """`placements` are those that will be solved. Without them there is one, whose dampers are the candidates."""
        self.model, self.coefficients, self._placements = model, coefficients, placements
        self.engines = Engines(model, len(coefficients.group))
        self._total = min(placements.total, 10**9) if placements else 1
        self.settings = settings.overridden(engine=self.engines.choose(settings.engine, settings.method, self._total))
        self.compiled = (settings.method, self.settings.engine) == ("newton", "frequency")
        self._example = placements.first if placements else np.arange(self.engines.dampers)
        self.region = region_of(model, coefficients, model.devices.at(self._example))
        self.unrolled = True  # whether a kernel is compiled for this very number of dampers
        self.recurring = self.engines.dampers if self._total > 1 else 1  # as in `PairCache`
        if self.compiled:
            self.engines.make_quadrature = self._fitted_quadrature

    @property
    def _target(self) -> float:
        return 0.9 * TOLERANCE if self._total > 1 else 10 * FINE_TARGET

    def _fitted_quadrature(self) -> Quadrature:
        samples, k = self._example[None], self.engines.dampers
        if self._placements and self._total > 1:
            samples = self._placements.sample(
                np.random.default_rng(0), int(np.clip(min(1000 // k**2, self._total), 2, 24))
            )
        return fitted_grid(self.model, self.coefficients, self.region, samples, self._target, self.recurring)

    def for_dampers(self, dampers: Ints) -> "Solver":
        """A solver for placements of these dampers alone. It uses `newton`, and this solver's grid if there is one."""
        present = np.isin(np.arange(self.engines.dampers), dampers)
        assert self._placements is not None
        counts = np.bincount(self._placements.table_of_damper[present], minlength=len(self._placements.counts))
        placements = replace(self._placements, counts=tuple(counts.tolist()))
        settings = Settings(engine="frequency" if self.compiled else "auto")
        solver = Solver(self.model, self.coefficients.of_dampers(present), settings, placements)
        solver.recurring, solver.unrolled = 1, False
        if self.compiled:
            solver.engines.make_quadrature = lambda: self.engines.quadrature
        return solver

    def objective(self, placement: Ints, checkpoint: Checkpoint = _carry_on) -> PlacementObjective:
        names = self.engines.chain(self.settings.engine)
        return PlacementObjective(self.engines, names, self.coefficients, placement, checkpoint)

    @property
    def seconds(self) -> float:
        """The time of one placement, by the engines' fixed cost model."""
        return self.engines.seconds(self.settings.engine, self.settings.method, self._total)

    @cached_property
    def thorough_starts(self) -> int:
        """How many further starts a thorough solve tries."""
        each = self.engines.seconds(self.engines.choose("auto", "newton", 1000), "newton", 1000)
        return int(np.clip(_THOROUGH_SECONDS / each, 1, min(_MOST_STARTS, 4 + 6 * self.coefficients.unknowns)))

    def solve(
        self,
        placements: Ints,
        starts: Floats,
        checkpoint: Checkpoint = _carry_on,
        tolerant: bool = False,
        thorough: bool = False,
    ) -> Outcomes:
        """One row for each placement and its start, which gives every ν and perhaps the springs.

        A start of NaN is the automatic one, which alone goes on to further starts: a few where they are likely to
        pay, or many if `thorough`. The counts are those of the run that gave the result. If `tolerant`, a row that
        raises gets the status `error` and the rest go on.
        """
        missing = self.coefficients.unknowns - starts.shape[1]
        given = np.pad(starts, ((0, 0), (0, missing)), constant_values=np.nan)
        automatic, unset = np.isnan(given[:, 0]), np.isnan(given)
        if unset.any():
            given[unset] = automatic_starts(self.model, self.coefficients, placements, 1)[:, 0][unset]
        rows = Outcomes.pending(self.region.clipped(given))
        scale = natural_size(self.model, self.coefficients, placements)
        try:
            if self.compiled:
                self._solve_compiled(placements, scale, rows, automatic, thorough, checkpoint)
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

        if thorough:
            note_detuned(rows, self.coefficients, self.region)
        rows.residual = np.linalg.norm(self.region.residual(rows.unknowns, rows.gradient), axis=1)
        if (done := rows.status == Status.converged).any():
            point = rows.unknowns[done], rows.f[done], rows.gradient[done], rows.hessian[done]
            rows.strict_minimum[done] = is_strict_minimum(*point, scale[done], self.region)
        return rows

    def _further_starts(self, placements: Ints, found: Outcomes, thorough: bool) -> tuple[Ints, Floats]:
        """For placements solved from the automatic start: which to solve again (with repeats), and from where."""
        wanted = further_starts_wanted(self.model, self.coefficients, placements, found)
        if thorough:
            wanted[:] = self.thorough_starts
        some = np.flatnonzero(
            wanted * (found.status == Status.converged) * (self.region.lower < self.region.upper).any()
        )
        if not len(some):
            return some, found.start[:0]
        starts = automatic_starts(self.model, self.coefficients, placements[some], 1 + wanted[some].max())[:, 1:]
        row, turn = np.nonzero(np.arange(starts.shape[1]) < wanted[some, None])
        return some[row], self.region.clipped(starts[row, turn])

    def _solve_compiled(
        self,
        placements: Ints,
        scale: Floats,
        rows: Outcomes,
        automatic: np.ndarray,
        thorough: bool,
        checkpoint: Checkpoint,
    ) -> None:
        """Fill the rows that the frequency engine can vouch for. The others stay pending, from where they got to."""
        # The model's error is the square of the step, so among many placements it is no more than the quadrature's.
        last_step = min(3e-4, self.settings.tol_step**0.5) * (self._total > 1)
        stopping = Stopping(int(self.settings.max_iter), self.settings.tol_step, last_step, self._target)
        newton = CompiledNewton(self.engines.quadrature, self.coefficients, self.region, stopping, self.unrolled)
        for part, minimise in newton.batches(placements, scale):
            checkpoint()
            found = minimise(np.arange(part.stop - part.start), rows.start[part], None)
            if automatic[part].any():
                again, starts = self._further_starts(placements[part], found, thorough)
                again, starts = again[automatic[part][again]], starts[automatic[part][again]]
                if len(again):
                    found.keep_better(again, minimise(again, starts, found.unknowns[again]), _BETTER)
            rows.copy_rows(part, found)

    def _solve_row(
        self, placement: Ints, rows: Outcomes, row: int, automatic: bool, thorough: bool, checkpoint: Checkpoint
    ) -> None:
        """Finish one row in Python, an evaluation at a time, on any engine. Further starts use the fastest engine."""
        own, dampers = self.model.at(placement), np.arange(len(placement))[None]
        scouting = Settings(max_iter=self.settings.max_iter)
        fewer = whole_count(own.omega, max(2 * int(own.chosen[-1]), int(own.chosen[-1]) + 40))
        if automatic and self.settings.method == "newton" and not own.gamma.all() and 3 * fewer < len(own.omega):
            # The low modes alone lead close to the minimum, at a small share of the cost.
            scout = Solver(own.with_fewer_modes(fewer, 2 * own.omega[fewer]), self.coefficients, scouting)
            near = scout.solve(dampers, np.full((1, self.coefficients.count), np.nan), checkpoint, True, thorough)
            if near.status[0] == Status.converged:
                rows.start[row] = rows.unknowns[row] = near.unknowns[0]
                automatic = False
        found = Outcomes.pending(rows.start[[row]])
        found.copy_rows(slice(None), rows, np.array([row]))
        descend(self.objective(placement, checkpoint), self.settings, found)

        if automatic and (thorough or self.settings.method == "newton"):
            again, starts = self._further_starts(placement[None], found, thorough)
            if len(again):
                others = Solver(own, self.coefficients, scouting).solve(dampers[again], starts, checkpoint, True)
                checkpoint()
                best = int(others.converged_f.argmin())
                if others.converged_f[best] < (1 - self.settings.f_tolerance) * found.f[0]:
                    better = Outcomes.pending(others.unknowns[[best]])
                    descend(self.objective(placement, checkpoint), self.settings, better)
                    found.keep_better(np.zeros(1, dtype=np.int64), better, _BETTER)
        rows.copy_rows(np.array([row]), found)
        for kind, (_, text) in found.notes.items():
            rows.note(row, kind, text)
