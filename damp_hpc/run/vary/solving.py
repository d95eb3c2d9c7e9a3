"""`solve` or `evaluate` at every point of `[vary]`, in this process or on local workers."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np

from damp_hpc import api
from damp_hpc.common.activity import activity
from damp_hpc.common.cpus import usable_cpus
from damp_hpc.errors import InputError
from damp_hpc.results.vary.overview import Overview, Point
from damp_hpc.run.vary.tasks import POINT_ERRORS, EachPoint, error_text
from damp_hpc.run.workers.dispatch import Dispatcher
from damp_hpc.run.workers.launch import launch
from damp_hpc.run.workers.pools import worker_pools
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.settings import Status
from damp_hpc.sizing.solver import carry_on
from damp_hpc.study.axes import Grid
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
        found = Overview.of(self.grid, designs, list(map(_status, designs)))
        return replace(found, success="evaluated") if any(isinstance(own, api.Evaluation) for own in designs) else found

    def to_xarray(self) -> Any:
        """Each point's design, on the axes' dimensions."""
        from damp_hpc.results.frames import overview_dataset

        return overview_dataset(self.overview)


def _status(design: api.Solution | api.Evaluation | None) -> Status:
    """An evaluation counts as converged if its f is finite."""
    if isinstance(design, api.Evaluation):
        return Status.converged if math.isfinite(design.f) else Status.unstable
    return Status[design.status] if design else Status.error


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


def at_every_point(study: ParameterStudy, call: Callable[[Study], Any], workers: int | None) -> SolvedPoints:
    """`call` takes one point's study and returns its design. By default `workers` is the usable cores."""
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
