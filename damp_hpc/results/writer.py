"""Making a results file, and filling its rows in place."""

import math
import os
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import h5py
import numpy as np

from damp_hpc.common.phrases import size_text
from damp_hpc.common.system import BINARY, WINDOWS, allocate, sync, write_at
from damp_hpc.errors import InputError
from damp_hpc.results.header import Header
from damp_hpc.results.layout import file_bytes, write_header
from damp_hpc.results.overwrite import note_replaced, record_job
from damp_hpc.results.reader import BLOCK, OpenFile
from damp_hpc.results.replacing import move_into_place, restore

# The groups whose datasets are filled in place.
_FILLED = ("results", "check", "search", "points")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an `OSError` inside this block into an `InputError` that names `path`."""
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        cure = "Make room or allow writing there"
        if WINDOWS and isinstance(error, PermissionError):
            cure = "Close any program that has it open, or allow writing there"
        raise InputError(f"cannot write {path}: {reason}. {cure}, or use -o") from None


def _temporary(path: Path) -> Path:
    return path.with_name(path.name + ".partial")


def discard_partial(path: Path) -> None:
    """Clear up after a run that was killed inside `create`."""
    with writing(path):
        restore(path)
        _temporary(path).unlink(missing_ok=True)


def _check_free_space(path: Path, size: int) -> None:
    disk = shutil.disk_usage(path.parent)
    if disk.total and disk.free < size:  # some file systems report no size at all
        raise InputError(
            f"not enough disk space for {path}: it needs {size_text(size)}, and {size_text(disk.free)} is free. "
            "Make room, or choose another place with -o"
        )


def check_room(path: Path, size: int) -> None:
    """Raise `InputError` unless `size` bytes can be written at `path`. Only a trial shows quotas and size limits."""
    with writing(path):
        _check_free_space(path, size)
        try:
            with _temporary(path).open("wb") as file:
                allocate(file.fileno(), size)
        finally:
            _temporary(path).unlink(missing_ok=True)


def create(path: Path, header: Header, fill: "Callable[[Writer], None] | None" = None) -> None:
    """Make the whole file under another name, let `fill` store any rows that are known, then move it into place."""
    with making(path, file_bytes(header), lambda file: write_header(file, header)) as new, Writer(new) as writer:
        writer.blank(header.rows)
        if fill:
            fill(writer)


@contextmanager
def making(path: Path, size: int, lay_out: Callable[[h5py.File], None]) -> Iterator[OpenFile]:
    """Gives a file of about this `size` that `lay_out` has allocated. It takes the place of `path` after the block."""
    temporary = _temporary(path)
    try:
        with writing(path):
            _check_free_space(path, size)
            with temporary.open("w+b") as handle:
                with h5py.File(handle, "w") as file:
                    lay_out(file)
                    record_job(file)
                handle.flush()
                allocate(handle.fileno(), temporary.stat().st_size)
            yield OpenFile(temporary)
            move_into_place(temporary, path)
    finally:
        temporary.unlink(missing_ok=True)
    note_replaced()


class Writer:
    """Writes straight to the datasets' bytes, so HDF5 never has the file open for writing."""

    def __init__(self, results: OpenFile) -> None:
        self._path = results.path
        with results.opened() as file:
            datasets = [dataset for group in _FILLED for dataset in file.get(group, {}).values()]
            self._datasets = {item.name: (item.id.get_offset(), item.dtype, item.shape[1:]) for item in datasets}
        if any(offset is None for offset, _, _ in self._datasets.values()):
            raise InputError(f"{self._path} has been repacked with chunks or compression, so it cannot be resumed")
        with writing(self._path):
            self._descriptor = os.open(self._path, os.O_WRONLY | BINARY)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            with writing(self._path):
                sync(self._descriptor)
        finally:
            os.close(self._descriptor)

    def _put(self, name: str, first: int, values: np.ndarray) -> None:
        offset, kind, shape = self._datasets[name]
        offset += first * kind.itemsize * math.prod(shape)
        data = np.ascontiguousarray(values, dtype=kind).reshape(-1).view(np.uint8).data
        while data:
            written = write_at(self._descriptor, data, offset)
            data, offset = data[written:], offset + written

    def blank(self, rows: int) -> None:
        """Mark the rows pending, with f = NaN so that none can pass for the minimum."""
        for first in range(0, rows, BLOCK):
            self._put("/results/f", first, np.full(min(BLOCK, rows - first), np.nan))
            self._put("/results/status", first, np.zeros(min(BLOCK, rows - first), dtype=np.int8))

    def _commit(self, group: str, pieces: Sequence[tuple[int, Mapping[str, np.ndarray]]], mark: str) -> None:
        """Write the column `mark` only once the others are on disk, so that a marked row is whole after any crash."""
        with writing(self._path):
            for first, arrays in pieces:
                for name in arrays.keys() - {mark}:
                    if f"/{group}/{name}" in self._datasets:  # a format-1 file stays in that format
                        self._put(f"/{group}/{name}", first, arrays[name])
            sync(self._descriptor)
            for first, arrays in pieces:
                self._put(f"/{group}/{mark}", first, arrays[mark])

    def store(self, pieces: Sequence[tuple[int, Mapping[str, np.ndarray]]]) -> None:
        """Store runs of rows, each given as the index of its first row and its columns by name."""
        self._commit("results", pieces, "status")

    def withdraw(self, row: int) -> None:
        """Mark a row as pending again, so that it can be replaced."""
        self._commit("results", [(row, {"status": np.zeros(1)})], "status")
        with writing(self._path):
            sync(self._descriptor)

    def store_rounds(self, first: int, arrays: Mapping[str, np.ndarray]) -> None:
        """Rounds of a search, after their rows."""
        self._commit("search", [(first, arrays)], "done")

    def store_check(self, arrays: Mapping[str, np.ndarray]) -> None:
        self._commit("check", [(0, arrays)], "row")
