"""Watches over `MPI_Init`, which waits for every task and may never return.

It holds the GIL, so neither a thread nor a signal handler can run meanwhile. The watchdog is another process.
"""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from damp_hpc.common.system import STOP_SIGNALS, signals_deferred

# Standard input brings the number of each signal that the watched process gets, and ends when the block does.
_WATCHDOG = """
import os, select, sys
watched, hint, stops = int(sys.argv[1]), sys.argv[2], set(map(int, sys.argv[3:]))
stopping = False
while True:
    if select.select([0], [], [], 2 if stopping else 10)[0]:
        numbers = os.read(0, 100)
        if not numbers:
            break
        stopping = stopping or bool(stops & set(numbers))
    elif stopping:
        os.kill(watched, 9)
        break
    elif hint:
        print(hint, file=sys.stderr, flush=True)
        hint = ""
"""


@contextmanager
def watched(hint: str) -> Iterator[None]:
    """Print `hint` if the block lasts ten seconds. Kill this process if the block outlasts a stop signal by two."""
    stops = [str(number.value) for number in STOP_SIGNALS]
    words = [sys.executable, "-IS", "-c", _WATCHDOG, str(os.getpid()), hint, *stops]
    with signals_deferred():
        watchdog = subprocess.Popen(words, stdin=subprocess.PIPE)
    with watchdog, ExitStack() as stack:
        assert watchdog.stdin
        os.set_blocking(watchdog.stdin.fileno(), False)
        with suppress(ValueError):  # only the main thread may do this
            stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(watchdog.stdin.fileno()))
        yield
