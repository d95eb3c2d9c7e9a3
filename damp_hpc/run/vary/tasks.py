"""The three lists of tasks of a parameter study.

`Openings` build each point and finish it if it is quick. What is left of the others is shared out as `Parts`, and then
their `Endings` polish and check them. The last two take the stored plans, so no modes are computed again.
"""

import time
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from damp_hpc.api import solver_for
from damp_hpc.common.arrays import Ints
from damp_hpc.common.sharing import Shelf, sharing
from damp_hpc.errors import AbandonedError, InputError
from damp_hpc.problem.plan import Plan
from damp_hpc.results.vary.layout import Stage
from damp_hpc.results.vary.store import Progress
from damp_hpc.run.tasks import Done, Tasks
from damp_hpc.run.vary.work import Shortlist, Work
from damp_hpc.settings import Settings, Status
from damp_hpc.study.parameter_study import Points
from damp_hpc.study.remarks import caught

# A chunk of points that turns out this slow is handed back unfinished, so that little is lost to a kill.
_LONGEST_SECONDS = 1.5
# What ends one point, and not the run. `InputError` is among them.
POINT_ERRORS = (ArithmeticError, ValueError)


def error_text(error: Exception) -> str:
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"


def _done(count: int, found: list[Any], status: list[np.ndarray]) -> Done:
    """`status` holds that of the rows computed, by which a run counts them."""
    progress = np.empty(len(found), dtype=object)
    progress[:] = found
    return Done(count, {"progress": progress, "status": np.concatenate([np.empty(0, np.int8), *status])})


@dataclass
class EachPoint(Tasks):
    """One task for each of these `numbers` of points. Within a process they share files, structures and modes."""

    noun, brief = "point", True

    points: Points
    numbers: Ints

    @cached_property
    def _shelf(self) -> Shelf:
        return Shelf()

    def prepare(self) -> None:
        """Each point has needs of its own."""

    @abstractmethod
    def one(self, task: int, checkpoint: Callable[[], None]) -> Any:
        """What one task gives."""

    def computed(self, found: Any) -> list[np.ndarray]:
        """The status of the rows that one task computed."""
        return []

    def compute(self, first: int, last: int, checkpoint: Callable[[], None]) -> Done:
        found, began = list[Any](), time.perf_counter()
        with sharing(self._shelf), suppress(AbandonedError):
            while first + len(found) < last and (not found or time.perf_counter() - began < _LONGEST_SECONDS):
                checkpoint()
                found.append(self.one(first + len(found), checkpoint))
        self.points.check_inputs()
        return _done(len(found), found, [status for own in found for status in self.computed(own)])


@contextmanager
def _recording(progress: Progress) -> Iterator[None]:
    """Put the warnings of this block into `progress`, and the error if one ends it."""
    try:
        with caught(progress.warnings):
            yield
    except POINT_ERRORS as error:
        progress.stage, progress.parts = Stage.failed, []
        progress.best, progress.remarks = {"status": Status.error}, {"error": error_text(error)}


@dataclass
class Openings(EachPoint):
    """A point's parts are begun for `patience` seconds. With none, they are all left to `Parts`."""

    work: Work
    settings: Settings
    patience: float

    def plan(self, point: int) -> tuple[Plan, Any]:
        """The point's plan, with the engine that `auto` stands for there, and its problem."""
        study = self.points.study(point)
        return study.plan(solver_for(study, self.settings).settings), study.problem

    def one(self, task: int, checkpoint: Callable[[], None]) -> Progress:
        progress = Progress(int(self.numbers[task]))
        with _recording(progress):
            plan, problem = self.plan(progress.point)
            tasks, count, done, notes = self.work.tasks(plan), self.work.count(plan), 0, dict[str, tuple[int, str]]()
            progress.plan, deadline = plan, time.perf_counter() + self.patience
            while done < count and (count == 1 or time.perf_counter() < deadline):
                part = tasks.compute(done, count, checkpoint)
                if not part.count:
                    break  # a stop was asked for, and the parts so far are kept
                progress.parts.append((done, part.arrays))
                done, notes = done + part.count, part.notes | notes
            progress.warnings += [text for _, text in notes.values()]
            if done == count:
                self.work.end(progress, self.work.joined(plan, progress.parts), problem)
        return progress

    def computed(self, found: Progress) -> list[np.ndarray]:
        return [arrays["status"] for _, arrays in found.parts]


@dataclass
class Parts(Tasks):
    """The parts of some points, one point's after another's. `firsts` has each one's first task, then their number."""

    work: Work
    numbers: Ints
    plans: list[Plan]
    firsts: Ints

    def __post_init__(self) -> None:
        self._current: tuple[int, Tasks] | None = None

    def prepare(self) -> None:
        """Each point has needs of its own."""

    def compute(self, first: int, last: int, checkpoint: Callable[[], None]) -> Done:
        index = int(np.searchsorted(self.firsts, first, side="right")) - 1
        start, end = self.firsts[index : index + 2].tolist()
        if not self._current or self._current[0] != index:
            self._current = index, self.work.tasks(self.plans[index])
        progress = Progress(int(self.numbers[index]))
        with _recording(progress):
            part = self._current[1].compute(first - start, min(last, end) - start, checkpoint)
        if progress.stage == Stage.failed:
            return _done(min(last, end) - first, [progress], [])
        if not part.count:
            return Done()
        progress.parts.append((first - start, part.arrays))
        notes = {f"{progress.point} {kind}": note for kind, note in part.notes.items()}
        return Done(part.count, _done(part.count, [progress], [part.arrays["status"]]).arrays, notes)


class RowParts(Parts):
    noun, brief = "row", True


class RoundParts(Parts):
    noun, brief = "round", False


@dataclass
class Endings(EachPoint):
    """Each point has its `shortlist`, and the `warnings` of its parts."""

    work: Work
    shortlists: list[Shortlist]
    warnings: list[list[str]]

    def one(self, task: int, checkpoint: Callable[[], None]) -> Progress:
        progress, shortlist = Progress(int(self.numbers[task]), warnings=self.warnings[task]), self.shortlists[task]
        with _recording(progress):
            problem = self.points.study(progress.point).problem if shortlist.plan.cases else None
            self.work.end(progress, shortlist, problem)
        return progress
