"""Lines of text that each hold the same number of numbers."""

import re
from collections.abc import Sequence

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.readers.messages import at_line, listed, not_real, quoted

NUMBER = re.compile(r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?", re.ASCII)
# A spreadsheet's #N/A or #REF! in any language is a missing number, and must not pass for a comment.
_ERROR_CELL = r"#(?:N/[AD]|NV\b|[¡¿]?[^\s\d,;a-z]+0?[!?])"
# Comments, and rows of empty cells. A lone "" is a missing number too.
_SKIPPED = re.compile(rf'[%!]|```|\*\*(?![^*]+\*\*"?[,;\t] *[-+\d])|//|(?!{_ERROR_CELL})#|""[,;\t][",;\s]*$')
_TYPOGRAPHY = {"\u2212": "-", "\u2013": "-", "\u200b": "", "\ufeff": ""}
_WIDE_SPACE = "[\u00a0\u2009\u202f]"


def plain(text: str) -> str:
    """The text with typeset minus signs and spaces made plain ones."""
    if text.isascii():
        return text
    for typeset, simple in _TYPOGRAPHY.items():
        text = text.replace(typeset, simple)
    # Such a space before three digits may group thousands, so it stays and is refused rather than split a number.
    text = re.sub(rf"(?<=\d){_WIDE_SPACE}(?=\d{{3}}(?!\d))", "_", text)
    return re.sub(_WIDE_SPACE, " ", text)


def content_lines(text: str) -> tuple[list[str], list[int]]:
    """The lines that are neither blank nor comments, and their numbers."""
    lines = text.split("\n")
    numbers = [
        number
        for number, line in enumerate(lines, 1)
        if (start := line.lstrip(" \t\f,;")) and not (start[0] in '%!*/#"`' and _SKIPPED.match(start))
    ]
    return [lines[number - 1] for number in numbers], numbers


def gaps(text: str, numbers: Sequence[int], source: object) -> tuple[str, ...]:
    """Words for the blank lines and comments among the rows on lines `numbers`, since a value may be missing there."""
    if not numbers:
        return ()
    lines, steps = text.split("\n"), np.diff(numbers)
    between = np.setdiff1d(np.arange(numbers[0], numbers[-1]), numbers).tolist()
    for number in between:
        if re.fullmatch(r"\s*(?:\*{3,24}|#{3,24})\s*", lines[number - 1]):
            raise InputError(
                f"{at_line(source, number)}: {quoted(lines[number - 1])} is how a number that is too wide for its "
                "column is printed. Write the number, or delete the line."
            )
    if len(steps) > 1 and np.ptp(steps) == 0:  # double spacing
        between = [number for number in between if lines[number - 1].strip()]
    if not between:
        return ()
    return (
        f"the blank or comment line{'s' if len(between) > 1 else ''} {listed([str(number) for number in between])}",
    )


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
