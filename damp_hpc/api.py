"""`solve` and `evaluate`: the public functions for one placement."""

import math
from dataclasses import InitVar, dataclass

import numpy as np
from numpy.typing import ArrayLike

from damp_hpc.analysis.bounds import beyond_bounds
from damp_hpc.analysis.cautions import cautions
from damp_hpc.analysis.design import Design, DesignView
from damp_hpc.analysis.verification import Verification, truncation_advice, truncation_error
from damp_hpc.common.activity import activity
from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.common.phrases import counted, name_modes
from damp_hpc.engines.choice import refuse, size_obstacle
from damp_hpc.errors import InputError, about, note, warn
from damp_hpc.model.mode_choice import ModeChoice
from damp_hpc.problem.variables import Variables, per_coefficient
from damp_hpc.settings import Settings, Status
from damp_hpc.sizing.choice import Sizer, solver_of
from damp_hpc.sizing.descent import DAMPING_CURES, NO_ENGINE
from damp_hpc.sizing.limits_solver import LimitsSolver
from damp_hpc.study.from_matrices import MatrixProblem
from damp_hpc.study.study import Study

_ONE_ENGINE = (
    ". Only the frequency engine serves this study, and it loses digits where the dampers remove nearly all of the "
    "response, as with internal damping ratios below 0.0001"
)


@dataclass(frozen=True)
class Solution(DesignView):
    """What `solve` returns: a `Design`, and how it was found.

    `status` is "converged", "max_iter", "stalled", "unstable", "error" or "infeasible", and only with the first is
    `nu` an optimum. With the last, f is infinite, and this is the design with the least utilisation.
    `budget_price` is −df/d(total), and None without a budget.
    """

    nu: Floats
    f: float
    gradient: Floats
    residual: float
    strict_minimum: bool
    status: str
    n_iter: int
    n_eval: int
    n_eig: int
    n_line_search: int
    n_fallback: int
    method: str
    engine: str
    truncation_error: float
    budget_price: float | None
    design: InitVar[Design]


@dataclass(frozen=True)
class Evaluation(DesignView):
    """What `evaluate` returns: a `Design`, with f's gradient and Hessian in ν, from `engine`.

    Where some mode never comes to rest, f is infinite and the derivatives are NaN.
    """

    f: float
    gradient: Floats
    hessian: Floats
    engine: str
    n_fallback: int
    truncation_error: float
    design: InitVar[Design]


def solver_for(study: Study, settings: Settings) -> Sizer:
    """A solver whose own settings have `auto` resolved. An engine that cannot serve the study is refused."""
    problem = study.problem
    every = problem.model.structure.with_mass
    kept = min(every, problem.model.basis or (every if problem.modes == ModeChoice() else 0))
    with about(study.source.label):
        refuse(settings.engine, size_obstacle(settings.engine, kept))  # before the modes are waited for
    plan = study.plan(settings)
    with about(study.source.label):
        return solver_of(plan)


def solve(
    problem: Study | MatrixProblem,
    *,
    method: str | None = None,
    engine: str | None = None,
    nu0: ArrayLike | None = None,
    stop: str | None = None,
    max_iter: int | None = None,
) -> Solution:
    """The coefficients that minimise f, for a problem or a study with one placement.

    `nu0` is one start for all coefficients, one for each, or "auto". Without it, the best result from the study's
    starts is returned. The other arguments override the study's `[solver]`.
    """
    study = _with_one_placement(problem)
    variables, starts = study.problem.variables, study.starts
    if isinstance(nu0, str) and nu0 == "auto":
        starts = np.full((1, variables.coefficients), np.nan)
    elif nu0 is not None:
        starts = per_coefficient("the start nu0", nu0, variables.coefficients)[None]
    solver = solver_for(study, study.settings.overridden(method=method, engine=engine, stop=stop, max_iter=max_iter))
    placement, done = study.problem.candidates.first, [0]
    with activity("optimising") as step:

        def count_up() -> None:
            done[0] += 1
            step.update("" if solver.compiled else counted(done[0], "evaluation"))

        rows = solver.solve(np.tile(placement, (len(starts), 1)), starts, count_up, thorough=True)
    notes = tuple(text for _, text in rows.notes.values())
    for text in notes:
        warn(text)
    best = np.lexsort([rows.f, rows.score])[0]
    design = Design(study.plan(solver.settings), placement, rows.unknowns[best], float(rows.f[best]))
    price, has_values = float(rows.price[best]), bool(np.isfinite(rows.score[best])) or math.isfinite(design.f)
    return Solution(
        nu=design.nu,
        f=design.f,
        gradient=rows.gradient[best, : variables.coefficients],
        residual=float(rows.residual[best]),
        strict_minimum=bool(rows.strict_minimum[best]),
        status=Status(rows.status[best]).name,
        n_iter=int(rows.n_iter[best]),
        n_eval=int(rows.n_eval[best]),
        n_eig=int(rows.n_eig[best]),
        n_line_search=int(rows.n_line_search[best]),
        n_fallback=int(rows.n_fallback[best]),
        method=solver.settings.method,
        engine=solver.settings.engine,
        truncation_error=_confirmed(study, design, has_values, notes),
        budget_price=price if variables.budget < math.inf and rows.status[best] != Status.infeasible else None,
        design=design,
    )


def evaluate(
    problem: Study | MatrixProblem,
    nu: ArrayLike,
    *,
    spring: ArrayLike | None = None,
    mass: ArrayLike | None = None,
    engine: str | None = None,
) -> Evaluation:
    """f, and its gradient and Hessian in ν, at ν: one value for all coefficients, or one for each.

    `spring` is one stiffness for all tuned devices, or one for each coefficient that has one. `mass` is the same for
    the masses that the study optimises. With cases, f is the objective whether or not the limits are met, and there is
    no Hessian.
    """
    study = _with_one_placement(problem)
    variables, placement = study.problem.variables, study.problem.candidates.first
    nu = per_coefficient("nu", nu, variables.coefficients)
    unknowns = np.concatenate([nu, _springs(spring, variables), _masses(mass, study)])
    solver = solver_for(study, study.settings.overridden(engine=engine))
    if isinstance(solver, LimitsSolver):
        with activity("evaluating"):
            f, gradient = solver.evaluate(placement, unknowns)
        if math.isnan(f):
            raise InputError(NO_ENGINE)
        if f == math.inf:
            warn(f"at this ν, in some case, a motion that counts is damped by nothing. {DAMPING_CURES}")
        design, hessian = _given(study, solver, unknowns, f), np.full((len(nu), len(nu)), np.nan)
        error = _confirmed(study, design, math.isfinite(f))
        return Evaluation(f, gradient[: len(nu)], hessian, solver.settings.engine, 0, error, design)
    objective, own = solver.objective(placement), slice(variables.coefficients)
    with activity("evaluating"):
        point = objective(unknowns)
        hessian = point.hessian()[own, own]
    if math.isnan(point.f):
        alone = not study.model.plain and not solver.engines.others("frequency")
        raise InputError(NO_ENGINE + _ONE_ENGINE if alone else NO_ENGINE)
    if point.f == math.inf:
        missed = name_modes(objective.missed(unknowns > 0))
        warn(f"unstable at this ν: nothing damps {missed}, so that motion never comes to rest. {DAMPING_CURES}")
    design = _given(study, solver, unknowns, point.f)
    counts = objective.criterion.last_engine, objective.criterion.n_fallback
    return Evaluation(
        point.f, point.gradient[own], hessian, *counts, _confirmed(study, design, math.isfinite(point.f)), design
    )


def _given(study: Study, solver: Sizer, unknowns: Floats, f: float) -> Design:
    """The design with the user's own sizes. It is noted where those are not ones that the study allows."""
    design = Design(study.plan(solver.settings), study.problem.candidates.first, unknowns, f, optimised=False)
    for text in beyond_bounds(design):
        note(text)
    return design


def _springs(spring: ArrayLike | None, variables: Variables) -> Floats:
    """One stiffness for each coefficient that has a spring. Springs that the study fixes need not be given."""
    fixed = variables.spring_bounds and variables.spring_bounds.at(variables.sprung)
    if spring is None and fixed and (fixed.lower == fixed.upper).all():
        return fixed.lower
    if spring is None and len(variables.sprung):
        raise InputError(
            "the study has tuned devices, so give their springs' stiffness with --spring (`spring` in Python)"
        )
    return _further_sizes("spring", spring, variables.sprung, variables.coefficients, "has a spring")


def _masses(mass: ArrayLike | None, study: Study) -> Floats:
    """One for each coefficient whose mass is optimised. The others may be given too, as the study has them."""
    problem = study.problem
    variables, devices = problem.variables, problem.devices.at(problem.candidates.first)
    if mass is None:
        if len(variables.weighed):
            raise InputError("the study optimises tuned masses, so give them with --mass (`mass` in Python)")
        return np.empty(0)
    own = variables.by_coefficient(np.where(devices.given_by("mass"), devices.inertia, np.nan))
    having = np.flatnonzero(own > 0)
    if np.size(mass) in (1, len(variables.weighed)) and len(variables.weighed):
        having = variables.weighed
    given, optimised = (
        _further_sizes("mass", mass, having, variables.coefficients, "has a `mass`"),
        np.isin(having, variables.weighed),
    )
    if not np.allclose(given[~optimised], own[having[~optimised]], rtol=1e-6, atol=0):
        raise InputError("mass differs from a `mass` that the study fixes: change it there, or give it a range")
    return given[optimised]


def _further_sizes(name: str, value: ArrayLike | None, having: Ints, count: int, what: str) -> Floats:
    """Positive sizes for the coefficients `having` one. `value` may also be a design's, with NaN for the others."""
    if isinstance(value, list | tuple | np.ndarray) and np.shape(value) == (count,):
        missing = [item is None or (isinstance(item, float) and math.isnan(item)) for item in value]
        if np.array_equal(np.flatnonzero(np.logical_not(missing)), having):
            value = [value[i] for i in having] or None
    if value is None:
        return np.empty(0)
    if not len(having):
        raise InputError(f"`{name}` is for tuned masses and the like, and no [[damper]] of this study {what}")
    values = per_coefficient(name, value, len(having), "tuned mass")
    if not values.all():
        raise InputError(f"{name} is 0, but a tuned mass needs a positive {'mass' if name == 'mass' else 'stiffness'}")
    return values


def _with_one_placement(problem: Study | MatrixProblem) -> Study:
    if isinstance(problem, MatrixProblem):
        return problem._study
    if not isinstance(problem, Study):
        raise InputError(f"expected a Problem or the result of load_study, not {type(problem).__name__}")
    if problem.source.grid.axes:
        raise InputError("this takes a study without [vary]: use damp_hpc.solve or damp_hpc.evaluate")
    if (total := problem.problem.candidates.total) > 1:
        with about(problem.source.label):
            raise InputError(
                f"it has {total:,} placements, and this takes one. Use sweep or search, or give each damper one place"
            )
    return problem


def _confirmed(study: Study, design: Design, has_values: bool, notes: tuple[str, ...] = ()) -> float:
    """The relative error from the modes left out, with a warning if it is large. Cases get their second looks too.

    The design keeps its doubts, with the optimiser's `notes`, for its page.
    """
    if not has_values:
        return math.nan
    design.doubts = notes + cautions(design)
    for text in design.doubts[len(notes) :]:
        warn(text)
    if design.plan.cases:
        with activity("confirming the design"):
            design.confirmation = check = Verification.of([design], [False], study.problem)
        for text in check.warnings:
            warn(text)
        return check.truncation
    with activity("estimating the truncation error"):
        error = truncation_error(design)
    if advice := truncation_advice(design.model, error):
        warn(advice)
    return error
