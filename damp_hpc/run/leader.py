"""What the leading process does for a sweep and for a search alike: open the file, run the tasks, check the best."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np

from damp_hpc.activity import activity
from damp_hpc.errors import InputError, warn
from damp_hpc.problem.plan import Plan
from damp_hpc.results.header import Header
from damp_hpc.results.lock import locked
from damp_hpc.results.overwrite import should_resume
from damp_hpc.results.reader import ResultsFile
from damp_hpc.results.verification import Check, check_best
from damp_hpc.results.writer import Writer, discard_partial
from damp_hpc.run.workers.dispatch import Dispatcher, Store, Tally
from damp_hpc.run.workers.pools import worker_pools
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.settings import Settings
from damp_hpc.study.identity import Identity, differences, identify
from damp_hpc.study.study import Study


class Observer:
    """Progress callbacks, in rows of a sweep or rounds of a search. The defaults do nothing."""

    def started(self, plan: Plan, done: int, total: int, workers: int) -> None:
        pass

    def advanced(self, done: int, best_f: float) -> None:
        """`best_f` is NaN unless a search has found a design."""


@dataclass(frozen=True)
class Job:
    """A run as the user asked for it. Only a search has a `seed`."""

    study: Study
    settings: Settings
    output: Path
    workers: int | None = None
    overwrite: bool = False
    observer: Observer = field(default_factory=Observer)
    seed: int | None = None
    rounds: int | None = None

    @property
    def identity(self) -> Identity:
        identity = identify(self.study.description, self.study.starts, self.settings)
        return identity if self.seed is None else identity | {"the seed": str(self.seed)}

    def header(self, rows: int, rounds: int = 0) -> Header:
        """For a new file. This computes the modes, and replaces `auto` by the engine that it stands for."""
        study = self.study
        plan = study.plan(study.solver(self.settings).settings, self.seed)
        name = study.source.name.encode(errors="replace").decode()
        return Header(name, study.source.text, self.identity, study.description.model.outline, plan, rows, rounds)


@dataclass(frozen=True)
class Finished:
    """A finished run: its file, what this process computed of it, and the check of its best placements."""

    results: ResultsFile
    tally: Tally
    check: Check


@contextmanager
def claimed(job: Job) -> Iterator[tuple[Job, ResultsFile | None]]:
    """Lock the output. Gives the job with that file's real path, and the file if it is to be resumed."""
    if job.workers is not None and job.workers < 1:
        raise InputError(f"workers must be 1 or more, not {job.workers}")
    # Through a symbolic link, the file itself is what gets locked and replaced.
    job = replace(job, output=job.output.resolve()) if job.output.is_symlink() else job
    path = job.output
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device: give -o the name of a file")
    if path.exists() and job.study.source.is_input(path):
        raise InputError(f"{path} is the study itself or one of its inputs: give -o another name")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")
    with locked(path):
        discard_partial(path)
        yield job, _resumable(job) if should_resume(path, job.overwrite) else None


def _resumable(job: Job) -> ResultsFile:
    cure = "It is left untouched: choose another file with -o, or replace it with --overwrite"
    try:
        results = ResultsFile(job.output)
    except InputError as error:
        raise InputError(f"{error}. {cure}") from None
    if (results.rounds is None) != (job.seed is None):
        kinds = ("sweep", "search") if results.rounds is None else ("search", "sweep")
        raise InputError(f"{job.output} holds a {kinds[0]}, which a {kinds[1]} cannot go on with. {cure}")
    if changed := differences(results.header.identity, job.identity):
        raise InputError(f"{job.output} holds a different study: {'; '.join(changed[:6])}. {cure}")
    return results


def run_tasks(
    job: Job,
    plan: Plan,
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
    with worker_pools(plan, job.workers, ranks, len(status) - done) as pools:
        job.observer.started(plan, done, len(status), sum(pool.size for pool in pools))
        dispatcher = Dispatcher(pools, status, store, stop)
        dispatcher.run(lambda computed: job.observer.advanced(done + computed, best_f()))
    for _, labels, text in dispatcher.tally.notes.values():
        warn(f"first seen with dampers at {', '.join(labels)}: {text}")
    return dispatcher.tally


def finish(path: Path, tally: Tally, stop: StopRequest) -> Finished:
    """Check the best placements of a file whose tasks are all done, and store the check."""
    results = ResultsFile(path)
    with activity("checking the best placements"):
        check = stop.during(lambda: check_best(results))
    with Writer(results) as writer:
        writer.store_check(asdict(check))
    for text in check.warnings(results):
        warn(text)
    return Finished(results, tally, check)
