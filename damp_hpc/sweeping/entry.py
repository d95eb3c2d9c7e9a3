"""Where every process of a sweep comes in, and learns whether it leads or follows."""

import atexit
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from damp_hpc.errors import InputError, SweepFailedError, SweepStoppedError
from damp_hpc.sweeping.launch import launch
from damp_hpc.sweeping.ranks import Ranks
from damp_hpc.sweeping.signals import StopRequest, listening

if TYPE_CHECKING:
    from damp_hpc.results.reader import Results
    from damp_hpc.study.study import Study

T = TypeVar("T")


@cache
def join_ranks() -> Ranks | None:
    """The ranks, if this process is one of several. Only then is MPI started."""
    if launch().tasks == 1:
        return None
    ranks = Ranks(launch())
    atexit.register(ranks.leave, 1)
    return ranks


def together(leading: Callable[[], T], ranks: Ranks | None, stop: StopRequest) -> T | None:
    """Run `leading` on rank 0 while the others work for it. They return None, or raise what it raised."""
    if ranks is None:
        return leading()
    if ranks.rank:
        if (error := ranks.follow(stop)) is not None:
            raise error
        return None
    shared: Exception | None = SweepFailedError("rank 0 failed")
    try:
        result = leading()
        shared = None
        return result
    except (InputError, SweepStoppedError, SweepFailedError) as error:
        shared = error
        raise
    finally:
        if not ranks.stuck:
            ranks.announce(shared)


def default_output(study: "Study") -> Path:
    return Path(study.source.path.stem + ".h5")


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
    from damp_hpc.study.study import Study
    from damp_hpc.sweeping.lead import Job, lead

    if not isinstance(study, Study):
        raise InputError(f"expected the result of load_study, not {type(study).__name__}")
    path = default_output(study) if output is None else Path(output)
    job = Job(study, study.settings.overridden(method=method, engine=engine), path, workers, overwrite)
    with listening() as stop:
        ranks = join_ranks()
        finished = together(lambda: lead(job, ranks, stop), ranks, stop)
    return Results(finished.results) if finished else load_results(path)
