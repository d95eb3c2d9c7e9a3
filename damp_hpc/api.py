"""`solve` and `evaluate`: one placement."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from damp_hpc.arrays import Floats
from damp_hpc.errors import InputError, warn
from damp_hpc.phrases import name_modes
from damp_hpc.placement.second_opinion import truncation_advice, truncation_error
from damp_hpc.placement.solver import NO_ENGINE, Solver
from damp_hpc.problem.coefficients import Coefficients, per_coefficient
from damp_hpc.problem.modal import ModalModel
from damp_hpc.settings import Settings, Status
from damp_hpc.study.from_matrices import Problem
from damp_hpc.study.study import Study


@dataclass(frozen=True)
class Solution:
    """`status` is "converged", "max_iter", "stalled", "unstable" or "error"; only with the first is `nu` an optimum."""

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


@dataclass(frozen=True)
class Evaluation:
    """`engine` is the one that gave the numbers. Where the system is unstable, f is infinite and the rest NaN."""

    f: float
    gradient: Floats
    hessian: Floats
    engine: str
    n_fallback: int
    truncation_error: float


def solve(
    problem: Study | Problem,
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
    coefficients, settings = _setup(problem)
    settings = settings.overridden(method=method, engine=engine, stop=stop, max_iter=max_iter)
    starts = np.full((1, coefficients.count), np.nan)
    if nu0 is None and isinstance(problem, Study):
        starts = problem.starts
    elif nu0 is not None and not (isinstance(nu0, str) and nu0 == "auto"):
        starts = per_coefficient("the start nu0", nu0, coefficients.count)[None]

    solver = Solver(placed_model(problem), coefficients, settings)
    rows = solver.solve(np.tile(np.arange(len(coefficients.group)), (len(starts), 1)), starts)
    for _, text in rows.notes.values():
        warn(text)
    best = np.lexsort([rows.f, rows.status != Status.converged])[0]
    nu, f = rows.nu[best], float(rows.f[best])
    return Solution(
        nu=nu,
        f=f,
        gradient=rows.gradient[best],
        residual=float(rows.residual[best]),
        strict_minimum=bool(rows.strict_minimum[best]),
        status=Status(rows.status[best]).name,
        n_iter=int(rows.n_iter[best]),
        n_eval=int(rows.n_eval[best]),
        n_eig=int(rows.n_eig[best]),
        n_line_search=int(rows.n_line_search[best]),
        n_fallback=int(rows.n_fallback[best]),
        method=settings.method,
        engine=solver.settings.engine,
        truncation_error=_estimate(solver, nu, f),
    )


def evaluate(problem: Study | Problem, nu: ArrayLike, *, engine: str | None = None) -> Evaluation:
    """f, its gradient and its Hessian at ν: one value for all coefficients, or one for each."""
    coefficients, settings = _setup(problem)
    settings = settings.overridden(engine=engine)
    values = per_coefficient("nu", nu, coefficients.count)
    solver = Solver(placed_model(problem), coefficients, settings)
    objective = solver.objective(np.arange(len(coefficients.group)))
    point = objective(values)
    if math.isnan(point.f):
        raise InputError(NO_ENGINE)
    if point.f == math.inf:
        warn(f"the system is unstable at this ν: nothing damps {name_modes(objective.missed(values > 0))}")
    error = _estimate(solver, values, point.f)
    return Evaluation(point.f, point.gradient, point.hessian(), objective.last_engine, objective.n_fallback, error)


def _setup(problem: Study | Problem) -> tuple[Coefficients, Settings]:
    if isinstance(problem, Problem):
        problem = problem._study
    if not isinstance(problem, Study):
        raise InputError(f"expected a Problem or the result of load_study, not {type(problem).__name__}")
    if problem.description.placements.total > 1:
        raise InputError(
            f"{problem.source.label} has {problem.description.placements.total:,} placements, and this takes one. "
            "Use sweep, or give each damper one position"
        )
    return problem.description.coefficients, problem.settings


def placed_model(problem: Study | Problem) -> ModalModel:
    """The model whose candidates are the dampers."""
    model = problem._study.model if isinstance(problem, Problem) else problem.model
    return model.at(np.arange(len(model.shapes)))


def _estimate(solver: Solver, nu: Floats, f: float) -> float:
    if not math.isfinite(f):
        return math.nan
    error = truncation_error(solver.model, solver.coefficients, nu, f)
    if advice := truncation_advice(solver.model, error):
        warn(advice)
    return error
