"""Minimises f for placements on one model."""

import math
from collections.abc import Callable

import numpy as np

from damp_hpc.arrays import Floats, Ints
from damp_hpc.engines.choice import Engines
from damp_hpc.optimizers.bbrma import bbrma
from damp_hpc.optimizers.newton import newton, remaining_gain
from damp_hpc.optimizers.optimality import is_strict_minimum, residual
from damp_hpc.optimizers.protocol import Method, Outcome
from damp_hpc.optimizers.spg import spg
from damp_hpc.phrases import name_modes
from damp_hpc.placement.batch import minimise_batch
from damp_hpc.placement.objective import PlacementObjective
from damp_hpc.placement.outcomes import Rows
from damp_hpc.placement.starts import natural_size
from damp_hpc.problem.coefficients import Coefficients
from damp_hpc.problem.modal import ModalModel
from damp_hpc.settings import Settings, Status

_METHODS: dict[str, Method] = {"newton": newton, "spg": spg, "bbrma": bbrma}
# The paper's stopping rules are absolute. If a Newton step would still save this share of f, they stopped too soon.
_PREMATURE = 1e-4

NO_ENGINE = "no engine can compute f accurately at this ν, which is too extreme for the structure"


class AbandonedError(Exception):
    """Raised by a checkpoint to drop the work in hand. Rows not yet finished stay pending."""


class Solver:
    def __init__(self, model: ModalModel, coefficients: Coefficients, settings: Settings, placements: int = 1) -> None:
        """`placements` is how many will be solved, which bears on the fastest engine."""
        self.model, self.coefficients = model, coefficients
        self.engines = Engines(model, len(coefficients.group))
        engine = self.engines.choose(settings.engine, 7 if settings.method == "newton" else 30, placements)
        self.settings = settings.overridden(engine=engine)
        self.compiled = (settings.method, engine) == ("newton", "frequency")

    def objective(self, placement: Ints, checkpoint: Callable[[], None] = lambda: None) -> PlacementObjective:
        names = [self.settings.engine, *self.engines.others(self.settings.engine)]
        return PlacementObjective(self.engines, names, self.coefficients, placement, checkpoint)

    def solve(
        self, placements: Ints, starts: Floats, checkpoint: Callable[[], None] = lambda: None, tolerant: bool = False
    ) -> Rows:
        """One row for each placement and its start, where NaN asks for the automatic start.

        If `tolerant`, a row that raises gets the status `error` and the rest go on.
        """
        lower, upper = self.coefficients.lower, self.coefficients.upper
        scale = natural_size(self.model, self.coefficients, placements)
        rows = Rows.pending(np.clip(np.where(np.isnan(starts), scale, starts), lower, upper))
        try:
            if self.compiled:
                minimise_batch(
                    self.engines.store, self.coefficients, self.settings, placements, scale, rows, checkpoint
                )
            for row in np.flatnonzero(rows.status == Status.pending).tolist():
                try:
                    self._solve_row(self.objective(placements[row], checkpoint), rows, row)
                except (ArithmeticError, ValueError) as error:
                    if not tolerant:
                        raise
                    rows.status[row] = Status.error
                    rows.note(row, "error", f"{type(error).__name__}: {error}")
        except AbandonedError:
            pass

        rows.residual = np.linalg.norm(residual(rows.nu, rows.gradient, lower, upper), axis=1)
        done = rows.status == Status.converged
        rows.strict_minimum[done] = is_strict_minimum(
            rows.nu[done], rows.f[done], rows.gradient[done], rows.hessian[done], scale[done], lower, upper
        )
        return rows

    def _solve_row(self, objective: PlacementObjective, rows: Rows, row: int) -> None:
        settings = self.settings.overridden(max_iter=self.settings.max_iter - int(rows.n_iter[row]))
        outcome = _minimise(objective, rows.nu[row].copy(), settings, lambda kind, text: rows.note(row, kind, text))
        point = outcome.point
        rows.nu[row], rows.f[row], rows.gradient[row] = outcome.nu, point.f, point.gradient
        if outcome.status == Status.converged:
            rows.hessian[row] = point.hessian()
        rows.n_iter[row] += outcome.iterations
        rows.n_line_search[row] += outcome.line_searches
        rows.n_eval[row] += objective.n_eval
        rows.n_eig[row], rows.n_fallback[row] = objective.n_eig, objective.n_fallback
        rows.status[row] = outcome.status


def _minimise(
    objective: PlacementObjective, nu: Floats, settings: Settings, note: Callable[[str, str], None]
) -> Outcome:
    if missed := objective.missed(objective.upper > 0):
        note("unstable", f"never stable: neither internal damping nor any damper reaches {name_modes(missed)}")
        return Outcome(nu, objective.void(math.inf), Status.unstable, 0)
    if missed := objective.missed(objective.lower > 0):
        note(
            "bound",
            f"unstable on a bound: with every coefficient at its lower bound, nothing damps {name_modes(missed)}. "
            "The search steps back from such points; `lower` > 0 on the dampers keeps it away from them",
        )
    if objective.missed(nu > 0):
        note("start", "the start is unstable, so its zero coefficients start from their automatic values instead")
        nu = np.where(nu > 0, nu, np.minimum(objective.scale, objective.upper))

    point = objective(nu)
    if not math.isfinite(point.f):
        note("error", f"{NO_ENGINE}: try another start")
        return Outcome(nu, point, Status.error, 0)
    outcome = _METHODS[settings.method](objective, nu, point, settings)
    if outcome.status == Status.converged and settings.method != "newton":
        gain = remaining_gain(objective, outcome.nu, outcome.point)
        if gain > _PREMATURE:
            note(
                "premature",
                f"{settings.method} met its stopping rule, which depends on the units, while f can still fall by "
                f"about {gain:.2%} or more. Use newton, a start of the right size, or smaller tolerances",
            )
            return Outcome(outcome.nu, outcome.point, Status.stalled, outcome.iterations, outcome.line_searches)
    return outcome
