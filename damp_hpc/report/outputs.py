"""Writing a text file so that a failure loses nothing."""

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import h5py

from damp_hpc.errors import InputError
from damp_hpc.results.writer import writing


def _open(path: Path) -> TextIO:
    # A file's name need not be valid Unicode, and it appears in the page.
    return path.open("w", encoding="utf-8", errors="replace", newline="")


@contextmanager
def replacing(path: Path) -> Iterator[TextIO]:
    """A file that takes the place of `path` if the block succeeds. Entering shows whether it can be written."""
    with writing(path):
        if path.exists() and not path.is_file():
            # A device or a pipe must not be replaced, and a folder refuses to open.
            with _open(path) as file:
                yield file
            return
        target = Path(os.path.realpath(path))
        if target.exists() and h5py.is_hdf5(target):
            raise InputError(f"{path} is an HDF5 file, and a report never replaces results: choose another name")
        if target.exists() and not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, "read-only")
        temporary = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.partial")
        try:
            with _open(temporary) as file:
                yield file
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
