"""The program of a local worker process."""

import gc
import os
import threading
from contextlib import suppress

from damp_hpc.common import system
from damp_hpc.jit.cache import stop_warning
from damp_hpc.run.workers import work
from damp_hpc.run.workers.signals import StopRequest


def _exit_with(leader: int) -> None:
    system.wait_for_parent(leader)
    os._exit(1)


def serve(descriptor: int, leader: int) -> None:
    """Read the tasks from the pipe `descriptor`, then answer each range of them with its chunk or its exception.

    The process starts with the signals blocked, and ends with the process `leader`.
    """
    threading.Thread(target=_exit_with, args=(leader,), daemon=True).start()
    stop = StopRequest()
    stop.listen()
    system.accept_signals()
    stop_warning()
    gc.freeze()  # spare the collector the libraries' objects
    with system.connection(descriptor) as connection, suppress(EOFError, OSError):
        work.set_worker(work.Worker(connection.recv(), stop))
        while True:
            first, last = connection.recv()
            answer: work.Chunk | Exception
            try:
                answer = work.compute(first, last)
            except Exception as error:
                answer = error
            connection.send(answer)
