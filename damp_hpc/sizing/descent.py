"""One run of a method on one placement, an evaluation at a time, with the checks before and after it."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.common.phrases import name_modes
from damp_hpc.engines.protocol import Point
from damp_hpc.optimizers.bbrma import bbrma
from damp_hpc.optimizers.method import Method, Outcome
from damp_hpc.optimizers.newton import newton, remaining_gain
from damp_hpc.optimizers.spg import spg
from damp_hpc.settings import Settings, Status
from damp_hpc.sizing.objective import PlacementObjective
from damp_hpc.sizing.outcomes import Outcomes

# The paper's stopping rules are absolute. If a Newton step would still save this share of f, they stopped too soon.
_PREMATURE = 1e-4

DAMPING_CURES = "Any small internal damping, such as a ratio of 0.0001, cures that"
NO_ENGINE = "no engine can compute f accurately at this ν, which is too extreme for the structure"


def descend(
    objective: PlacementObjective,
    settings: Settings,
    row: Outcomes,
    last_step: float = 0.0,
    guess: Floats | None = None,
) -> None:
    """Minimise from the start in `row`, which has one row, and store the outcome there, adding to its counts.

    `last_step` and `guess` are as in `newton`.
    """
    settings = settings.overridden(max_iter=settings.max_iter - int(row.n_iter[0]))
    methods: dict[str, Method] = {
        "newton": partial(newton, last_step=last_step, guess=guess),
        "spg": spg,
        "bbrma": bbrma,
    }
    outcome = _minimise(methods[settings.method], objective, row.unknowns[0].copy(), settings, partial(row.note, 0))
    row.unknowns[0], row.f[0], row.gradient[0] = outcome.nu, outcome.point.f, outcome.point.gradient
    if outcome.status == Status.converged:
        row.hessian[0] = outcome.point.hessian()
    row.n_iter += outcome.iterations
    row.n_line_search += outcome.line_searches
    row.n_eval += objective.n_eval
    row.n_eig[0], row.n_fallback[0] = objective.criterion.n_eig, objective.criterion.n_fallback
    row.status[0] = outcome.status


def _minimise(
    method: Method, objective: PlacementObjective, nu: Floats, settings: Settings, note: Callable[[str, str], None]
) -> Outcome:
    region = objective.region
    if missed := objective.missed(region.clipped(objective.scale) > 0):
        note(
            "unstable",
            f"never stable: neither internal damping nor any damper reaches {name_modes(missed)}, so that motion "
            f"never comes to rest. {DAMPING_CURES}",
        )
        return Outcome(nu, Point.void(math.inf, len(nu)), Status.unstable, 0)
    if missed := objective.missed(region.lower > 0):
        note(
            "bound",
            f"unstable on a bound: with every coefficient at its lower bound, nothing damps {name_modes(missed)}. "
            "The method steps back from such points; `lower` > 0 on the dampers keeps it away from them",
        )
    if objective.missed(nu > 0):
        note("start", "the start is unstable, so its zero coefficients start from their automatic values instead")
        nu = region.clipped(np.where(nu > 0, nu, objective.scale))

    point = objective(nu)
    if not math.isfinite(point.f):
        note("error", f"{NO_ENGINE}: try another start")
        return Outcome(nu, point, Status.error, 0)
    outcome = method(objective, nu, point, settings)
    if outcome.status == Status.converged and settings.method != "newton":
        gain = remaining_gain(objective, outcome.nu, outcome.point)
        if gain > _PREMATURE:
            note(
                "premature",
                f"{settings.method} met its stopping rule, which depends on the units, while f can still fall by "
                f"about {gain:.2%} or more. Use newton, a start of the right size, or smaller tolerances",
            )
            return replace(outcome, status=Status.stalled)
    return outcome
