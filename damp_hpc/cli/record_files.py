"""Writing records into a folder, as two columns each."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from damp_hpc.errors import InputError, warn
from damp_hpc.motions.record import Record

_MARK = "# Written by damp-hpc records"


def write_records(folder: Path, records: Sequence[tuple[Record, bool]]) -> list[Path]:
    """Write each record, paired with whether it is a ground motion, and return the files, which sort in this order.

    Nothing is written if one of them would replace a file that this function did not write.
    """
    digits = len(str(len(records)))
    paths = [folder / f"{k:0{digits}}-{_file_name(record.name)}.txt" for k, (record, _) in enumerate(records, 1)]
    try:
        for path in paths:
            if os.path.lexists(path) and not _is_own(path):
                raise InputError(
                    f"{path} is not a record that damp_hpc wrote, so it is not replaced: choose another folder, or "
                    "remove it first"
                )
        folder.mkdir(parents=True, exist_ok=True)
        for path, (record, ground) in zip(paths, records, strict=True):
            _write(path, record, "acceleration [m/s2]" if ground else "force")
        earlier = sorted(path.name for path in folder.glob("[0-9]*-*.txt") if path not in paths and _is_own(path))
    except OSError as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}") from error
    if earlier:
        warn(f"{folder} also holds records of an earlier run, such as {earlier[0]}, which a pattern would take in too")
    return paths


def _file_name(name: str) -> str:
    """The name with only characters that are safe in a file's name on every system."""
    return re.sub(r"[^A-Za-z0-9_-]+", "_", name)[:100]


def _is_own(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.readline(100).rstrip() == _MARK.encode()


def _write(path: Path, record: Record, title: str) -> None:
    """Through a temporary file, so that a failure leaves no record that is cut short."""
    times = record.step * np.arange(len(record.values))
    temporary = path.with_name(f".{os.urandom(4).hex()}.partial")
    try:
        with temporary.open("x", encoding="ascii") as file:
            file.write(f"{_MARK}\n# time [s]  {title}\n")
            file.writelines(f"{t:.12g} {value!r}\n" for t, value in zip(times, record.values.tolist(), strict=True))
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
