"""The tasks of a search: one for each round."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from damp_hpc.errors import AbandonedError
from damp_hpc.problem.plan import Plan
from damp_hpc.results.layout import as_columns
from damp_hpc.run.tasks import Done, Tasks, seen_at
from damp_hpc.searching.rounds import Searcher
from damp_hpc.sizing.solver import Checkpoint


@dataclass
class SearchRounds(Tasks):
    noun, brief = "round", False

    plan: Plan
    seed: int

    @cached_property
    def _searcher(self) -> Searcher:
        searcher = Searcher(self.plan, self.seed)
        searcher.solver.load_kernels()
        return searcher

    def prepare(self) -> None:
        _ = self._searcher

    def compute(self, first: int, last: int, checkpoint: Checkpoint) -> Done:
        try:
            found = self._searcher.round(first, checkpoint)
        except AbandonedError:
            return Done()
        arrays = as_columns(self.plan, found.placements, found.outcomes)
        arrays |= {"round": np.full(len(found.placements), first, dtype=np.int32), "by_count": found.by_count}
        labels = self.plan.candidates.places.labels
        notes = {kind: (first, seen_at(labels(placement), text)) for kind, (placement, text) in found.notes.items()}
        return Done(1, arrays, notes)
