"""What a worker does with a chunk of tasks, be it a local process or an MPI rank."""

import os
import socket
import time
from dataclasses import dataclass

from damp_hpc.errors import AbandonedError
from damp_hpc.run.tasks import Done, Tasks
from damp_hpc.run.workers.signals import StopRequest


@dataclass(frozen=True)
class Chunk:
    """What a `worker` has `done` of the tasks from `first` on, and the signal that it has met, if any."""

    first: int
    done: Done
    seconds: float
    worker: str
    stopped_by: str | None


class Worker:
    """Computes chunks of one list of tasks."""

    def __init__(self, tasks: Tasks, stop: StopRequest) -> None:
        self.tasks, self._stop = tasks, stop

    def _checkpoint(self) -> None:
        if self._stop.by:
            raise AbandonedError

    def compute(self, first: int, last: int) -> Chunk:
        """The tasks from `first` up to `last`. It does fewer if they are slow, or if a stop is asked for."""
        self.tasks.prepare()
        began = time.perf_counter()
        done = self.tasks.compute(first, last, self._checkpoint)
        return Chunk(first, done, time.perf_counter() - began, f"{socket.gethostname()}:{os.getpid()}", self._stop.by)


# The worker of this process. The tasks are sent once, and after that only their numbers.
_this_worker: list[Worker] = []


def set_worker(worker: Worker | None) -> None:
    """Make this the worker that `compute` uses in this process."""
    _this_worker[:] = [worker] if worker else []


def compute(first: int, last: int) -> Chunk:
    return _this_worker[0].compute(first, last)
