"""What the leading process does for every kind of run: open the file, run the tasks, check the best."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from damp_hpc.analysis.verification import Verification
from damp_hpc.api import solver_for
from damp_hpc.common.activity import activity
from damp_hpc.errors import InputError, warn
from damp_hpc.results.header import Header
from damp_hpc.results.lock import locked
from damp_hpc.results.overwrite import should_resume
from damp_hpc.results.reader import ResultsFile
from damp_hpc.results.writer import discard_partial
from damp_hpc.run.checking import check_best, store_check
from damp_hpc.run.tasks import Tasks
from damp_hpc.run.workers.dispatch import Dispatcher, Store, Tally
from damp_hpc.run.workers.pools import worker_pools
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.settings import Settings
from damp_hpc.study.identity import Identity, differences, identify
from damp_hpc.study.study import Study


class Observer:
    """Progress callbacks, counted in tasks. The defaults do nothing."""

    def started(self, tasks: Tasks, settings: Settings, done: int, total: int, workers: int) -> None:
        pass

    def advanced(self, done: int, best_f: float) -> None:
        """`best_f` is NaN unless the run keeps track of its best design."""


@dataclass(frozen=True)
class Finished:
    """A finished run: its file, what this process computed of it, and the check of its best placements."""

    results: ResultsFile
    tally: Tally
    check: Verification


@dataclass(frozen=True)
class Run(ABC):
    """A kind of run, as the user asked for it."""

    kind: ClassVar[str]  # as `Header.kind`
    noun: ClassVar[str]  # as `Tasks.noun`

    study: Study
    settings: Settings
    output: Path
    workers: int | None = None
    overwrite: bool = False
    observer: Observer = field(default_factory=Observer)

    @abstractmethod
    def lead(self, ranks: Ranks | None, stop: StopRequest) -> Any:
        """On the leading process: make or resume the file, have the pending tasks done, and check the best.

        What it returns has the finished file as `results`, and this run's `tally`.
        """

    def opened(self, path: Path) -> Any:
        """An earlier file of this kind of run, whose `header` has its `kind` and `identity`."""
        return ResultsFile(path)

    @property
    def identity(self) -> Identity:
        """What a file must share with this run to be resumed by it."""
        return identify(self.study.problem, self.study.starts, self.settings)

    def header(self, rows: int) -> Header:
        """For a new file. This computes the modes, and replaces `auto` by the engine that it stands for."""
        study = self.study
        name = study.source.name.encode(errors="replace").decode()
        plan = study.plan(solver_for(study, self.settings).settings)
        return Header(name, study.source.text, self.identity, plan, rows)


@contextmanager
def claimed(run: Run) -> Iterator[tuple[Path, Any]]:
    """Lock the output. Gives that file's real path, and the file if it is to be resumed."""
    if run.workers is not None and run.workers < 1:
        raise InputError(f"workers must be 1 or more, not {run.workers}")
    # Through a symbolic link, the file itself is what gets locked and replaced.
    path = run.output.resolve() if run.output.is_symlink() else run.output
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device: give -o the name of a file")
    if path.exists() and run.study.source.is_input(path):
        raise InputError(f"{path} is the study itself or one of its inputs: give -o another name")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    with locked(path):
        discard_partial(path)
        yield path, _resumable(run, path) if should_resume(path, run.overwrite) else None


def _resumable(run: Run, path: Path) -> Any:
    cure = "It is left untouched: choose another file with -o, or replace it with --overwrite"
    try:
        results = run.opened(path)
    except InputError as error:
        raise InputError(f"{error}. {cure}") from None
    if results.header.kind != run.kind:
        raise InputError(f"{path} holds a {results.header.kind}, which a {run.kind} cannot go on with. {cure}")
    if changed := differences(results.header.identity, run.identity):
        raise InputError(f"{path} holds a different study: {'; '.join(changed[:6])}. {cure}")
    return results


def run_tasks(
    run: Run,
    tasks: Tasks,
    settings: Settings,
    status: np.ndarray,
    store: Store,
    ranks: Ranks | None,
    stop: StopRequest,
    best_f: Callable[[], float] = lambda: np.nan,
) -> Tally:
    """Hand the tasks whose `status` is 0 to workers, until all are stored or a stop is asked for."""
    done = int(np.count_nonzero(status))
    if done == len(status) or stop.by:
        return Tally()
    with worker_pools(tasks, run.workers, ranks, len(status) - done) as pools:
        run.observer.started(tasks, settings, done, len(status), sum(pool.size for pool in pools))
        dispatcher = Dispatcher(pools, status, store, stop)
        dispatcher.run(lambda computed: run.observer.advanced(done + computed, best_f()))
    for _, text in dispatcher.tally.notes.values():
        warn(text)
    return dispatcher.tally


def finish(run: Run, path: Path, tally: Tally, stop: StopRequest) -> Finished:
    """Check the best placements of a file whose tasks are all done, and store the check."""
    results = ResultsFile(path)
    with activity("checking the best placements"):
        check = stop.during(lambda: check_best(results, run.study.problem))
    store_check(results, check)
    for text in check.warnings:
        warn(text)
    return Finished(results, tally, check)
