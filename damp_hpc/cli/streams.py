"""Standard output and error: writes that fail, and the status line that other text must not run into."""

import errno
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO, cast

from damp_hpc.common.system import CLOSED_PIPE, ERASE_LINE

_lock = threading.RLock()
_status = ""


class OutputError(Exception):
    """Standard output cannot be written. It is no `OSError`, which argparse and rich would catch."""

    def __init__(self, number: int | None) -> None:
        super().__init__(f"cannot write to standard output: {os.strerror(number or errno.EIO)}")
        self.reader_left = number in CLOSED_PIPE


def _discard(stream: TextIO) -> None:
    """Point a failed stream at /dev/null, or Python would fail again on flushing it at exit."""
    with suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _write(stream: TextIO | None, text: str) -> None:
    if stream is not None:
        try:
            stream.write(text)
            stream.flush()
        except OSError:
            _discard(stream)


def show_status(text: str) -> None:
    """Replace the terminal's status line. An empty text erases it."""
    global _status
    with _lock:
        if text or _status:
            _write(sys.__stderr__, ERASE_LINE.format(blanks=" " * len(_status)) + text)
        _status = text


def write_stderr(text: str) -> None:
    """A log that cannot be written is given up, and the run goes on."""
    with _lock:
        show_status("")
        _write(sys.stderr, text)


class _CheckedStream:
    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    @contextmanager
    def _checked(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            _discard(self._stream)
            raise OutputError(error.errno) from None

    def write(self, text: str) -> int:
        show_status("")
        with self._checked():
            return self._stream.write(text)

    def flush(self) -> None:
        with self._checked():
            self._stream.flush()


@contextmanager
def checked_stdout() -> Iterator[None]:
    """Inside this block, and in the flush that ends it, a failure to write standard output raises `OutputError`."""
    if sys.stdout is None:
        raise OutputError(errno.EBADF)
    with redirect_stdout(cast(TextIO, _CheckedStream(sys.stdout))) as stream:
        try:
            yield
        finally:
            stream.flush()
