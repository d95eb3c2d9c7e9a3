"""What `load_results`, `sweep` and `search` return for a study with `[vary]`."""

from collections.abc import Sequence
from typing import Any, NoReturn

import numpy as np

from damp_hpc.errors import InputError
from damp_hpc.results.reader import Arrays
from damp_hpc.results.vary.file import PointsFile
from damp_hpc.results.vary.overview import Point
from damp_hpc.settings import Status


class StoredPoints(Sequence[Point]):
    """The points of a file, each with its `top` best designs. A point is read when it is asked for."""

    def __init__(self, file: PointsFile, top: int = 10) -> None:
        self._file, self._top = file, top

    def __len__(self) -> int:
        return self._file.grid.size

    def __repr__(self) -> str:
        return f"<{len(self):,} points over {'; '.join(axis.name for axis in self._file.grid.axes)}>"

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[point] for point in range(len(self))[index]]
        file, point = self._file, range(len(self))[index]
        rows, remarks = file.rows(point), file.remarks(point)
        return Point(
            file.grid.values(point), rows.best(self._top) if rows else [], remarks["warnings"], remarks["error"]
        )


class PointResults(Arrays):
    """The rows of all points, as arrays by name; `point` says whose each row is. `points` has their best designs."""

    def __init__(self, file: PointsFile) -> None:
        self._file, self._arrays, self.points = file, {}, StoredPoints(file)
        counts = sum(np.bincount(file.status[piece], minlength=len(Status)) for piece in file.blocks())
        self.done = len(file.status) - int(np.asarray(counts)[Status.pending])
        self.total = self.done if file.header.rounds else len(file.status)  # an unfinished search has spare rows
        self.infeasible = int(np.asarray(counts)[Status.infeasible])
        self.failed = self.done - int(np.asarray(counts)[Status.converged])

    @property
    def counts_text(self) -> str:
        """An infeasible row is an answer, so it is named apart from those that have none."""
        text = f"{self.done:,} of {self.total:,} rows done, {self.failed - self.infeasible:,} failed"
        return f"{text}, {self.infeasible:,} infeasible" if self.infeasible else text

    def __repr__(self) -> str:
        return f"<Results {self._file.path}: {len(self.points):,} points, {self.counts_text}>"

    def best(self, count: int = 10) -> NoReturn:
        raise InputError("with [vary], each point has its own best designs: use results.points[i].best")
