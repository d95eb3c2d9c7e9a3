"""A sweep or a search at every point of `[vary]`, into one file."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import numpy as np

from damp_hpc.common.arrays import Ints
from damp_hpc.common.cpus import usable_cpus
from damp_hpc.errors import InputError, SweepStoppedError, note
from damp_hpc.problem.plan import Plan
from damp_hpc.results.layout import columns
from damp_hpc.results.vary.file import PointsFile
from damp_hpc.results.vary.layout import PointsHeader, Stage
from damp_hpc.results.vary.store import HEAP_PER_POINT, PointsStore, SearchStore, SweepStore
from damp_hpc.results.writer import check_room
from damp_hpc.run.entry import MAX_ROUNDS
from damp_hpc.run.leader import Run, claimed
from damp_hpc.run.search import Search, usual_rounds
from damp_hpc.run.sweep import Sweep, check_rows
from damp_hpc.run.tasks import Tasks
from damp_hpc.run.vary.tasks import Endings, Openings, Parts, RoundParts, RowParts
from damp_hpc.run.vary.work import SearchWork, Shortlist, SweepWork, Work
from damp_hpc.run.workers.dispatch import Dispatcher, Tally
from damp_hpc.run.workers.pools import worker_pools
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.settings import CONSTRAINED_METHOD
from damp_hpc.sizing.choice import solver_of
from damp_hpc.study.identity import Identity
from damp_hpc.study.parameter_study import ParameterStudy
from damp_hpc.study.remarks import caught
from damp_hpc.study.study import Study

# How long one worker keeps a point to itself, if each worker has few points and if it has many.
_SHORT_PATIENCE, _LONG_PATIENCE, _MANY_EACH = 1.0, 8.0, 8
# The plans that workers are sent at a time take about so many bytes.
_BATCH_BYTES = 200_000_000
# The modes of a structure with so few DOFs take no time worth sharing out.
_SMALL_STRUCTURE = 300


@dataclass(frozen=True)
class FinishedPoints:
    """A finished parameter study: its file, and what this process had computed of it."""

    results: PointsFile
    tally: Tally


@dataclass(frozen=True)
class PointsRun(Run):
    """A kind of run at every point."""

    parts: ClassVar[type[Parts]]
    store: ClassVar[type[PointsStore]]

    study: ParameterStudy

    @property
    def identity(self) -> Identity:
        return self.study.identity(self.settings)

    def opened(self, path: Path) -> PointsFile:
        return PointsFile(path)

    @abstractmethod
    def layout(self, earlier: PointsFile | None = None) -> tuple[PointsHeader, Work]:
        """The header of the file, which may go on with an `earlier` one, and the work at each point."""

    def _header(self, first_rows: Ints, rounds: int = 0, seed: int = 0) -> PointsHeader:
        source = self.study.source
        own = columns(self.study.widest, bool(rounds)) | {"point": (np.dtype("<i4"), ())}
        name = source.name.encode(errors="replace").decode()
        return PointsHeader(name, source.text, self.identity, source.grid, own, first_rows, rounds, seed)

    def patience(self, points: int, workers: int) -> float:
        """As in `Openings`, for so many pending points."""
        return _LONG_PATIENCE if workers == 1 or points >= _MANY_EACH * workers else _SHORT_PATIENCE

    def lead(self, ranks: Ranks | None, stop: StopRequest) -> FinishedPoints:
        with claimed(self) as (path, earlier):
            header, work = self.layout(earlier)
            if earlier is None:
                stop.during(self._check_solver)
                check_room(path, header.file_bytes(int(header.first_rows[-1]), HEAP_PER_POINT * header.grid.size))
            leader = _Leader(self, self.store(path, header, earlier), work, ranks, stop)
            leader.open_points()
            leader.finish_points()
            if not (file := leader.store.reopened()).finished:
                done = np.count_nonzero(file.stage >= Stage.finished)
                raise SweepStoppedError(f"stopped by {stop.by} with {done:,} of {header.grid.size:,} points finished")
            leader.store.close()
            file = leader.store.reopened()
        file.all_remarks().warn()
        return FinishedPoints(file, leader.tally)

    def _check_solver(self) -> None:
        """Refuse a method or an engine that cannot serve the first point, if its modes are soon computed."""
        study = self.study
        if study.problem.model.structure.free <= _SMALL_STRUCTURE:
            try:
                with caught([]):
                    plan = study.plan(self.settings)
            except InputError:
                return  # that point's own failure, which is recorded with it
            solver_of(plan)


class _Leader:
    """Takes the points of one run through their lists of tasks."""

    def __init__(self, run: PointsRun, store: PointsStore, work: Work, ranks: Ranks | None, stop: StopRequest) -> None:
        self._run, self.store, self._work, self._ranks, self._stop = run, store, work, ranks, stop
        self._points, self._order, self.tally = run.study.points, run.study.source.grid.by_structure(), Tally()
        self._resumed = bool(store.reopened().stage.any())

    def open_points(self) -> None:
        run, stage = self._run, self.store.reopened().stage[self._order]
        workers = self._ranks.size if self._ranks else run.workers or usable_cpus()
        patience = run.patience(int(np.count_nonzero(stage == Stage.pending)), workers)
        self._do(Openings(self._points, self._order, self._work, run.settings, patience), stage)

    def finish_points(self) -> None:
        """Share out what is left of the points that are begun, and then end them."""
        for numbers, plans in self._batches():
            file = self.store.reopened()
            done = [self._work.done(file, point) for point in numbers]
            firsts = np.cumsum([0, *map(len, done)])
            notes = self._do(self._run.parts(self._work, np.array(numbers), plans, firsts), np.concatenate(done)).notes
            if self._stop.by:
                return
            warnings = defaultdict(list)
            for key, (_, text) in notes.items():
                warnings[int(key.split()[0])].append(text)
            file = self.store.reopened()
            lists = {point: Shortlist.of(rows) for point in numbers if (rows := file.rows(point))}
            own = list(lists.values()), [warnings[point] for point in lists]
            self._do(Endings(self._points, np.array(list(lists)), self._work, *own), np.zeros(len(lists)))

    def _batches(self) -> Iterator[tuple[list[int], list[Plan]]]:
        """The points that are begun and their plans, in batches that fit in memory."""
        file, numbers, plans, size = self.store.reopened(), list[int](), list[Plan](), 0
        begun = self._order[file.stage[self._order] == Stage.begun].tolist()
        for point in begun:
            if self._stop.by:
                return
            plan = file.plan(point)
            assert plan is not None
            numbers.append(point)
            plans.append(plan)
            residual = plan.model.residual.flexibility.nbytes if plan.model.residual else 0
            size += 100_000 + (plan.model.shapes.nbytes + residual) * (len(plan.cases.scenarios) if plan.cases else 1)
            if size > _BATCH_BYTES or point == begun[-1]:
                yield numbers, plans
                numbers, plans, size = [], [], 0

    def _do(self, tasks: Tasks, status: np.ndarray) -> Tally:
        """Have the tasks whose `status` is 0 done. Returns their own tally, and adds it to the run's."""
        run, done = self._run, int(np.count_nonzero(status))
        if done == len(status) or self._stop.by:
            return Tally()
        settings = run.settings if run.study.problem.smooth else replace(run.settings, method=CONSTRAINED_METHOD)
        settings = tasks.plans[0].settings if isinstance(tasks, Parts) else settings
        before = done if self._resumed else 0  # parts that this very run has done are not resumed
        with worker_pools(tasks, run.workers, self._ranks, len(status) - done) as pools:
            run.observer.started(tasks, settings, before, before + len(status) - done, sum(own.size for own in pools))
            dispatcher = Dispatcher(pools, status, self.store, self._stop)
            dispatcher.run(lambda computed: run.observer.advanced(before + computed, np.nan))
        own, total = dispatcher.tally, self.tally
        total.computed, total.rows = total.computed + own.computed, total.rows + own.rows
        total.began, total.ended = min(total.began, own.began), max(total.ended, own.ended)
        total.workers = max(total.workers, own.workers, key=len)  # each list of tasks has new local workers
        return own


@dataclass(frozen=True)
class PointsSweep(PointsRun):
    kind, noun, parts, store = Sweep.kind, Sweep.noun, RowParts, SweepStore

    def layout(self, earlier: PointsFile | None = None) -> tuple[PointsHeader, Work]:
        check_rows(self.study)
        rows = self.study.placements.astype(np.int64) * len(self.study.starts)
        return earlier.header if earlier else self._header(np.cumsum([0, *rows])), SweepWork()


@dataclass(frozen=True)
class PointsSearch(PointsRun):
    """`seed` and `rounds` are as in `Search`, and the same at every point."""

    kind, noun, parts, store = Search.kind, Search.noun, RoundParts, SearchStore

    seed: int = 0
    rounds: int | None = None

    @property
    def identity(self) -> Identity:
        return super().identity | {"the seed": str(self.seed)}

    def patience(self, points: int, workers: int) -> float:
        """A round cannot be cut short, so none is begun while workers would wait for it."""
        return super().patience(points, workers) if points >= workers else 0.0

    def layout(self, earlier: PointsFile | None = None) -> tuple[PointsHeader, Work]:
        had = earlier.header.rounds if earlier else 0
        asked = self.rounds or had or usual_rounds(len(self.study.widest.group), self.study.placements.max())
        if asked < had:
            note(f"{self.output} was begun with {had} rounds, and keeps them all")
        rounds, points = max(asked, had), self.study.source.grid.size
        if rounds * points > MAX_ROUNDS:
            raise InputError(f"{rounds:,} rounds at {points:,} points are too many: the limit is {MAX_ROUNDS:,} in all")
        return self._header(np.zeros(1, dtype=np.int64), rounds, self.seed), SearchWork(self.seed, rounds)


def run_of(kind: type[Run], study: Study) -> type[Run]:
    """The type that runs this study as a `Sweep` or a `Search`."""
    at_points: dict[type[Run], type[Run]] = {Sweep: PointsSweep, Search: PointsSearch}
    return at_points[kind] if isinstance(study, ParameterStudy) else kind
