"""What the reader of one format returns, and the checks that all formats share."""

import re
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.readers.messages import at_line, quoted
from damp_hpc.readers.text.number_lines import parse_rows

MAX_POINTS = 1_000_000

_NUMBERS_ONLY = re.compile(r"[-+.\s]*\d[-+.\d\seEdD]*", re.ASCII)


@dataclass(frozen=True)
class Samples:
    """Evenly spaced values as a file gives them. `step`, in seconds, and `unit` are None where it does not say."""

    values: Floats
    step: float | None
    unit: str | None  # a key of `units.ACCELERATIONS`


def check_points(count: int, source: object) -> None:
    if count > MAX_POINTS:
        raise InputError(
            f"{source}: {count:,} points are too many: the limit for a record is {MAX_POINTS:,}. Cut it to the part "
            "that matters, or resample it."
        )


def check_count(stated: int, found: int, source: object, stop: str = "") -> None:
    """Refuse a file with more or fewer values than its header says. `stop` says what ended them, if not its end."""
    if stated != found:
        raise InputError(
            f"{source}: the header gives a count of {stated:,} points, but {found:,} follow{stop}. The file is cut "
            "off or was edited: copy it again, or mend the count."
        )


def check_one_channel(part: str | None, source: object) -> None:
    """Refuse a name after the colon of a file that has nothing to choose from."""
    if part not in (None, "1"):
        raise InputError(f"{source} holds one channel, so it has no {part!r}. Leave out ':{part}'.")


def set_apart(text: str) -> str:
    """The text with a blank before each negative number that fills its field and so touches the one before."""
    return re.sub(r"-(?<=\d-)(?=\d*\.\d)", " -", text)


def counted_values(lines: list[str], start: int, stated: int, source: object) -> Floats:
    """The `stated` number of values, any number to a line, from `lines[start]` to the end or to a footer of words."""
    check_points(stated, source)
    cells: list[str] = []
    numbers: list[int] = []
    stop = ""
    for number, line in enumerate(lines[start:], start + 1):
        if _NUMBERS_ONLY.fullmatch(line):
            found = set_apart(line).split()
            cells += found
            numbers += [number] * len(found)
            check_points(len(cells), at_line(source, number))
        elif line.strip():
            stop = f" before line {number}, {quoted(line)}"
            break
    check_count(stated, len(cells), source, stop)
    return parse_rows(cells, numbers, None, source).ravel() if cells else np.empty(0)


def first_numbers(lines: list[str], start: int) -> int:
    """The index of the first line from `start` that holds only numbers, or the number of lines."""
    return next((k for k in range(start, len(lines)) if _NUMBERS_ONLY.fullmatch(lines[k])), len(lines))
