"""The command line. Each command's module has `run(arguments)`, which returns the exit status."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import nullcontext
from importlib import import_module

from damp_hpc.cli.activities import showing_activities
from damp_hpc.cli.arguments import parser
from damp_hpc.cli.output import show_notes, tell, warning_printer
from damp_hpc.cli.spelling import SPELLED_OUT
from damp_hpc.cli.streams import OutputError, checked_stdout, write_stderr
from damp_hpc.common.cpus import ONE_THREAD
from damp_hpc.errors import DampingWarning, InputError, SweepFailedError
from damp_hpc.run.workers.launch import LOCAL_HINT, go_alone, launch

_PARALLEL_COMMANDS = ("sweep", "search")


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. Without `argv`, the process is ours and the words are its own."""
    if argv is None:
        # Collecting garbage during the imports and at exit is a quarter of a short run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
        # OpenBLAS's idle threads spin for 2^this cycles. By default that is 0.1 s on each core, from the start.
        os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "22")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors=SPELLED_OUT)
    try:
        with checked_stdout(), showing_activities() if argv is None else nullcontext():
            return _run(sys.argv[1:] if argv is None else list(argv))
    except InputError as error:
        tell(f"error: {error}")
        return 2
    except OutputError as error:
        if error.reader_left:  # as after `| head`
            return 141
        tell(f"error: {error}")
        return 2
    except SweepFailedError as error:
        tell(f"error: {error}. The rows finished so far are stored, and the same command resumes from them")
        return 1
    except MemoryError:
        tell("error: out of memory. Keep fewer modes with `basis`, or scan fewer positions")
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        return 141


def _run(words: list[str]) -> int:
    uses_ranks = bool(words) and words[0] in _PARALLEL_COMMANDS and "--dry-run" not in words
    if launch().launcher == "srun" and not uses_ranks:
        go_alone()  # srun's tasks often have a command each
    arguments = parser().parse_args(words)
    if launch().rank:
        if not uses_ranks:
            if launch().rank == 1:
                write_stderr(f"note: under mpiexec only rank 0 runs this `{arguments.command}`. {LOCAL_HINT}\n")
            return 0
        os.environ.update(ONE_THREAD)  # before the command's module loads NumPy
    with warnings.catch_warnings():
        warnings.simplefilter("always", DampingWarning)
        warnings.showwarning = warning_printer()
        show_notes()
        status: int = import_module(f"damp_hpc.cli.{arguments.command}").run(arguments)
    return status
