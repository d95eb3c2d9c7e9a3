"""What a worker does with a chunk of tasks, be it a local process or an MPI rank."""

import os
import socket
import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damp_hpc.placement.solver import AbandonedError, Solver
from damp_hpc.problem.devices import Devices
from damp_hpc.problem.modal import ModalModel
from damp_hpc.problem.plan import Plan
from damp_hpc.results.layout import as_columns
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.searching.rounds import Search
from damp_hpc.settings import Status

# A chunk that turns out this slow is handed back unfinished, so that little is lost to a kill.
_LONGEST_CHUNK = 1.5

# For each kind of remark: the first task that it applies to, the labels of that placement, and the text.
Notes = dict[str, tuple[int, tuple[str, ...], str]]


@dataclass(frozen=True)
class Chunk:
    """The first `count` of the tasks asked for: rows of a sweep, or one round of a search."""

    first: int
    count: int
    arrays: dict[str, np.ndarray]
    notes: Notes
    seconds: float
    worker: str
    stopped_by: str | None


class Worker:
    """Computes chunks of one plan."""

    def __init__(self, plan: Plan, stop: StopRequest) -> None:
        self._plan, self._stop = plan, stop

    @cached_property
    def _solver(self) -> Solver:
        plan = self._plan
        solver, dampers = Solver(plan.model, plan.coefficients, plan.settings, plan.placements), plan.placements.first
        # Compile or load the kernels on a small model, so that no chunk's timing includes that.
        toy = plan.model.at(dampers)
        if plan.model.plain:
            modes = np.array([1.0, 2.0]), np.full(2, 0.5), np.array([0])
            toy = ModalModel(*modes, np.ones((len(dampers), 2)), Devices.dashpots(len(dampers)))
        if plan.model.plain or solver.compiled:
            brief = Solver(toy, plan.coefficients, plan.settings.overridden(max_iter=1))
            brief.solve(np.arange(len(dampers))[None], np.full((1, plan.coefficients.count), np.nan), tolerant=True)
        return solver

    @cached_property
    def _search(self) -> Search:
        return Search(self._plan, self._checkpoint)

    def _checkpoint(self) -> None:
        if self._stop.by:
            raise AbandonedError

    def compute(self, first: int, last: int) -> Chunk:
        """The tasks from `first` up to `last`. It does fewer if they are slow, or if a stop is asked for."""
        solver = self._solver
        began = time.perf_counter()
        count, arrays, notes = self._rows(solver, first, last) if self._plan.seed is None else self._round(first)
        worker = f"{socket.gethostname()}:{os.getpid()}"
        return Chunk(first, count, arrays, notes, time.perf_counter() - began, worker, self._stop.by)

    def _rows(self, solver: Solver, first: int, last: int) -> tuple[int, dict[str, np.ndarray], Notes]:
        plan, began, count = self._plan, time.perf_counter(), 0
        batch = int(np.clip(0.4 / solver.seconds, 1, 2048)) if solver.compiled else 1
        parts, notes = [], Notes()
        while first + count < last and (not count or time.perf_counter() - began < _LONGEST_CHUNK):
            placements, starts = plan.at(np.arange(first + count, min(first + count + batch, last)))
            rows = solver.solve(placements, starts, self._checkpoint, tolerant=True)
            if (rows.status == Status.pending).any():
                break
            parts.append(as_columns(plan, placements, rows))
            for kind, (row, text) in rows.notes.items():
                notes.setdefault(kind, (first + count + row, plan.placements.places.labels(placements[row]), text))
            count += len(starts)
        return (
            count,
            {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} if parts else {},
            notes,
        )

    def _round(self, number: int) -> tuple[int, dict[str, np.ndarray], Notes]:
        try:
            found = self._search.round(number)
        except AbandonedError:
            return 0, {}, {}
        arrays = as_columns(self._plan, found.placements, found.outcomes)
        arrays |= {"round": np.full(len(found.placements), number, dtype=np.int32), "by_count": found.by_count}
        places = self._plan.placements.places
        return (
            1,
            arrays,
            {kind: (number, places.labels(placement), text) for kind, (placement, text) in found.notes.items()},
        )


# The worker of this process. Tasks carry only their numbers, so the plan is sent once.
_this_worker: list[Worker] = []


def set_worker(worker: Worker | None) -> None:
    """Make this the worker that `compute` uses in this process."""
    _this_worker[:] = [worker] if worker else []


def compute(first: int, last: int) -> Chunk:
    return _this_worker[0].compute(first, last)
