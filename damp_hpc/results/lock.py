"""One sweep at a time on a results file."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from damp_hpc.errors import InputError, warn
from damp_hpc.results.writer import writing


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock on a file beside `path`, which leaves readers free and survives the results file being replaced.

    The system drops the lock when its process dies, so one left by a killed sweep stops nothing.
    """
    beside = path.with_name(path.name + ".lock")
    while True:
        with writing(path):
            descriptor = os.open(beside, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise InputError(
                f"{path} is in use by another sweep. Wait for it, or choose another file with -o"
            ) from None
        except OSError:
            warn(f"the file system of {path} has no locks: make sure that no second sweep writes this file")
        # The last holder may have removed the file between our opening and locking it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), beside.stat()):
                break
        os.close(descriptor)
    try:
        yield
    finally:
        with suppress(OSError):
            beside.unlink()
        os.close(descriptor)
