"""MPI ranks as workers. Rank 0 leads, and the others follow its announcements: the tasks, then the outcome."""

import os
import sys
import time
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from damp_hpc.errors import InputError
from damp_hpc.run.workers.launch import LOCAL_HINT, Launch
from damp_hpc.run.workers.shared_memory import remove_stale_segments, unlink_mapped_segments
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.run.workers.watchdog import watched

if TYPE_CHECKING:
    from damp_hpc.run.tasks import Tasks
    from damp_hpc.run.workers.work import Chunk

# Up to this many ranks, leading takes little of rank 0's core, so it runs a worker process of its own.
_FEW_RANKS = 32
# A long message moves only while its sender polls, and rank 0 spins meanwhile. So a worker's sleeps are short.
_WORKER_NAP = 1e-5
_MPIEXEC_CURE = "Use the mpiexec of the MPI library that mpi4py loads; with the `mpich` extra it is beside Python"
_SRUN_CURE = (
    "Start it with `srun --mpi=pmi2` (or the plugin that your MPI library was built for; `srun --mpi=list` shows "
    "them), or with mpiexec"
)


class Ranks:
    """All the processes of an MPI job. Making one starts MPI, so every rank must do it."""

    def __init__(self, started: Launch) -> None:
        tasks = f"{started.tasks} tasks" if started.tasks else "several tasks"
        try:
            import mpi4py

            # Finalising waits for every rank, which must not happen by itself when one of them has failed.
            mpi4py.rc(initialize=False, finalize=False)
            from mpi4py import MPI
            from mpi4py.util import pkl5
        except (ImportError, RuntimeError):
            raise InputError(
                f"started as one of {tasks}, but mpi4py finds no MPI library. Load your site's MPI module, or "
                f"install the `mpich` extra. {LOCAL_HINT}"
            ) from None
        cure = f"{_SRUN_CURE if started.launcher == 'srun' else _MPIEXEC_CURE}. {LOCAL_HINT}"
        if "PMIX_RANK" in os.environ and "PMI_RANK" not in os.environ and _lacks_pmix(MPI.Get_library_version()):
            raise InputError(f"this {started.launcher} uses PMIx, which the MPICH in use was built without. {cure}")
        self._started_mpi = not MPI.Is_initialized()
        if self._started_mpi:
            remove_stale_segments()
            hint = f"task {started.rank} is waiting for the other tasks to start MPI. {LOCAL_HINT}"
            with watched(hint if started.rank < 2 else ""):
                MPI.Init_thread()
        self._mpi, self._by_srun = MPI, started.launcher == "srun"
        self.size, self.rank = MPI.COMM_WORLD.size, MPI.COMM_WORLD.rank
        self._comm = pkl5.Intracomm(MPI.COMM_WORLD)
        # Waits are sleeps, never spins. With few ranks they can be long, which leaves rank 0's core to compute.
        self.few = self.size <= _FEW_RANKS
        self._nap = 0.005 if self.few else 0.001
        self.stuck = False  # set when ranks are still deep in work that will not be waited for
        self._barrier()
        unlink_mapped_segments()
        if self.size < (started.tasks or started.rank + 1):
            raise InputError(f"{started.launcher} started {tasks}, but MPI did not connect them. {cure}")

    def _barrier(self) -> None:
        arrived = self._comm.Ibarrier()
        while not arrived.Test():
            time.sleep(self._nap)

    def announce(self, message: object = None) -> Any:
        """Rank 0's `message`, on every rank. The others sleep until it comes."""
        self._barrier()
        return self._comm.bcast(message, root=0)

    def all_equal(self, value: object) -> bool:
        """Did every rank pass the same value?"""
        return bool(self._comm.allreduce(self.announce(value) == value, op=self._mpi.LAND))

    def _executor(self) -> Any:
        from mpi4py.futures import MPICommExecutor

        return MPICommExecutor(self._mpi.COMM_WORLD, root=0)

    def follow(self, stop: StopRequest) -> Any:
        """On the other ranks: work until rank 0 announces the outcome, and return that."""
        try:
            return self._serve(stop)
        except BaseException as error:  # outside any task, so rank 0 would wait for ever
            print(f"error: rank {self.rank} failed with {type(error).__name__}: {error}", file=sys.stderr, flush=True)
            self.leave(1, abort=True)
            raise

    def _serve(self, stop: StopRequest) -> Any:
        from damp_hpc.jit.cache import stop_warning
        from damp_hpc.jit.threads import one_thread
        from damp_hpc.run.tasks import Tasks
        from damp_hpc.run.workers import work

        stop_warning()
        while isinstance(message := self.announce(), Tasks):
            work.set_worker(work.Worker(message, stop))
            with one_thread(), _napping(_WORKER_NAP), self._executor():
                pass  # entering the executor serves its tasks
            work.set_worker(None)
        return message

    @contextmanager
    def pool(self, tasks: "Tasks") -> Iterator["RankPool"]:
        """On rank 0: send `tasks` to the other ranks, and use them as its workers inside this block."""
        self.announce(tasks)
        with _napping(self._nap):
            context = self._executor()
            pool = RankPool(context.__enter__(), self.size - 1)
            try:
                yield pool
            finally:
                self.stuck = bool(pool.busy)
                if not self.stuck:
                    context.__exit__(None, None, None)

    def disband(self) -> None:
        """End MPI, on every rank, so that each can go on by itself."""
        self._mpi.Finalize()

    def leave(self, status: int, abort: bool = False) -> None:
        """End MPI. If ranks are stuck, or on `abort`, that ends every process at once with this status."""
        if self.stuck or abort:
            self._mpi.COMM_WORLD.Abort(status)
        if self._started_mpi and not self._mpi.Is_finalized():
            self._mpi.Finalize()
            if self._by_srun and self.rank == 0:
                time.sleep(0.5)  # if srun had to kill the others, their exit status would hide rank 0's


class RankPool:
    """The ranks other than 0, as a `WorkerPool`. `busy` holds the chunks that have not come back."""

    def __init__(self, executor: Any, size: int) -> None:
        self._executor, self.size = executor, size
        self.busy: set[Future[Chunk]] = set()

    def submit(self, first: int, last: int) -> "Future[Chunk]":
        from damp_hpc.run.workers.work import compute

        future = self._executor.submit(compute, first, last)
        self.busy.add(future)
        future.add_done_callback(self.busy.discard)
        return future


@contextmanager
def _napping(seconds: float) -> Iterator[None]:
    """Set this rank's longest sleep between polls in mpi4py.futures, whose `backoff` option sets every rank's."""
    name = "MPI4PY_FUTURES_BACKOFF"
    users_choice = name in os.environ
    os.environ.setdefault(name, str(seconds))
    try:
        yield
    finally:
        if not users_choice:
            del os.environ[name]


def _lacks_pmix(library: str) -> bool:
    return library.startswith("MPICH") and "--with-pmix" not in library and "pmi=pmix" not in library
