"""The public functions `sweep` and `search`. Heavy imports wait until they are called."""

import os
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any

from damp_hpc.errors import InputError
from damp_hpc.run.workers.signals import listening
from damp_hpc.run.workers.together import join_ranks, together

if TYPE_CHECKING:
    from damp_hpc.results.reader import Results
    from damp_hpc.results.vary.public import PointResults
    from damp_hpc.run.leader import Run
    from damp_hpc.study.study import Study

MAX_ROUNDS = 1_000_000


def default_output(study: "Study") -> Path:
    return Path(study.source.name + ".h5")


def sweep(
    study: "Study",
    output: str | os.PathLike[str] | None = None,
    *,
    method: str | None = None,
    engine: str | None = None,
    workers: int | None = None,
    overwrite: bool = False,
) -> "Results | PointResults":
    """Optimise every placement from every start into an HDF5 file, resuming it if it is unfinished.

    Under mpiexec or srun, call this on every rank. A signal raises `SweepStoppedError` once the rows are stored.
    """
    from damp_hpc.run.sweep import Sweep

    return _run(Sweep, study, output, method, engine, workers=workers, overwrite=overwrite)


def search(
    study: "Study",
    output: str | os.PathLike[str] | None = None,
    *,
    rounds: int | None = None,
    seed: int = 0,
    method: str | None = None,
    engine: str | None = None,
    workers: int | None = None,
    overwrite: bool = False,
) -> "Results | PointResults":
    """Look for the best placement among any number of them, in independent rounds. It is not proved to be the best.

    It runs, stops and resumes like `sweep`, also with more `rounds`. One `seed` gives one answer on any workers.
    """
    from damp_hpc.run.search import Search

    check_search(rounds, seed)
    options = {"seed": int(seed), "rounds": rounds and int(rounds)}
    return _run(Search, study, output, method, engine, workers=workers, overwrite=overwrite, **options)


def check_search(rounds: object, seed: object) -> None:
    """Refuse a number of rounds or a seed that is out of range."""
    for name, value, least, most in (
        ("rounds", 1 if rounds is None else rounds, 1, MAX_ROUNDS),
        ("seed", seed, 0, 2**63 - 1),
    ):
        if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
            raise InputError(f"{name} must be a whole number from {least} to {most:,}, not {value!r}")


def _run(
    kind: "type[Run]",
    study: "Study",
    output: str | os.PathLike[str] | None,
    method: str | None,
    engine: str | None,
    **options: Any,
) -> "Results | PointResults":
    from damp_hpc.results.reader import Results, load_results
    from damp_hpc.results.vary.public import PointResults
    from damp_hpc.run.vary.runs import FinishedPoints, run_of
    from damp_hpc.study.study import Study

    if not isinstance(study, Study):
        raise InputError(f"expected the result of load_study, not {type(study).__name__}")
    if (workers := options["workers"]) is not None and (isinstance(workers, bool) or not isinstance(workers, Integral)):
        raise InputError(f"workers must be a whole number, 1 or more, not {workers!r}")
    path = default_output(study) if output is None else Path(output)
    run = run_of(kind, study)(study, study.settings.overridden(method=method, engine=engine), path, **options)
    with listening() as stop:
        ranks = join_ranks()
        finished = together(lambda: run.lead(ranks, stop), ranks, stop)
    if isinstance(finished, FinishedPoints):
        return PointResults(finished.results)
    return Results(finished.results) if finished else load_results(path)
