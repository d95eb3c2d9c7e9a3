"""A sweep from the leading process's side: open or make the file, run the rows, check the best."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np

from damp_hpc.errors import InputError, SweepStoppedError, about, warn
from damp_hpc.placement.solver import Solver
from damp_hpc.problem.plan import Plan
from damp_hpc.results.header import Header
from damp_hpc.results.layout import row_bytes
from damp_hpc.results.lock import locked
from damp_hpc.results.overwrite import should_resume
from damp_hpc.results.reader import ResultsFile
from damp_hpc.results.verification import Check, check_best
from damp_hpc.results.writer import Writer, check_room, create, discard_partial
from damp_hpc.run.workers.dispatch import Dispatcher, Tally
from damp_hpc.run.workers.pools import worker_pools
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.settings import Settings
from damp_hpc.study.identity import differences, identify
from damp_hpc.study.study import Study


class Observer:
    """Is told how a sweep goes, and by default keeps it to itself."""

    def started(self, plan: Plan, done: int, workers: int) -> None:
        pass

    def advanced(self, done: int) -> None:
        pass


@dataclass(frozen=True)
class Job:
    study: Study
    settings: Settings
    output: Path
    workers: int | None = None
    overwrite: bool = False
    observer: Observer = field(default_factory=Observer)


@dataclass(frozen=True)
class Finished:
    results: ResultsFile
    tally: Tally
    check: Check


def settled_plan(study: Study, settings: Settings) -> Plan:
    """The study's plan, with `auto` replaced by the engine it stands for."""
    model = study.model
    with about(study.source.label):
        return study.plan(
            Solver(model, study.description.coefficients, settings, study.description.placements.total).settings
        )


def lead(job: Job, ranks: Ranks | None, stop: StopRequest) -> Finished:
    if job.workers is not None and job.workers < 1:
        raise InputError(f"workers must be 1 or more, not {job.workers}")
    # Through a symbolic link, the file itself is what gets locked and replaced.
    job = replace(job, output=job.output.resolve()) if job.output.is_symlink() else job
    _check_output(job)
    with locked(job.output):
        discard_partial(job.output)
        results = _open(job, stop)
        with Writer(results) as writer:
            tally = _run_rows(job, results, writer, ranks, stop)
            results = ResultsFile(job.output)
            for row, text in tally.notes.values():
                labels = results.plan.placements.places.labels(results.placement(row))
                warn(f"first seen with dampers at {', '.join(labels)}: {text}")
            done = int(np.count_nonzero(results.status))
            if done < results.plan.rows:
                raise SweepStoppedError(f"stopped by {stop.by} with {done:,} of {results.plan.rows:,} rows stored")
            check = stop.during(lambda: check_best(results))
            writer.store_check(asdict(check))
    for text in check.warnings(results):
        warn(text)
    return Finished(results, tally, check)


def _check_output(job: Job) -> None:
    path = job.output
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a folder or a device: give -o the name of a file")
    if path.exists() and job.study.source.path and path.samefile(job.study.source.path):
        raise InputError(f"{path} is the study itself: give -o another name")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: the folder {path.parent} does not exist")


def _open(job: Job, stop: StopRequest) -> ResultsFile:
    study, path = job.study, job.output
    identity = identify(study.description, study.starts, job.settings)
    if should_resume(path, job.overwrite):
        cure = "It is left untouched: choose another file with -o, or replace it with --overwrite"
        try:
            results = ResultsFile(path)
        except InputError as error:
            raise InputError(f"{error}. {cure}") from None
        if changed := differences(results.header.identity, identity):
            raise InputError(f"{path} holds a different study: {'; '.join(changed[:6])}. {cure}")
        return results
    check_room(path, study.rows * row_bytes(study.description.coefficients))
    plan = stop.during(lambda: settled_plan(study, job.settings))
    name = study.source.name.encode(errors="replace").decode()
    create(path, Header(name, study.source.text, identity, study.description.model.outline, plan, plan.rows))
    return ResultsFile(path)


def _run_rows(job: Job, results: ResultsFile, writer: Writer, ranks: Ranks | None, stop: StopRequest) -> Tally:
    plan, done = results.plan, int(np.count_nonzero(results.status))
    if done == plan.rows or stop.by:
        return Tally()
    with worker_pools(plan, job.workers, ranks, plan.rows - done) as pools:
        job.observer.started(plan, done, sum(pool.size for pool in pools))
        dispatcher = Dispatcher(pools, results.status, writer, stop)
        dispatcher.run(lambda computed: job.observer.advanced(done + computed))
    return dispatcher.tally
