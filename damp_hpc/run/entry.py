"""The public functions `sweep` and `search`."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from damp_hpc.errors import InputError
from damp_hpc.run.workers.signals import listening
from damp_hpc.run.workers.together import join_ranks, together

if TYPE_CHECKING:
    from damp_hpc.results.reader import Results
    from damp_hpc.study.study import Study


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
) -> "Results":
    """Optimise every placement from every start into an HDF5 file, resuming it if it is unfinished.

    Under mpiexec or srun, call this on every rank. A signal raises `SweepStoppedError` once the rows are stored.
    """
    from damp_hpc.results.reader import Results, load_results
    from damp_hpc.run.sweep import Job, lead
    from damp_hpc.study.study import Study

    if not isinstance(study, Study):
        raise InputError(f"expected the result of load_study, not {type(study).__name__}")
    path = default_output(study) if output is None else Path(output)
    job = Job(study, study.settings.overridden(method=method, engine=engine), path, workers, overwrite)
    with listening() as stop:
        ranks = join_ranks()
        finished = together(lambda: lead(job, ranks, stop), ranks, stop)
    return Results(finished.results) if finished else load_results(path)
