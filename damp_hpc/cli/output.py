"""Results go to standard output; progress, warnings and errors to standard error."""

import json
import logging
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any

from damp_hpc.cli.spelling import encodable
from damp_hpc.cli.streams import write_stderr
from damp_hpc.run.workers.launch import launch


def printable(text: str) -> str:
    """The text with its control characters escaped, so that a user's file cannot steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else repr(char)[1:-1] for char in text)


def tell(message: str) -> None:
    """Print a line on standard error, on rank 0 only."""
    if launch().rank == 0:
        write_stderr(printable(message) + "\n")


def warning_printer() -> Callable[..., None]:
    """A `warnings.showwarning`. Each scenario may give the same warning, which is printed once."""
    once = cache(tell)
    return lambda message, *where, **more: once(f"warning: {message}")


class _Notes(logging.Handler):
    """Each load and scenario may give the same note, which is printed once."""

    def __init__(self) -> None:
        super().__init__()
        self._tell_once = cache(tell)

    def emit(self, record: logging.LogRecord) -> None:
        self._tell_once(f"note: {record.getMessage()}")


def show_notes() -> None:
    """From now on, print each `errors.note` on standard error."""
    logger = logging.getLogger("damp_hpc")
    logger.handlers[:] = [_Notes()]
    logger.setLevel(logging.INFO)


def _strict(value: Any) -> Any:
    """The value in JSON's own types, with None for NaN and infinity."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(values: dict[str, Any]) -> str:
    return json.dumps(_strict(values), allow_nan=False)


def print_json(values: dict[str, Any]) -> None:
    print(json_text(values))


def numbers(values: Iterable[float], digits: int = 8) -> str:
    return ", ".join(f"{value:.{digits}g}" for value in values)


def print_fields(fields: dict[str, str]) -> None:
    """Print one line for each name, with the texts lined up."""
    names = [encodable(name, sys.stdout) for name in fields]
    width = max(map(len, names))
    for name, text in zip(names, fields.values(), strict=True):
        print(f"{name:<{width}}  {printable(text)}")


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]], align: str = "") -> None:
    """Print plain text in columns, folded to fit if on a terminal. `align` has an r for each right-aligned column."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, header_style=None)
    for heading, side in zip(headings, align.ljust(len(headings)), strict=True):
        table.add_column(encodable(heading, sys.stdout), overflow="fold", justify="right" if side == "r" else "left")
    for row in rows:
        table.add_row(*(encodable(printable(cell), sys.stdout) for cell in row))
    Console(markup=False, emoji=False, highlight=False, width=None if sys.stdout.isatty() else 10_000).print(table)
