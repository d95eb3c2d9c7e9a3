"""A table of numbers as people, spreadsheets and data frames save it."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from damp_hpc.arrays import Floats, Ints
from damp_hpc.errors import InputError
from damp_hpc.readers.messages import at_line, check_ending
from damp_hpc.readers.text.number_lines import content_lines, parse_rows
from damp_hpc.readers.text.separators import find_delimiter, with_decimal_points
from damp_hpc.readers.text.titles import count_titles, has_blank_corner, is_label

_TYPOGRAPHY = {"\u2212": "-", "\u2013": "-", "\u200b": "", "\ufeff": ""}
_WIDE_SPACE = "[\u00a0\u2009\u202f]"


@dataclass(frozen=True)
class NumberTable:
    values: Floats
    lines: Ints  # the line of the file that each row is on


def counts_up(values: Floats) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …, as in an index column or a header of numbers."""
    return len(values) > 0 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def without_index(values: Floats) -> Floats:
    """A list without the index column on its left or the header of numbers above it. Other tables stay as they are."""
    if len(values) > 1 and values.shape[1] == 2 and counts_up(values[:, 0]):
        return values[:, 1:]
    if len(values) == 2 and values.shape[1] > 2 and counts_up(values[0]):
        return values[1:]
    return values


def read_table(text: str, source: object, format: str | None = None, *, matrix: bool) -> NumberTable:
    """The numbers below any titles and right of any row labels. `matrix` tells a matrix file from a list."""
    check_ending(text, source)
    lines, numbers = content_lines(_plain(text))
    if not lines:
        raise InputError(f"{source} is empty. Write the numbers into it, or export it again.")
    last, start = lines[-1], count_titles(lines)
    if start == len(lines):
        raise InputError(f"{source} holds no rows of numbers, and is in no format that is read. Check the file's name.")
    header = lines[start - 1] if start else ""
    lines, numbers = lines[start:], numbers[start:]

    delimiter = find_delimiter(lines, numbers, header, source, format, matrix)
    if any('"' in line for line in lines):
        lines, delimiter = _unquoted(lines, numbers, delimiter, source), delimiter if delimiter == ";" else "\t"
    if delimiter:
        margin = lines[-1][: len(lines[-1]) - len(lines[-1].lstrip(delimiter))]
        lines = [line.removeprefix(margin).rstrip(delimiter + " \t") for line in lines]
    lines = _without_labels(lines, delimiter, has_blank_corner(header, last))
    if delimiter != ",":
        lines = with_decimal_points(lines, numbers, delimiter, source, format, matrix)
    # Tabs also serve to line up columns, with blanks between or two in a row.
    if delimiter == "\t" and len({line.count("\t") for line in lines}) > 1:
        delimiter = None
    return NumberTable(parse_rows(lines, numbers, delimiter, source), np.array(numbers))


def _plain(text: str) -> str:
    if text.isascii():
        return text
    for typeset, plain in _TYPOGRAPHY.items():
        text = text.replace(typeset, plain)
    # Such a space before three digits may group thousands, so it stays and is refused rather than split a number.
    text = re.sub(rf"(?<=\d){_WIDE_SPACE}(?=\d{{3}}(?!\d))", "_", text)
    return re.sub(_WIDE_SPACE, " ", text)


def _unquoted(lines: list[str], numbers: list[int], delimiter: str | None, source: object) -> list[str]:
    """The cells without their quotes, joined by something that cannot be a decimal comma."""
    joined = []
    for line, number in zip(lines, numbers, strict=True):
        try:
            cells = next(csv.reader([line.strip(" ")], delimiter=delimiter or " ", skipinitialspace=True, strict=True))
        except csv.Error as error:
            raise InputError(f"{at_line(source, number)}: the quotes do not pair up. Remove them.") from error
        joined.append((";" if delimiter == ";" else "\t").join(cells))
    return joined


def _without_labels(lines: list[str], delimiter: str | None, indexed: bool) -> list[str]:
    """The rows without a first column of names or indices, and without a last column of remarks."""
    if indexed or all(len(cells) > 1 and is_label(cells[0]) for cells in (line.split(delimiter, 1) for line in lines)):
        lines = [line.split(delimiter, 1)[-1] for line in lines]
    # After a mere blank, a word is more likely a unit, which must not be dropped in silence.
    if (
        delimiter
        and len(lines) > 1
        and all(is_label(line.partition(delimiter)[2].split(delimiter)[-1]) for line in lines)
    ):
        lines = [line.rpartition(delimiter)[0] for line in lines]
    return lines
