"""All that differs between Windows and POSIX systems: files, locks, signals and child processes."""

import errno
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

WINDOWS = sys.platform == "win32"

if sys.platform == "win32":
    import _winapi
    import ctypes
    import msvcrt

    # Ctrl-C and Ctrl-Break. No other process can send TERM.
    STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGBREAK)
    # Writing to a pipe that nobody reads fails with these.
    CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)
    # Older consoles know no escape sequences.
    ERASE_LINE = "\r{blanks}\r"
    BINARY = os.O_BINARY
    sync = os.fsync
    command_line = subprocess.list2cmdline

    def open_shared(path: Path) -> BinaryIO:
        """Open a file to read, in a way that lets any process write, rename or remove it meanwhile."""
        from ctypes import wintypes

        create = ctypes.WinDLL("kernel32", use_last_error=True).CreateFileW
        create.restype, share_all = wintypes.HANDLE, 7
        reading = wintypes.DWORD(_winapi.GENERIC_READ)
        handle = create(os.fspath(path), reading, share_all, None, _winapi.OPEN_EXISTING, 0, None)
        if handle == wintypes.HANDLE(-1).value:
            raise ctypes.WinError(ctypes.get_last_error())
        return open(msvcrt.open_osfhandle(handle, os.O_RDONLY | os.O_NOINHERIT), "rb")

    def write_at(descriptor: int, data: bytes | memoryview, offset: int, /) -> int:
        """As `os.pwrite`, for a descriptor that one thread uses at a time."""
        os.lseek(descriptor, offset, os.SEEK_SET)
        return os.write(descriptor, data)

    def allocate(descriptor: int, size: int) -> None:
        """Give the file this size. Windows claims the blocks with it."""
        os.ftruncate(descriptor, size)

    def lock(descriptor: int) -> None:
        """Lock a file until it is closed, or raise `BlockingIOError`. Nobody can read the byte that it locks."""
        os.lseek(descriptor, 2**30, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except PermissionError as error:
            raise BlockingIOError(*error.args) from None

    def private_folder(name: str) -> Path | None:
        """A temporary folder that only this user can write, as all of TEMP is."""
        return Path(tempfile.gettempdir()) / name

    def limit_memory(size: int) -> None:
        """Windows has no such limit for a process to set on itself."""

    @contextmanager
    def signals_deferred() -> Iterator[None]:
        """Nothing to do: `passing` starts a child with Ctrl-C switched off."""
        yield

    def accept_signals() -> None:
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)

    def passing(handle: int) -> dict[str, Any]:
        """Arguments of `Popen` for a child that inherits this end of a pipe, and no other."""
        os.set_handle_inheritable(handle, True)
        inherited = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [handle]})
        return {"startupinfo": inherited, "creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}

    def connection(handle: int) -> Any:
        from multiprocessing.connection import PipeConnection

        return PipeConnection(handle)

    def wait_for_parent(parent: int) -> None:
        """Return once that process has ended. In a virtual environment it is the grandparent."""
        with suppress(OSError):
            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)

else:
    import fcntl
    import resource
    import shlex

    STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)
    CLOSED_PIPE = (errno.EPIPE,)
    ERASE_LINE = "\r\x1b[K"
    BINARY = 0
    sync = getattr(os, "fdatasync", os.fsync)
    command_line = shlex.join
    write_at = os.pwrite

    def open_shared(path: Path) -> BinaryIO:
        """Open a file to read, in a way that lets any process write, rename or remove it meanwhile."""
        return path.open("rb")

    def allocate(descriptor: int, size: int) -> None:
        """Give the file this size, and claim its blocks if the file system can, so that the disk cannot fill up later.

        Not through `os.posix_fallocate`: where the file system cannot, glibc makes it write to every block.
        """
        import ctypes

        os.ftruncate(descriptor, size)
        library = ctypes.CDLL(None, use_errno=True)
        fallocate = getattr(library, "fallocate64", None) or getattr(library, "fallocate", None)
        while fallocate and size and fallocate(descriptor, 0, ctypes.c_int64(0), ctypes.c_int64(size)):
            if (number := ctypes.get_errno()) in (errno.EOPNOTSUPP, errno.ENOSYS, errno.EINVAL):
                return
            if number != errno.EINTR:
                raise OSError(number, os.strerror(number))

    def lock(descriptor: int, wait: bool = False) -> None:
        """Lock a file until it is closed. Unless it is to `wait`, it raises `BlockingIOError` if another has it."""
        fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)

    def private_folder(name: str) -> Path | None:
        """A temporary folder that only this user can write. None if someone else has planted one of that name."""
        folder = Path(tempfile.gettempdir()) / f"{name}-{os.getuid()}"
        folder.mkdir(mode=0o700, exist_ok=True)
        return folder if folder.lstat().st_uid == os.getuid() else None

    def limit_memory(size: int) -> None:
        """Let this process use no more than so many bytes."""
        with suppress(ValueError, OSError):  # a lower limit may be in force already
            resource.setrlimit(resource.RLIMIT_DATA, (size, size))

    @contextmanager
    def signals_deferred() -> Iterator[None]:
        """Processes started in this block begin with the signals blocked, so they cannot die before they listen."""
        before = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
        try:
            yield
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    def accept_signals() -> None:
        """In a process that was started with the signals deferred, let them in."""
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)

    def passing(handle: int) -> dict[str, Any]:
        """Arguments of `Popen` for a child that inherits this end of a pipe, and no other."""
        return {"pass_fds": [handle]}

    def connection(handle: int) -> Any:
        """The end of a `multiprocessing` pipe that this process has inherited."""
        from multiprocessing.connection import Connection

        return Connection(handle)

    def wait_for_parent(parent: int) -> None:
        """Return once that process has ended."""
        while os.getppid() == parent:
            time.sleep(0.2)
