"""The tasks of a sweep: one for each placement and start."""

import time
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damp_hpc.problem.plan import Plan
from damp_hpc.results.layout import as_columns
from damp_hpc.run.tasks import Done, Notes, Tasks, seen_at
from damp_hpc.settings import Status
from damp_hpc.sizing.choice import Sizer, solver_of
from damp_hpc.sizing.solver import Checkpoint

# Rows that turn out this slow are handed back unfinished, so that little is lost to a kill.
_LONGEST_SECONDS = 1.5


@dataclass
class SweepRows(Tasks):
    noun, brief = "row", True

    plan: Plan

    @cached_property
    def _solver(self) -> Sizer:
        solver = solver_of(self.plan)
        solver.load_kernels()
        return solver

    def prepare(self) -> None:
        _ = self._solver

    def compute(self, first: int, last: int, checkpoint: Checkpoint) -> Done:
        plan, solver, began, count = self.plan, self._solver, time.perf_counter(), 0
        batch = int(np.clip(0.4 / solver.seconds, 1, 2048)) if solver.compiled else 1
        parts, notes = [], Notes()
        while first + count < last and (not count or time.perf_counter() - began < _LONGEST_SECONDS):
            placements, starts = plan.at(np.arange(first + count, min(first + count + batch, last)))
            rows = solver.solve(placements, starts, checkpoint, tolerant=True)
            if (rows.status == Status.pending).any():
                break
            parts.append(as_columns(plan, placements, rows))
            for kind, (row, text) in rows.notes.items():
                labels = plan.candidates.places.labels(placements[row])
                notes.setdefault(kind, (first + count + row, seen_at(labels, text)))
            count += len(starts)
        if not parts:
            return Done()
        return Done(count, {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}, notes)
