"""One run at a time on a results file.

The system's lock settles it on one node. Some mounts keep their locks to each node (Lustre's `localflock`, NFS's
`local_lock`) and some have none, so the holder also keeps rewriting the lock file, and a newcomer on another node
watches for that.
"""

import itertools
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from damp_hpc.common.activity import activity
from damp_hpc.common.system import BINARY, WINDOWS, lock, write_at
from damp_hpc.errors import InputError, warn
from damp_hpc.results.writer import writing

_HEARTBEAT_SECONDS = 1.0
# A lock file that stays the same for this long was left by a run that is dead.
_SILENCE_SECONDS = 8.0
_OPEN = os.O_RDWR | os.O_CREAT | BINARY


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock on `path`, or raise `InputError` if another run does. One left by a killed run stops nothing.

    The lock is on a file beside `path`, which leaves readers free and survives the results file being replaced.
    """
    beside = path.with_name(path.name + ".lock")
    with ExitStack() as stack:
        descriptor = _acquire(path, beside)
        stack.callback(_release, beside, descriptor)
        stack.enter_context(_heartbeat(descriptor))
        yield


def _in_use(path: Path, owner: str) -> InputError:
    where = f" on {_host(owner)}" if _host(owner) not in ("", socket.gethostname()) else ""
    return InputError(
        f"{path} is in use by another sweep or search{where}. Wait for it, or choose another file with -o"
    )


def _acquire(path: Path, beside: Path) -> int:
    """The descriptor of the lock file `beside`, once no other run holds it."""
    while True:
        with ExitStack() as stack:
            with writing(path):
                try:
                    descriptor, ours = os.open(beside, _OPEN | os.O_EXCL, 0o666), True
                except FileExistsError:
                    descriptor, ours = os.open(beside, _OPEN, 0o666), False
            stack.callback(os.close, descriptor)
            try:
                lock(descriptor)
                ours = ours or _host(_owner(beside)) == socket.gethostname()
            except BlockingIOError:
                raise _in_use(path, _owner(beside)) from None
            except OSError:
                warn(f"the file system of {path} has no locks: make sure that no second run writes this file")
            if not ours:
                _wait_for_silence(path, beside, descriptor)
            # The last holder may have removed the file since it was opened.
            if _still_named(beside, descriptor):
                stack.pop_all()
                return descriptor


def _owner(beside: Path) -> str:
    """The lock file's text: host, process id and heartbeat count. Opening it anew gets past NFS's cache."""
    try:
        return beside.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _host(owner: str) -> str:
    return owner.partition(" ")[0]


def _still_named(beside: Path, descriptor: int) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), beside.stat())
    except OSError:
        return False


def _wait_for_silence(path: Path, beside: Path, descriptor: int) -> None:
    """Return once the lock file is gone or has long been the same. Raise `InputError` if it changes."""
    before, deadline = _owner(beside), time.monotonic() + _SILENCE_SECONDS
    with activity(f"making sure that the run which left {beside.name} has ended"):
        while time.monotonic() < deadline and _still_named(beside, descriptor):
            time.sleep(0.05)
            if (owner := _owner(beside)) and owner != before:
                raise _in_use(path, owner)


@contextmanager
def _heartbeat(descriptor: int) -> Iterator[None]:
    released, count = threading.Event(), itertools.count()

    def beat() -> None:
        with suppress(OSError):  # a full disk is reported when the results are written
            write_at(descriptor, f"{socket.gethostname()} {os.getpid()} {next(count)}".ljust(300).encode(), 0)
            os.fsync(descriptor)

    def keep_beating() -> None:
        while not released.wait(_HEARTBEAT_SECONDS):
            beat()

    beat()
    thread = threading.Thread(target=keep_beating, daemon=True)
    thread.start()
    try:
        yield
    finally:
        released.set()
        thread.join()


def _release(beside: Path, descriptor: int) -> None:
    """Close the lock file and remove it, without ever removing one that the next run holds."""
    if not WINDOWS and _still_named(beside, descriptor):
        with suppress(OSError):
            beside.unlink()
    os.close(descriptor)
    if WINDOWS:  # which removes no file that is open, here or in the next run
        with suppress(OSError):
            beside.unlink()
