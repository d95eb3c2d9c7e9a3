"""Putting a new results file in the place of one that is being read.

Windows replaces no file that is open, but lets one be renamed if its readers used `open_shared`. So there the old file
steps aside first. A run that is killed between the two steps leaves it aside, and the next run puts it back.
"""

import os
import time
from contextlib import suppress
from glob import escape
from pathlib import Path

from damp_hpc.common.system import WINDOWS
from damp_hpc.errors import InputError

# Virus scanners, indexers and scripts that poll the file hold it for a moment.
_PATIENCE_SECONDS = 10.0
_ASIDE = ".replaced-"


def move_into_place(new: Path, path: Path) -> None:
    """Rename `new` to `path`. Those who have the old file open go on reading the old."""
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while True:
        try:
            new.replace(path)
            return
        except PermissionError:
            if not WINDOWS or (path.exists() and not os.access(path, os.W_OK)):
                raise
        with suppress(PermissionError, FileNotFoundError):
            _swap(new, path)
            return
        if time.monotonic() > deadline:
            raise InputError(
                f"cannot replace {path}, because another program has it open. Close it there, and run the same command "
                "again: the file keeps what it holds"
            )
        time.sleep(0.05)


def _swap(new: Path, path: Path) -> None:
    # A removed file can keep its name until its last reader leaves, so each gets a new one.
    aside = path.rename(path.with_name(f"{path.name}{_ASIDE}{time.time_ns()}"))
    try:
        new.rename(path)
    except OSError:
        aside.rename(path)
        raise
    with suppress(OSError):
        aside.unlink()


def restore(path: Path) -> None:
    """Undo a replacement that was cut short, and remove old files that were left aside."""
    if not WINDOWS:
        return
    for aside in sorted(path.parent.glob(f"{escape(path.name)}{_ASIDE}{'[0-9]' * 19}"), reverse=True):
        with suppress(FileNotFoundError):
            if path.exists():
                with suppress(PermissionError):  # it is removed already, and goes with its last reader
                    aside.unlink()
            else:
                aside.rename(path)
