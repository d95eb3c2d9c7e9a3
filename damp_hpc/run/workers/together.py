"""Joining the other MPI ranks, if there are any, and splitting into one leader and its workers."""

import atexit
from collections.abc import Callable
from functools import cache
from typing import TypeVar

from damp_hpc.common.system import WINDOWS
from damp_hpc.errors import InputError, SweepFailedError, SweepStoppedError
from damp_hpc.run.workers.launch import LOCAL_HINT, launch
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest

T = TypeVar("T")


@cache
def join_ranks() -> Ranks | None:
    """The MPI ranks, or None if this process runs alone. MPI is started only if a launcher may have started others."""
    if launch().tasks == 1:
        return None
    if WINDOWS:
        raise InputError(f"MPI is not supported on Windows. Start the command directly, with --workers. {LOCAL_HINT}")
    ranks = Ranks(launch())
    atexit.register(ranks.leave, 1)
    return ranks if ranks.size > 1 else None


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
