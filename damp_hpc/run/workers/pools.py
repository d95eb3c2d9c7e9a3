"""Which workers a run gets: local processes, MPI ranks, or both."""

from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager

from damp_hpc.common.activity import activity
from damp_hpc.common.cpus import usable_cpus
from damp_hpc.errors import warn
from damp_hpc.run.tasks import Tasks
from damp_hpc.run.workers.launch import launch
from damp_hpc.run.workers.local import LocalPool, WorkerPool
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.work import Chunk


class _StartingPool:
    """A pool that ends the activity held by `starting` when its first chunk comes back."""

    def __init__(self, pool: WorkerPool, starting: ExitStack) -> None:
        self._pool, self._starting, self.size = pool, starting, pool.size

    def submit(self, first: int, last: int) -> Future[Chunk]:
        future = self._pool.submit(first, last)
        future.add_done_callback(lambda _: self._starting.pop_all().close())
        return future


def _local_workers(workers: int | None, ranks: Ranks | None) -> int:
    """How many worker processes to start on this machine, given the user's `--workers`."""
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
def worker_pools(tasks: Tasks, workers: int | None, ranks: Ranks | None, pending: int) -> Iterator[list[WorkerPool]]:
    """The pools for `tasks`: `workers` local processes (at most `pending`), or the `ranks` if there are any."""
    with ExitStack() as stack:
        pools: list[WorkerPool] = []
        if local := min(_local_workers(workers, ranks), pending):
            pools.append(stack.enter_context(closing(LocalPool(tasks, local))))
        if ranks:
            pools.append(stack.enter_context(ranks.pool(tasks)))
        starting = stack.enter_context(ExitStack())
        if tasks.brief:  # a long task shows progress of its own meanwhile
            starting.enter_context(
                activity(f"waiting for the workers' first {tasks.noun}s (a first run compiles kernels)")
            )
        yield [_StartingPool(pool, starting) for pool in pools]
