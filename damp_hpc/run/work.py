"""What a worker does with a chunk of rows, be it a local process or an MPI rank."""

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
from damp_hpc.results.layout import columns
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.settings import Status

# A chunk that turns out this slow is handed back unfinished, so that little is lost to a kill.
_LONGEST_CHUNK = 1.5


@dataclass(frozen=True)
class Chunk:
    """The first `count` of the rows asked for."""

    first: int
    count: int
    arrays: dict[str, np.ndarray]
    notes: dict[str, tuple[int, str]]
    seconds: float
    worker: str
    stopped_by: str | None


class Worker:
    def __init__(self, plan: Plan, stop: StopRequest) -> None:
        self._plan, self._stop = plan, stop

    @cached_property
    def solver(self) -> Solver:
        plan = self._plan
        dampers = len(plan.coefficients.group)
        # Compile or load the kernels on a toy, so that no chunk's timing includes that.
        toy = ModalModel(
            np.array([1.0, 2.0]), np.full(2, 0.5), np.array([0]), np.ones((dampers, 2)), Devices.dashpots(dampers)
        )
        Solver(toy, plan.coefficients, plan.settings.overridden(max_iter=1)).solve(
            np.arange(dampers)[None], np.full((1, plan.coefficients.count), np.nan), tolerant=True
        )
        return Solver(plan.model, plan.coefficients, plan.settings)

    def _checkpoint(self) -> None:
        if self._stop.by:
            raise AbandonedError

    def compute(self, first: int, last: int) -> Chunk:
        plan, solver = self._plan, self.solver
        began = time.perf_counter()
        layout = columns(plan.coefficients)
        arrays = {name: np.empty((last - first, *shape), dtype=kind) for name, (kind, shape) in layout.items()}
        batch = max(1, min(2048, 60_000 // solver.engines.dampers**3)) if solver.compiled else 1
        notes: dict[str, tuple[int, str]] = {}
        count = 0
        while first + count < last and (not count or time.perf_counter() - began < _LONGEST_CHUNK):
            placements, starts = plan.at(np.arange(first + count, min(first + count + batch, last)))
            rows = solver.solve(placements, starts, self._checkpoint, tolerant=True)
            if (rows.status == Status.pending).any():
                break
            where = {
                "candidates": placements,
                "positions": plan.placements.places.positions[placements],
                "partners": plan.placements.places.partners[placements],
            }
            for name, array in arrays.items():
                array[count : count + len(starts)] = where[name] if name in where else getattr(rows, name)
            for kind, (row, text) in rows.notes.items():
                notes.setdefault(kind, (first + count + row, text))
            count += len(starts)
        done = {name: array[:count] for name, array in arrays.items()}
        worker = f"{socket.gethostname()}:{os.getpid()}"
        return Chunk(first, count, done, notes, time.perf_counter() - began, worker, self._stop.by)


# The worker of this process. Tasks carry only row numbers, so the plan is sent once.
_employed: list[Worker] = []


def employ(worker: Worker | None) -> None:
    _employed[:] = [worker] if worker else []


def compute(first: int, last: int) -> Chunk:
    return _employed[0].compute(first, last)
