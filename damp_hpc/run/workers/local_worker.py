"""The program of a local worker process."""

import gc
import os
import signal
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection

from damp_hpc.jit.cache import stop_warning
from damp_hpc.run.workers import work
from damp_hpc.run.workers.signals import SIGNALS, StopRequest


def _exit_with(leader: int) -> None:
    while os.getppid() == leader:
        time.sleep(0.2)
    os._exit(1)


def serve(descriptor: int, leader: int) -> None:
    """Read the tasks from the socket `descriptor`, then answer each range of them with its chunk or its exception.

    The process starts with the signals blocked, and ends with the process `leader`.
    """
    threading.Thread(target=_exit_with, args=(leader,), daemon=True).start()
    stop = StopRequest()
    stop.listen()
    signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
    stop_warning()
    gc.freeze()  # spare the collector the libraries' objects
    with Connection(descriptor) as connection, suppress(EOFError, OSError):
        work.set_worker(work.Worker(connection.recv(), stop))
        while True:
            first, last = connection.recv()
            answer: work.Chunk | Exception
            try:
                answer = work.compute(first, last)
            except Exception as error:
                answer = error
            connection.send(answer)
