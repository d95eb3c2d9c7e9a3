"""Reading the file of a parameter study, finished or not, even while it is written."""

import os
import weakref
import zlib
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import h5py
import numpy as np

from damp_hpc.common.arrays import Ints
from damp_hpc.errors import InputError
from damp_hpc.problem.plan import Plan
from damp_hpc.results.reader import BLOCK, OpenFile, ResultsFile, Rounds
from damp_hpc.results.vary.layout import BEST, Stage, read_header
from damp_hpc.results.vary.overview import Overview
from damp_hpc.results.vary.packing import unpack
from damp_hpc.results.vary.point_rows import PointRows
from damp_hpc.settings import Status
from damp_hpc.study.remarks import Remarks, remarks_of


class PointsFile(OpenFile):
    """The file as it was when opened. Its marks are read in the reverse of the order in which they are written."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path)
        if not self.has_points:
            raise InputError(f"{self.path} holds a study without [vary]")
        with self.opened() as file:
            self.header = header = read_header(file)
            self.stage: np.ndarray = file["points/stage"][()]
            self.done = file["search/done"][()].reshape(len(self.stage), -1) > 0 if header.rounds else None
            self.status: np.ndarray = file["results/status"][()].view(np.int8)
            self._records = {name: file["points"][name][()] for name in ("plan", "remarks")}
            self.heap_size = len(file["points/heap"])
            shapes = {name: shape for name, (_, shape) in header.datasets(len(self.status), self.heap_size).items()}
            if any(file[name].shape != shape for name, shape in shapes.items()):
                raise ValueError("a dataset has the wrong shape")
        self.grid, self.columns = header.grid, header.columns
        # It stays open, because opening it for each of many points would take longer than reading them.
        kept = h5py.File(self._handle, "r")
        weakref.finalize(self, kept.close)
        self.datasets = {name: kept[name] for name in shapes}
        self._large: weakref.WeakValueDictionary[int, np.ndarray] = weakref.WeakValueDictionary()

    @property
    def finished(self) -> bool:
        return bool((self.stage >= Stage.finished).all())

    @property
    def heap_used(self) -> int:
        """The bytes of the heap up to the end of the last record that counts. A record follows its large arrays."""
        plans, remarks = (self._records[name].sum(axis=1) for name in ("plan", "remarks"))
        return int(max(plans[self.stage > 0].max(initial=0), remarks[self.stage > 0].max(initial=0)))

    def read(self, name: str, rows: slice | Ints = slice(None)) -> np.ndarray:
        """Rows of a dataset of /results. A list of rows must ascend."""
        return self.status[rows] if name == "status" else np.asarray(self.datasets[f"results/{name}"][rows])

    def blocks(self) -> Iterator[slice]:
        return (slice(first, min(first + BLOCK, len(self.status))) for first in range(0, len(self.status), BLOCK))

    def _bytes(self, first: int, count: int) -> np.ndarray:
        if (found := self._large.get(first)) is None:
            found = self._large[first] = self.datasets["points/heap"][first : first + count]
        return found

    def _record(self, name: str, point: int) -> Any:
        first, count = self._records[name][point].tolist()
        try:
            return unpack(self._bytes(first, count).tobytes(), self._bytes) if count and self.stage[point] else None
        except (zlib.error, KeyError, ValueError, TypeError) as error:
            raise InputError(f"{self.path} is damaged at point {point} ({error})") from None

    def plan(self, point: int) -> Plan | None:
        """None if the point is pending, or failed before its modes were known."""
        plan: Plan | None = self._record("plan", point)
        return plan

    def remarks(self, point: int) -> dict[str, Any]:
        """A finished point's `labels` of its best design, its `warnings` and its `error`."""
        stored = self._record("remarks", point) if self.stage[point] >= Stage.finished else None
        return {"labels": [], "warnings": [], "error": None} | (stored or {})

    def all_remarks(self) -> Remarks:
        each = map(self.remarks, range(self.grid.size))
        return remarks_of(self.grid, ((own["warnings"], own["error"]) for own in each))

    def largest(self, name: str) -> float:
        """Of a dataset of /points, or NaN if no point has a value."""
        return float(np.fmax.reduce(self.datasets[f"points/{name}"][()], initial=np.nan))

    def rounds(self, point: int) -> Rounds | None:
        if self.done is None:
            return None
        own = slice(point * self.header.rounds, (point + 1) * self.header.rounds)
        return Rounds(self.done[point], self.datasets["search/f"][own], self.datasets["search/by_count"][own])

    @cached_property
    def _by_point(self) -> tuple[Ints, Ints]:
        """A search's stored rows in the order of their points, and where each point's begin among them."""
        stored = np.flatnonzero(self.status)
        points = self.read("point")[stored]
        order = np.argsort(points, kind="stable")
        return stored[order], np.searchsorted(points[order], np.arange(self.grid.size + 1))

    def rows(self, point: int) -> PointRows | None:
        """The rows of a point that has a plan."""
        if (plan := self.plan(point)) is None or self.stage[point] == Stage.failed:
            return None
        if self.done is None:
            first, last = self.header.first_rows[point : point + 2].tolist()

            def window(name: str, rows: slice | Ints) -> np.ndarray:
                if not isinstance(rows, slice):
                    return self.read(name, first + rows)
                start, stop, _ = rows.indices(last - first)
                return self.read(name, slice(first + start, first + stop))

            return PointRows(plan, window)
        stored, edges = self._by_point
        own = stored[edges[point] : edges[point + 1]]
        runs = [slice(run[0], run[-1] + 1) for run in np.split(own, np.flatnonzero(np.diff(own) > 1) + 1) if len(run)]
        arrays = {name: np.concatenate([self.read(name, run) for run in runs or [slice(0)]]) for name in self.columns}
        return PointRows.held(plan, arrays, self.rounds(point))

    @cached_property
    def overview(self) -> Overview:
        ended = self.stage >= Stage.finished
        best = {name: self.datasets[f"points/{name}"][()] for name in BEST if name in self.columns}
        status = np.where(ended, best.pop("status").view(np.int8), Status.pending)
        for values in best.values():
            values[~ended] = np.nan if values.dtype.kind == "f" else 0
        labels = [tuple(self.remarks(point)["labels"]) for point in range(self.grid.size)]
        return Overview(self.grid, status, labels, best)


def open_results(path: str | os.PathLike[str]) -> ResultsFile | PointsFile:
    """A results file of either kind."""
    return PointsFile(path) if OpenFile(path).has_points else ResultsFile(path)
