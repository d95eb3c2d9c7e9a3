"""Worker processes on this machine, and the interface that they share with MPI ranks.

Each worker has a pipe of its own, so its death at any moment shows as the end of that pipe. The process pools of
`concurrent.futures` and loky share one pipe, and wait for ever if a worker dies in the middle of a message.
"""

import itertools
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import defaultdict
from concurrent.futures import BrokenExecutor, Future
from multiprocessing.connection import Connection, Pipe
from typing import Protocol

from damp_hpc.common.cpus import ONE_THREAD
from damp_hpc.common.system import passing, signals_deferred
from damp_hpc.run.tasks import Tasks
from damp_hpc.run.workers.work import Chunk

_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[3:]; "
    "from damp_hpc.run.workers.local_worker import serve; serve(*map(int, sys.argv[1:3]))"
)


class WorkerPool(Protocol):
    """`size` workers that hold the same tasks."""

    size: int

    def submit(self, first: int, last: int) -> Future[Chunk]:
        """Have one worker compute the tasks from `first` up to, but not including, `last`."""


class LocalPool:
    """Worker processes, each fed by one thread. A worker that dies fails its chunk and is replaced."""

    def __init__(self, tasks: Tasks, size: int) -> None:
        self.size, self._tasks = size, pickle.dumps(tasks, pickle.HIGHEST_PROTOCOL)
        self._chunks: queue.SimpleQueue[tuple[Future[Chunk], int, int] | None] = queue.SimpleQueue()
        self._processes: list[subprocess.Popen[bytes]] = []
        self._lock, self._closed = threading.Lock(), False
        # Every thread's nth death is one error object, so that workers killed together count as one failure.
        self._deaths: defaultdict[int, BrokenExecutor] = defaultdict(lambda: BrokenExecutor("a worker died"))
        self._threads = [threading.Thread(target=self._keep_a_worker, daemon=True) for _ in range(size)]
        with signals_deferred():  # the threads inherit the blocked signals, and pass them on to their workers
            for thread in self._threads:
                thread.start()

    def submit(self, first: int, last: int) -> Future[Chunk]:
        future: Future[Chunk] = Future()
        self._chunks.put((future, first, last))
        return future

    def close(self) -> None:
        """Kill the workers, whatever they are doing."""
        with self._lock:
            self._closed = True
        for process in self._processes:
            process.kill()
        for _ in self._threads:
            self._chunks.put(None)
        for thread in self._threads:
            thread.join()
        for process in self._processes:
            process.wait()

    def _start(self) -> Connection | None:
        """The pipe to a new worker, or None once the pool is closed."""
        ours, theirs = Pipe()
        with theirs, self._lock:
            if self._closed:
                return None
            words = [sys.executable, "-c", _PROGRAM, *map(str, (theirs.fileno(), os.getpid(), *sys.path))]
            self._processes.append(
                subprocess.Popen(
                    words, stdin=subprocess.DEVNULL, env=os.environ | ONE_THREAD, **passing(theirs.fileno())
                )
            )
        return ours

    def _keep_a_worker(self) -> None:
        try:
            for deaths in itertools.count():
                if (worker := self._start()) is None:
                    return
                with worker:
                    self._feed(worker, deaths)
        except OSError as error:  # no process could be started
            while task := self._chunks.get():
                task[0].set_exception(error)

    def _feed(self, worker: Connection, deaths: int) -> None:
        """Pass tasks to one worker until it dies or the pool is closed."""
        has_tasks = False
        while task := self._chunks.get():
            future, first, last = task
            try:
                if not has_tasks:
                    worker.send_bytes(self._tasks)
                    has_tasks = True
                worker.send((first, last))
                answer = worker.recv()
            except (EOFError, OSError):
                with self._lock:
                    death = self._deaths[deaths]
                future.set_exception(death)
                return
            except Exception as error:  # the answer cannot be unpickled, or does not fit in memory
                answer = error
            if isinstance(answer, BaseException):
                future.set_exception(answer)
            else:
                future.set_result(answer)
