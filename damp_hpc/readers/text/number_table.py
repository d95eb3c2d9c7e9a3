"""A table of numbers as people, spreadsheets and data frames save it."""

import csv
import re
from dataclasses import dataclass
from itertools import dropwhile

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.common.phrases import counted
from damp_hpc.errors import InputError
from damp_hpc.readers.messages import at_line, check_ending, quoted
from damp_hpc.readers.text.number_lines import content_lines, gaps, parse_rows, plain
from damp_hpc.readers.text.separators import (
    Kind,
    find_delimiter,
    refuse_grouping_points,
    refuse_split_numbers,
    with_decimal_points,
)
from damp_hpc.readers.text.titles import (
    are_row_labels,
    count_titles,
    has_blank_corner,
    is_label,
    refuse_footer,
    refuse_lost_row,
    refuse_total_column,
    refuse_totals,
)


@dataclass(frozen=True)
class NumberTable:
    """The numbers of a table, and what stood around them."""

    values: Floats
    lines: Ints  # the line of the file that each row is on
    titles: tuple[str, ...]  # one for each column of `values`, or none
    labels: tuple[str, ...]  # the first column, if it holds names and was dropped
    left_out: tuple[str, ...]  # words for each part of the file that was skipped
    remarks: tuple[str, ...] = ()  # the titles, headers and comments, as they are written
    header: str = ""  # the last of them above the rows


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


def read_table(text: str, source: object, format: str | None = None, *, kind: Kind) -> NumberTable:
    """The numbers below any titles and right of any row labels."""
    check_ending(text, source)
    text = plain(text)
    lines, numbers = content_lines(text)
    if not lines:
        raise InputError(f"{source} is empty. Write the numbers into it, or export it again.")
    refuse_footer(lines, numbers, source)
    last, start = lines[-1], count_titles(lines)
    if start == len(lines):
        raise InputError(
            f"{source} holds no rows of numbers (its last line is {quoted(last)}), and is in no format that is read. "
            "Write plain numbers, without units or thousands separators."
        )
    header = lines[start - 1] if start else ""
    more = f" and {counted(start - 1, 'line')} above it" if start > 1 else ""
    left_out = [f"the header {quoted(header)}{more}"] if start else []
    if kind != "matrix":
        if start:
            refuse_lost_row(lines[:start], numbers[start - 1], lines[start], source)
            if start == len(lines) - 1:
                refuse_total_column(header, numbers[start - 1], source)
        refuse_totals(lines[start:], numbers[start:], source)
        left_out += gaps(text, numbers[start:], source)
    above, lines, numbers = lines[:start], lines[start:], numbers[start:]

    delimiter = separator = find_delimiter(lines, numbers, header, source, format, kind)
    if any('"' in line for line in lines):
        lines, delimiter = _unquoted(lines, numbers, delimiter, source), delimiter if delimiter == ";" else "\t"
    if delimiter:
        margin = lines[-1][: len(lines[-1]) - len(lines[-1].lstrip(delimiter))]
        lines = [line.removeprefix(margin).rstrip(delimiter + " \t") for line in lines]
    indexed = kind != "columns" and has_blank_corner(header, last)
    labels = () if indexed else _row_labels(lines, delimiter, kind)
    if indexed or labels:
        left_out.append("an index" if indexed else f"labels such as {quoted(labels[0])}")
        lines = [line.split(delimiter, 1)[-1] for line in lines]
    if delimiter and (remarked := _without_remarks(lines, delimiter)):
        lines = remarked[0]
        left_out.append(f"remarks such as {quoted(remarked[1])}")
    if delimiter != ",":
        lines = with_decimal_points(lines, numbers, delimiter, source, format, kind)
    if kind == "list":
        refuse_split_numbers(lines, numbers, delimiter, source)
        refuse_grouping_points(lines, numbers, delimiter, source)
    # Tabs also serve to line up columns, with blanks between or two in a row.
    if delimiter == "\t" and len({line.count("\t") for line in lines}) > 1:
        delimiter = None
    values = parse_rows(lines, numbers, delimiter, source)
    titles = _column_titles(above, separator, bool(labels), values.shape[1]) if kind == "columns" else ()
    rows = set(numbers)
    remarks = {k: line for k, line in enumerate(text.split("\n"), 1) if k not in rows and re.search(r"[^\W_]", line)}
    last_above = remarks.get(max((k for k in remarks if k < numbers[0]), default=0), "")
    return NumberTable(values, np.array(numbers), titles, labels, tuple(left_out), tuple(remarks.values()), last_above)


def header_cells(header: str) -> list[str]:
    """The titles in a header, which may be a comment. Between blanks, a unit in brackets stays with its title."""
    header = header.lstrip("#%!*/$ \t").rstrip(",; \t")
    masked = re.sub(r'"[^"]*"|\((?:[^()]|\([^()]*\))*\)|\[[^][]*\]', lambda part: "_" * len(part[0]), header)
    patterns = (";", "\t+", ",", " {2,}(?=[^ ])", r" +(?=[^ _])" if '"' not in header else " +")
    cuts = next(filter(None, (list(re.finditer(pattern, masked)) for pattern in patterns)), [])
    ends = [0, *(end for cut in cuts for end in cut.span()), len(header)]
    return [header[first:last].strip(' "') for first, last in zip(ends[::2], ends[1::2], strict=True)]


def column_titles(table: NumberTable) -> tuple[str, ...]:
    """A title for each column, also from a header that is a comment or has blanks in its titles; or none."""
    cells = header_cells(table.header)
    return table.titles or (tuple(cells) if len(cells) == table.values.shape[1] else ())


def _column_titles(above: list[str], delimiter: str | None, labelled: bool, width: int) -> tuple[str, ...]:
    """The titles of the columns, from the lines just above the rows that have a cell for each, such as units."""
    titles = [""] * width
    for line in above[:-3:-1]:
        cells = [cell.strip(' "') for cell in line.split(delimiter)]
        cells = list(dropwhile(lambda cell: not cell, cells))[labelled:] if len(cells) != width else cells
        if len(cells) < width or (len(cells) > width and delimiter is None):
            break
        if not any(titles) or all(cells[:width]):
            titles = [f"{cell} {title}".strip() for cell, title in zip(cells, titles, strict=False)]
    return tuple(titles) if any(titles) else ()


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


def _row_labels(lines: list[str], delimiter: str | None, kind: Kind) -> tuple[str, ...]:
    """The first column if it names the rows, and otherwise nothing."""
    if kind != "list" and not is_label((lines[0].split(delimiter) or [""])[0]):
        return ()
    rows = [line.split(delimiter, 1) for line in lines]
    if any(len(cells) < 2 for cells in rows):
        return ()
    firsts = [cells[0] for cells in rows]
    return tuple(firsts) if (are_row_labels(firsts) if kind == "list" else all(map(is_label, firsts))) else ()


def _without_remarks(lines: list[str], delimiter: str) -> tuple[list[str], str] | None:
    """The rows without the words after their numbers, and one such remark. None unless all have as many numbers.

    Only a delimiter sets a remark apart. After a mere blank, a word is more likely a unit.
    """
    if len(lines) < 2 or not re.search(r"[^\W\d_eEdD]", "".join(lines)):
        return None
    rows = [line.split(delimiter) for line in lines]
    widths = {next((k for k, cell in enumerate(row) if is_label(cell)), len(row)) for row in rows}
    width = min(widths)
    remarks = [cell for row in rows for cell in row[width:] if cell.strip()]
    if len(widths) > 1 or not width or not remarks or not all(map(is_label, remarks)):
        return None
    return [delimiter.join(row[:width]) for row in rows], remarks[0]
