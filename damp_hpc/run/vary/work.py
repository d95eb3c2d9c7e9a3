"""What a sweep and a search each do at one point. Their own tasks, polish and check do the work."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Ints
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.problem import Problem
from damp_hpc.results.layout import CHECKED
from damp_hpc.results.reader import Rounds
from damp_hpc.results.vary.file import PointsFile
from damp_hpc.results.vary.layout import BEST, Stage
from damp_hpc.results.vary.point_rows import PointRows
from damp_hpc.results.vary.store import Arrays, Progress
from damp_hpc.run.checking import check_rows_of
from damp_hpc.run.search_rounds import SearchRounds
from damp_hpc.run.sweep import POLISHED, polish
from damp_hpc.run.sweep_rows import SweepRows
from damp_hpc.run.tasks import Tasks
from damp_hpc.settings import Status


@dataclass(frozen=True)
class Shortlist:
    """The rows of a point that its polish and its check depend on: their `numbers` there, and their `arrays`."""

    plan: Plan
    numbers: Ints
    arrays: dict[str, np.ndarray]
    rounds: Rounds | None = None

    @property
    def rows(self) -> PointRows:
        return PointRows.held(self.plan, self.arrays, self.rounds)

    @classmethod
    def of(cls, rows: PointRows) -> "Shortlist":
        """All starts of the best placements, and of those with a row that went lower without converging."""
        best, starts = rows.best(2 * max(POLISHED, CHECKED)), rows.starts
        kept = [np.array([own.row for own in best], dtype=np.int64)]
        for piece in rows.blocks():
            unconverged = rows.status[piece] > Status.converged
            if best:
                lower = (rows.read("f", piece) < best[0].f) & ~(rows.utilisations(piece) > 1)
                kept.append(piece.start + np.flatnonzero(unconverged & lower))
            else:
                kept.append(piece.start + np.flatnonzero(unconverged)[:1])
        numbers = (np.unique(np.concatenate(kept) // starts)[:, None] * starts + np.arange(starts)).ravel()
        return cls(rows.plan, numbers, {name: rows.read(name, numbers) for name in rows.columns}, rows.rounds)


class Work(ABC):
    """A kind of run at one point. Its *parts* are the tasks that it would have alone."""

    @abstractmethod
    def tasks(self, plan: Plan) -> Tasks:
        """The parts of a point with this plan."""

    @abstractmethod
    def count(self, plan: Plan) -> int:
        """How many parts that point has."""

    @abstractmethod
    def done(self, file: PointsFile, point: int) -> np.ndarray:
        """For each part of a point, 0 unless the file holds it."""

    @abstractmethod
    def joined(self, plan: Plan, parts: list[tuple[int, Arrays]]) -> Shortlist:
        """The rows of a point's first parts, which are given in order."""

    def improved(self, rows: PointRows) -> list[tuple[int, dict[str, np.ndarray]]]:
        """The rows to replace once all parts are done, with their new columns."""
        return []

    def end(self, progress: Progress, shortlist: Shortlist, problem: Problem | None) -> None:
        """Polish and check a point whose parts are done, and put its best design into `progress`."""
        for row, arrays in self.improved(shortlist.rows):
            if not progress.parts or progress.parts[0][1] is not shortlist.arrays:
                progress.parts.append((int(shortlist.numbers[row]), arrays))
            for name, values in arrays.items():
                shortlist.arrays[name][row] = values[0]
        rows = shortlist.rows
        check, best = check_rows_of(rows, problem), rows.best(1)
        progress.warnings += check.warnings
        progress.best = {"disagreement": check.disagreement, "truncation_error": check.truncation}
        if best:
            progress.best |= {name: rows.value(name, best[0].row) for name in BEST if name in rows.columns}
        else:
            progress.best["status"] = rows.status[0] if len(rows.status) else Status.error
        progress.stage, progress.remarks = Stage.finished, {"labels": best[0].labels if best else ()}


def _concatenated(parts: list[tuple[int, Arrays]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([arrays[name] for _, arrays in parts]) for name in parts[0][1]}


class SweepWork(Work):
    def tasks(self, plan: Plan) -> Tasks:
        return SweepRows(plan)

    def count(self, plan: Plan) -> int:
        return plan.rows

    def done(self, file: PointsFile, point: int) -> np.ndarray:
        return file.status[slice(*file.header.first_rows[point : point + 2])]

    def joined(self, plan: Plan, parts: list[tuple[int, Arrays]]) -> Shortlist:
        """The parts become one, so that the polish changes the rows that will be stored."""
        arrays = _concatenated(parts)
        parts[:] = [(0, arrays)]
        return Shortlist(plan, np.arange(len(arrays["status"])), arrays)

    def improved(self, rows: PointRows) -> list[tuple[int, dict[str, np.ndarray]]]:
        return polish(rows)


@dataclass(frozen=True)
class SearchWork(Work):
    seed: int
    rounds: int

    def tasks(self, plan: Plan) -> Tasks:
        return SearchRounds(plan, self.seed)

    def count(self, plan: Plan) -> int:
        return self.rounds

    def done(self, file: PointsFile, point: int) -> np.ndarray:
        assert file.done is not None
        return np.asarray(file.done[point])

    def joined(self, plan: Plan, parts: list[tuple[int, Arrays]]) -> Shortlist:
        arrays = _concatenated(parts)
        by_count = arrays.pop("by_count").reshape(len(parts), -1)
        rounds = Rounds(np.ones(len(parts), dtype=bool), by_count[:, -1], by_count)
        return Shortlist(plan, np.arange(len(arrays["status"])), arrays, rounds)
