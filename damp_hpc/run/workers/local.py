"""Groups of workers behind a `concurrent.futures.Executor`: the protocol, and the local processes."""

import gc
import os
import signal
import threading
import time
from concurrent.futures import BrokenExecutor, Future
from typing import Protocol

from damp_hpc.problem.plan import Plan
from damp_hpc.run import work
from damp_hpc.run.workers.signals import SIGNALS, StopRequest, deferred

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)


class WorkerPool(Protocol):
    size: int

    def submit(self, first: int, last: int) -> Future[work.Chunk]: ...


def _start_worker(plan: Plan, parent: int) -> None:
    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
    stop = StopRequest()
    stop.listen()
    signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
    work.employ(work.Worker(plan, stop))
    gc.freeze()  # loky collects garbage between tasks; spare it the libraries' objects


class LocalPool:
    """Processes on this machine. Unlike `multiprocessing`, loky does not run the user's script again in each."""

    def __init__(self, plan: Plan, size: int) -> None:
        self._plan, self.size = plan, size
        self._open()

    def _open(self) -> None:
        from loky import ProcessPoolExecutor

        with deferred():
            self._pool = ProcessPoolExecutor(
                self.size, initializer=_start_worker, initargs=(self._plan, os.getpid()), env=_ONE_THREAD
            )

    def submit(self, first: int, last: int) -> Future[work.Chunk]:
        """When a worker dies, all the pool's chunks fail with one error, and the first after them opens a new pool."""
        try:
            with deferred():
                return self._pool.submit(work.compute, first, last)
        except (BrokenExecutor, BrokenPipeError) as error:
            self.close()
            self._open()
            failed: Future[work.Chunk] = Future()
            failed.set_exception(error)
            return failed

    def close(self) -> None:
        self._pool.shutdown(wait=True, kill_workers=True)
