"""Writing the page and the CSV files so that neither a failure nor a mistyped name loses a file."""

import errno
import os
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple, TextIO

import h5py

from damp_hpc.errors import InputError
from damp_hpc.report.csv_schedule import HEADINGS
from damp_hpc.results.writer import writing

# So much of an existing file is read to tell what it is.
_HEAD = 1 << 16
_STUDY = re.compile(rb"^\s*(\[\s*model\s*\]|\[\[\s*damper\s*\]\]|model\s*[.=])", re.MULTILINE)


class Output(NamedTuple):
    """A kind of file that is written: its `name`, how an earlier one starts, and what to call such a one."""

    name: str
    start: bytes
    earlier: str

    def starts(self, head: bytes) -> bool:
        return bool(re.match(self.start, head.removeprefix(b"\xef\xbb\xbf"), re.DOTALL))


PAGE = Output("page", rb"<!DOCTYPE html>.*<title>[^<]*: damper report</title>", "a damp_hpc report")
ROWS = Output("rows", rb"row[,;]status[,;]", "a CSV file that damp_hpc wrote of a run's rows")
# All its headings count, so that a schedule to which somebody has added a column, say of prices, is kept.
SCHEDULE = Output(
    "schedule", rf"(point[,;][^\n]*)?{'[,;]'.join(HEADINGS)}\r?\n".encode(), "a schedule as damp_hpc writes it"
)


@contextmanager
def replacing(paths: Mapping[Output, Path | None]) -> Iterator[Callable[[Output, Callable[[TextIO], object]], None]]:
    """Gives a function that has one output filled, if it has a path. Entering shows whether all can be written.

    Those that were filled take the places of their paths if the block succeeds.
    """
    wanted, seen = {output: path for output, path in paths.items() if path}, dict[str, Output]()
    for output, path in wanted.items():
        if (other := seen.setdefault(os.path.realpath(path), output)) != output:
            raise InputError(f"the {other.name} and the {output.name} would both be {path}: give them different names")
    with ExitStack() as stack:
        files = {output: stack.enter_context(_replacing(path, output)) for output, path in wanted.items()}

        def write(output: Output, fill: Callable[[TextIO], object]) -> None:
            if output in files:
                with writing(wanted[output]):
                    fill(files[output])
                    files[output].flush()

        yield write


def _check_replaceable(path: Path, output: Output) -> None:
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if h5py.is_hdf5(path):
        raise InputError(f"{path} is an HDF5 file, and a report never replaces results: choose another name")
    if head and not output.starts(head):
        reason = "is a study" if _STUDY.search(head) and not PAGE.starts(head) else f"is not {output.earlier}"
        raise InputError(f"{path} {reason}, so it is not replaced: choose another name, or remove it first")
    if not os.access(path, os.W_OK):
        raise OSError(errno.EACCES, "read-only")


def _open(path: Path) -> TextIO:
    # A file's name need not be valid Unicode, and it appears in the page.
    return path.open("w", encoding="utf-8", errors="replace", newline="")


@contextmanager
def _replacing(path: Path, output: Output) -> Iterator[TextIO]:
    """A file that takes the place of `path`, or of an earlier `output` there, if the block fills it and succeeds."""
    with writing(path):
        if path.exists() and not path.is_file():
            # A device or a pipe must not be replaced, and a folder refuses to open.
            with _open(path) as file:
                yield file
            return
        target = Path(os.path.realpath(path))
        if target.exists():
            _check_replaceable(path, output)
        temporary = target.with_name(f".{target.name[:50]}.{os.urandom(4).hex()}.partial")
        try:
            with _open(temporary) as file:
                yield file
            if temporary.stat().st_size:
                temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
