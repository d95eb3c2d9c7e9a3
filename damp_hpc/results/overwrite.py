"""`--overwrite` replaces a file once, however often the run is stopped and started again.

The batch script names its job in DAMP_HPC_JOB. A new results file records that name, so that the requeued job can tell
the file that it made, which it resumes, from the one that it has yet to replace.
"""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

_ATTRIBUTE = "job"
_replaced = False


def _this_job() -> str:
    return os.environ.get("DAMP_HPC_JOB", "")


def record_job(file: Any) -> None:
    """Write the batch job's name, if there is one, into a new `h5py.File`."""
    if _this_job():
        file.attrs[_ATTRIBUTE] = _this_job()


def note_replaced() -> None:
    global _replaced
    _replaced = True


def was_replaced() -> bool:
    """Has this process, or an earlier run of its job, put a new results file in place?"""
    return _replaced


def should_resume(path: Path, overwrite: bool) -> bool:
    """Is `path` to be resumed, rather than made anew?"""
    import h5py

    if overwrite and _this_job():
        with suppress(OSError), h5py.File(path, "r", locking=False) as file:
            if file.attrs.get(_ATTRIBUTE) == _this_job():
                note_replaced()
                return True
    return path.exists() and not overwrite
