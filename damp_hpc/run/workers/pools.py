"""Which workers a run gets: local processes, MPI ranks, or both."""

from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

from damp_hpc.cpus import usable_cpus
from damp_hpc.errors import warn
from damp_hpc.problem.plan import Plan
from damp_hpc.run.workers.launch import launch
from damp_hpc.run.workers.local import LocalPool, WorkerPool
from damp_hpc.run.workers.ranks import Ranks


def _local_workers(workers: int | None, ranks: Ranks | None) -> int:
    if ranks:
        if workers is not None:
            warn("--workers is ignored under MPI, where the ranks are the workers")
        return int(ranks.few)
    if workers is None:
        return 1 if launch().launcher == "mpiexec" else usable_cpus()
    if workers > usable_cpus():
        warn(f"{workers} workers will share the {usable_cpus()} cores that this process may use")
    return workers


@contextmanager
def worker_pools(plan: Plan, workers: int | None, ranks: Ranks | None, tasks: int) -> Iterator[list[WorkerPool]]:
    """Workers for `plan`. `workers` is the user's wish for local ones, and no more are started than `tasks`."""
    with ExitStack() as stack:
        pools: list[WorkerPool] = []
        if local := min(_local_workers(workers, ranks), tasks):
            pools.append(stack.enter_context(closing(LocalPool(plan, local))))
        if ranks:
            pools.append(stack.enter_context(ranks.pool(plan)))
        yield pools
