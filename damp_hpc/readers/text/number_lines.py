"""Lines of text that each hold the same number of numbers."""

import re
from collections.abc import Sequence

import numpy as np

from damp_hpc.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.readers.messages import at_line, not_real, quoted

NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
# Comments, and rows of empty cells. A spreadsheet's #N/A, #REF! or lone "" is a missing number, and must not vanish.
_SKIPPED = re.compile(r'[%!]|\*\*|//|#(?!N/A|NV\b|[A-ZÄÖÜ/0]+[!?])|""[,;\t][",;\s]*$')


def content_lines(text: str) -> tuple[list[str], list[int]]:
    """The lines that are neither blank nor comments, and their numbers."""
    lines = text.split("\n")
    numbers = [
        number
        for number, line in enumerate(lines, 1)
        if (start := line.lstrip(" \t\f,;")) and not (start[0] in '%!*/#"' and _SKIPPED.match(start))
    ]
    return [lines[number - 1] for number in numbers], numbers


def parse_rows(lines: Sequence[str], numbers: Sequence[int], delimiter: str | None, source: object) -> Floats:
    """One row of finite numbers for each line. With no delimiter, white space separates them."""
    try:
        # NumPy would skip an empty line.
        spelled = (line.replace("D", "e").replace("d", "e") if line.strip() else "?" for line in lines)
        values = np.loadtxt(spelled, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        pass
    else:
        if np.isfinite(values).all():
            return values
    raise _first_fault(lines, numbers, delimiter, source)


def _first_fault(lines: Sequence[str], numbers: Sequence[int], delimiter: str | None, source: object) -> InputError:
    width = len(lines[0].split(delimiter))
    for line, number in zip(lines, numbers, strict=True):
        cells = [cell.strip() for cell in line.split(delimiter)] or [""]
        for column, cell in enumerate(cells, 1):
            if not NUMBER.fullmatch(cell) or abs(float(cell.lower().replace("d", "e"))) == np.inf:
                return _bad_cell(cell, column, at_line(source, number))
        if len(cells) != width:
            return InputError(
                f"{at_line(source, number)}: this row has {len(cells)} numbers, but the row on line {numbers[0]} has "
                f"{width}. Give all rows the same length, and check that the file is not cut off."
            )
    return InputError(f"{source}: the rows hold characters that are not part of a number. Save it as plain text.")


def _bad_cell(cell: str, column: int, place: str) -> InputError:
    if not cell:
        return InputError(f"{place}: column {column} is empty. Write a number in every cell, 0 for a zero.")
    if re.search(r"[\d.][ij]\)?$", cell):
        return not_real(place)
    return InputError(
        f"{place}: {quoted(cell)} in column {column} is not a finite number. "
        "Write plain numbers such as -1234.5 or 1.2e3, without units or thousands separators."
    )
