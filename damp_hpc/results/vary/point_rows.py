"""The rows of one point, which rank as those of that study alone would."""

from collections.abc import Callable, Mapping

import numpy as np

from damp_hpc.common.arrays import Ints
from damp_hpc.problem.plan import Plan
from damp_hpc.results.layout import columns
from damp_hpc.results.reader import RankedRows, Rounds
from damp_hpc.results.round_store import distinct_rows

Reader = Callable[[str, slice | Ints], np.ndarray]


class PointRows(RankedRows):
    """Rows that `reader` gives by column. They count from the point's first. Only a search has `rounds`."""

    def __init__(self, plan: Plan, reader: Reader, rounds: Rounds | None = None) -> None:
        self.plan, self._reader, self.rounds, self._designs = plan, reader, rounds, {}
        self.columns, self.status = columns(plan.variables, rounds is not None), reader("status", slice(None))

    @classmethod
    def held(cls, plan: Plan, arrays: Mapping[str, np.ndarray], rounds: Rounds | None = None) -> "PointRows":
        """Rows in memory. Those of a search are cut down to each placement's best, as in its finished file."""
        rows = cls(plan, lambda name, at: arrays[name][at], rounds)
        if rounds is None:
            return rows
        distinct = distinct_rows(rows)
        return cls(plan, lambda name, at: distinct[name][at], rounds)

    def read(self, name: str, rows: slice | Ints = slice(None)) -> np.ndarray:
        return self._reader(name, rows)
