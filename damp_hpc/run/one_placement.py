"""The public `solve` and `evaluate`: `api`'s for one study, and those at every point of one with `[vary]`."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from damp_hpc import api
from damp_hpc.problem.variables import per_coefficient
from damp_hpc.study.from_matrices import MatrixProblem
from damp_hpc.study.parameter_study import ParameterStudy
from damp_hpc.study.study import Study

if TYPE_CHECKING:
    from damp_hpc.run.vary.solving import SolvedPoints


def solve(
    problem: Study | MatrixProblem,
    *,
    method: str | None = None,
    engine: str | None = None,
    nu0: ArrayLike | None = None,
    stop: str | None = None,
    max_iter: int | None = None,
    workers: int | None = None,
) -> "api.Solution | SolvedPoints":
    """The coefficients that minimise f, as a `Solution`, for a problem or a study with one placement.

    `nu0` is one start for all coefficients, one for each, or "auto". Without it, the best result from the study's
    starts is returned. `method`, `engine`, `stop` and `max_iter` override the study's `[solver]`. With `[vary]` the
    result has `points`, which up to so many local `workers` compute; by default the usable cores.
    """
    settings: dict[str, Any] = {"method": method, "engine": engine, "stop": stop, "max_iter": max_iter}
    if not isinstance(problem, ParameterStudy):
        return api.solve(problem, nu0=nu0, **settings)
    problem.settings.overridden(**settings)
    if nu0 is not None and not (isinstance(nu0, str) and nu0 == "auto"):
        per_coefficient("the start nu0", nu0, problem.problem.variables.coefficients)
    return _at_every_point(problem, partial(api.solve, nu0=nu0, **settings), workers)


def evaluate(
    problem: Study | MatrixProblem,
    nu: ArrayLike,
    *,
    spring: ArrayLike | None = None,
    mass: ArrayLike | None = None,
    engine: str | None = None,
    workers: int | None = None,
) -> "api.Evaluation | SolvedPoints":
    """f, and its gradient and Hessian in ν, as an `Evaluation` at ν: one value for all coefficients, or one for each.

    `spring` is one stiffness for all tuned devices, or one for each coefficient that has one. `mass` is the same for
    the masses that the study optimises. With cases, f is the objective whether or not the limits are met, and there is
    no Hessian. With `[vary]` the result has `points`, as that of `solve`.
    """
    if not isinstance(problem, ParameterStudy):
        return api.evaluate(problem, nu, spring=spring, mass=mass, engine=engine)
    problem.settings.overridden(engine=engine)
    per_coefficient("nu", nu, problem.problem.variables.coefficients)
    return _at_every_point(problem, partial(api.evaluate, nu=nu, spring=spring, mass=mass, engine=engine), workers)


def _at_every_point(study: ParameterStudy, call: Callable[[Study], Any], workers: int | None) -> "SolvedPoints":
    from damp_hpc.run.vary.solving import at_every_point  # a study without [vary] need not wait for this import

    return at_every_point(study, call, workers)
