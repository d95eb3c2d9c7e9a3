"""The command line. Each command's module has `run(arguments)`, which returns the exit status."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from damp_hpc.cli.arguments import parser
from damp_hpc.cli.output import show_notes, show_warning, tell
from damp_hpc.errors import DampingWarning, InputError, SweepFailedError
from damp_hpc.run.workers.launch import launch


def main(argv: Sequence[str] | None = None) -> int:
    if argv is None:
        # The process is ours. Collecting garbage during the imports and at exit is a quarter of a short run.
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = parser().parse_args(argv)
        if launch().rank and (arguments.command != "sweep" or arguments.dry_run):
            return 0  # only a sweep has work for further ranks
        with warnings.catch_warnings():
            warnings.simplefilter("always", DampingWarning)
            warnings.showwarning = show_warning
            show_notes()
            status: int = import_module(f"damp_hpc.cli.{arguments.command}").run(arguments)
        sys.stdout.flush()
    except InputError as error:
        tell(f"error: {error}")
        return 2
    except SweepFailedError as error:
        tell(f"error: {error}. The rows finished so far are stored, and the same command resumes the sweep")
        return 1
    except MemoryError:
        tell("error: out of memory. Keep fewer modes with `basis`, or scan fewer positions")
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return status
