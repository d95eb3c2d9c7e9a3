"""Writing the page and the CSV so that neither a failure nor a mistyped name loses a file."""

import errno
import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TextIO

import h5py

from damp_hpc.errors import InputError
from damp_hpc.results.writer import writing

# So much of an existing file is read to tell what it is.
_HEAD = 1 << 16
_PAGE = re.compile(rb"<!DOCTYPE html>.*<title>[^<]*: damper report</title>", re.DOTALL)
_ROWS = re.compile(rb"(?:\xef\xbb\xbf)?row[,;]status[,;]")
_STUDY = re.compile(rb"^\s*(\[\s*model\s*\]|\[\[\s*damper\s*\]\]|model\s*[.=])", re.MULTILINE)


def replacing_page(path: Path) -> AbstractContextManager[TextIO]:
    """Open a new page that will take the place of `path`. A file there must be an earlier report."""
    return _replacing(path, _PAGE, "a damp_hpc report")


def replacing_csv(path: Path) -> AbstractContextManager[TextIO]:
    """Open a new CSV file that will take the place of `path`. A file there must be an earlier export of rows."""
    return _replacing(path, _ROWS, "a CSV file that damp_hpc wrote")


def _check_replaceable(path: Path, start: re.Pattern[bytes], kind: str) -> None:
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if h5py.is_hdf5(path):
        raise InputError(f"{path} is an HDF5 file, and a report never replaces results: choose another name")
    if head and not start.match(head):
        reason = "is a study" if _STUDY.search(head) and not _PAGE.match(head) else f"is not {kind}"
        raise InputError(f"{path} {reason}, so it is not replaced: choose another name, or remove it first")
    if not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "read-only")


def _open(path: Path) -> TextIO:
    # A file's name need not be valid Unicode, and it appears in the page.
    return path.open("w", encoding="utf-8", errors="replace", newline="")


@contextmanager
def _replacing(path: Path, start: re.Pattern[bytes], kind: str) -> Iterator[TextIO]:
    """A file that takes the place of `path` if the block writes to it and succeeds.

    Entering shows whether it can be written. An existing file must be of this `kind`, known by its `start`.
    """
    with writing(path):
        if path.exists() and not path.is_file():
            # A device or a pipe must not be replaced, and a folder refuses to open.
            with _open(path) as file:
                yield file
            return
        target = Path(os.path.realpath(path))
        if target.exists():
            _check_replaceable(path, start, kind)
        temporary = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.partial")
        try:
            with _open(temporary) as file:
                yield file
            if temporary.stat().st_size:
                temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
