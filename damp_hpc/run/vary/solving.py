"""The public `solve` and `evaluate`: `api`'s for one study, and those at every point of one with `[vary]`."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from damp_hpc import api
from damp_hpc.common.activity import activity
from damp_hpc.common.cpus import usable_cpus
from damp_hpc.errors import InputError
from damp_hpc.problem.variables import per_coefficient
from damp_hpc.results.vary.overview import Overview, Point
from damp_hpc.run.vary.tasks import POINT_ERRORS, EachPoint, error_text
from damp_hpc.run.workers.dispatch import Dispatcher
from damp_hpc.run.workers.launch import launch
from damp_hpc.run.workers.pools import worker_pools
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.settings import Status
from damp_hpc.sizing.solver import carry_on
from damp_hpc.study.axes import Grid
from damp_hpc.study.from_matrices import MatrixProblem
from damp_hpc.study.parameter_study import ParameterStudy
from damp_hpc.study.remarks import caught, remarks_of
from damp_hpc.study.study import Study

# Points go to workers if those left would take longer than this here. Starting the workers takes about half of it.
_WORTH_WORKERS_SECONDS = 5.0


@dataclass(frozen=True, repr=False)
class SolvedPoints:
    """What `solve` and `evaluate` return with `[vary]`. Each point has one design in `best`, or an `error`."""

    points: list[Point]
    grid: Grid

    def __repr__(self) -> str:
        return f"<{len(self.points):,} points over {'; '.join(axis.name for axis in self.grid.axes)}>"

    @cached_property
    def overview(self) -> Overview:
        designs = [point.best[0] if point.best else None for point in self.points]
        return Overview.of(self.grid, designs, list(map(_status, designs)))

    def to_xarray(self) -> Any:
        """Each point's design, on the axes' dimensions."""
        from damp_hpc.results.frames import overview_dataset

        return overview_dataset(self.overview)


def _status(design: api.Solution | api.Evaluation | None) -> Status:
    """An evaluation counts as converged if its f is finite."""
    if isinstance(design, api.Evaluation):
        return Status.converged if math.isfinite(design.f) else Status.unstable
    return Status[design.status] if design else Status.error


def solve(
    problem: Study | MatrixProblem,
    *,
    method: str | None = None,
    engine: str | None = None,
    nu0: ArrayLike | None = None,
    stop: str | None = None,
    max_iter: int | None = None,
    workers: int | None = None,
) -> api.Solution | SolvedPoints:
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
) -> api.Evaluation | SolvedPoints:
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


@dataclass
class _Calls(EachPoint):
    """`call` takes a point's study and returns its design."""

    call: Callable[[Study], Any]

    def one(self, task: int, checkpoint: Callable[[], None]) -> Point:
        point, warnings = int(self.numbers[task]), list[str]()
        values = self.points.source.grid.values(point)
        try:
            with caught(warnings):
                return Point(values, [self.call(self.points.study(point))], warnings, None)
        except POINT_ERRORS as error:
            return Point(values, [], warnings, error_text(error))


class _Gathered:
    """Keeps the points that tasks give, by task."""

    def __init__(self, count: int) -> None:
        self.points, self.done = np.empty(count, dtype=object), np.zeros(count, dtype=np.int8)

    def store(self, pieces: Sequence[tuple[int, Mapping[str, np.ndarray]]]) -> None:
        for first, arrays in pieces:
            own = slice(first, first + len(arrays["progress"]))
            self.points[own], self.done[own] = arrays["progress"], 1


def _at_every_point(study: ParameterStudy, call: Callable[[Study], Any], workers: int | None) -> SolvedPoints:
    grid = study.source.grid
    if workers is not None and (isinstance(workers, bool) or not isinstance(workers, Integral) or workers < 1):
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}")
    if (several := np.flatnonzero(study.placements > 1)).size:
        raise InputError(
            f"{study.source.label}: at {grid.describe(several[0])} it has {study.placements[several[0]]:,.0f} "
            "placements, and this takes one. Use sweep or search, or give each damper one place"
        )
    order = grid.by_structure()
    found = _computed(study, call, order, workers or (usable_cpus() if launch().tasks == 1 else 1))
    points: list[Point] = found[np.argsort(order)].tolist()
    if len(errors := {point.error for point in points}) == 1 and (error := errors.pop()):
        raise InputError(error)  # the fault is the study's, and no point's
    remarks_of(grid, ((point.warnings, point.error) for point in points)).warn()
    return SolvedPoints(points, grid)


def _computed(study: ParameterStudy, call: Callable[[Study], Any], order: np.ndarray, workers: int) -> np.ndarray:
    """The points in this order: from this process while the rest looks quick, and else from workers."""
    tasks, gathered, done, count = _Calls(study.points, order, call), _Gathered(len(order)), 0, len(order)
    with activity("working through the points") as step:
        began = math.inf
        while done < count:
            # The first point is not timed, because it loads the kernels and computes the modes that others share.
            left = (time.perf_counter() - began) / max(done - 1, 1) * (count - done)
            if workers > 1 and count - done > 1 and done > 1 and left > _WORTH_WORKERS_SECONDS:
                break
            try:
                gathered.store([(done, tasks.compute(done, done + 1, carry_on).arrays)])
            except RuntimeError as error:
                raise InputError(str(error)) from None
            done, began = done + 1, min(began, time.perf_counter())
            step.update(f"{done:,} of {count:,}")
        if done < count:
            tasks = _Calls(study.points, order, call)  # without what this process has kept
            with worker_pools(tasks, workers, None, count - done) as pools:
                dispatcher = Dispatcher(pools, gathered.done.copy(), gathered, StopRequest())
                dispatcher.run(lambda computed: step.update(f"{done + computed:,} of {count:,}"))
    return gathered.points
