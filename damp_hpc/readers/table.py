"""A table of numbers as people, spreadsheets and data frames save it."""

import csv
import re
from dataclasses import dataclass

import numpy as np

from damp_hpc.arrays import Floats, Ints
from damp_hpc.errors import InputError
from damp_hpc.readers.faults import at_line, check_ending
from damp_hpc.readers.rows import NUMBER, content_lines, parse_rows
from damp_hpc.readers.separators import find_delimiter, with_decimal_points

_TYPOGRAPHY = {"\u2212": "-", "\u2013": "-", "\u200b": "", "\ufeff": ""}
_WIDE_SPACE = "[\u00a0\u2009\u202f]"
_MISSING = re.compile(r"[-+]?(?:nan|inf|infinity|n/?a|null|none|#.+)", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    values: Floats
    lines: Ints  # the line of the file that each row is on


def counts_up(values: Floats) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …, as in an index column or a header of numbers."""
    return len(values) > 0 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def without_index(values: Floats) -> Floats:
    """A list without the index column on its left or the header of numbers above it. Other tables stay as they are."""
    if len(values) > 1 and values.shape[1] == 2 and counts_up(values[:, 0]):
        return values[:, 1:]
    if len(values) == 2 and values.shape[1] > 1 and counts_up(values[0]):
        return values[1:]
    return values


def read_table(text: str, source: object, format: str | None = None, *, matrix: bool) -> Table:
    """The numbers below any titles and right of any row labels. `matrix` tells a matrix file from a list."""
    check_ending(text, source)
    lines, numbers = content_lines(_plain(text))
    if not lines:
        raise InputError(f"{source} is empty. Write the numbers into it, or export it again.")
    last = _words(lines[-1])
    start = next((k for k, line in enumerate(lines) if not _is_title(line, lines[-1], last)), None)
    if start is None:
        raise InputError(f"{source} holds no rows of numbers, and is in no format that is read. Check the file's name.")
    header = lines[start - 1] if start else ""
    lines, numbers = lines[start:], numbers[start:]

    delimiter = find_delimiter(lines, numbers, header, source, format, matrix)
    indexed = _has_blank_corner(header, lines[-1])
    if any('"' in line for line in lines):
        lines, delimiter = _unquoted(lines, numbers, delimiter, source), delimiter if delimiter == ";" else "\t"
    if delimiter:
        margin = lines[-1][: len(lines[-1]) - len(lines[-1].lstrip(delimiter))]
        lines = [line.removeprefix(margin).rstrip(delimiter + " \t") for line in lines]
    if indexed or _has_labels(lines, delimiter):
        lines = [line.split(delimiter, 1)[-1] for line in lines]
    if delimiter != ",":
        lines = with_decimal_points(lines, numbers, delimiter, source, format, matrix)
    # Tabs also serve to line up columns, with blanks between or two in a row.
    if delimiter == "\t" and len({line.count("\t") for line in lines}) > 1:
        delimiter = None
    return Table(parse_rows(lines, numbers, delimiter, source), np.array(numbers))


def _plain(text: str) -> str:
    if text.isascii():
        return text
    for typeset, plain in _TYPOGRAPHY.items():
        text = text.replace(typeset, plain)
    # Such a space before three digits may group thousands, so it stays and is refused rather than split a number.
    text = re.sub(rf"(?<=\d){_WIDE_SPACE}(?=\d{{3}}(?!\d))", "_", text)
    return re.sub(_WIDE_SPACE, " ", text)


def _words(line: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', line)


def _has_blank_corner(header: str, row: str) -> bool:
    """Whether the header leaves its first cell empty, as it does above an index column."""
    corner = re.match(r'(?:"")?([,;\t])', header)
    return corner is not None and not row.startswith(corner[0]) and header.count(corner[1]) == row.count(corner[1])


def _is_title(line: str, last_line: str, last: list[str]) -> bool:
    """Whether a line above the numbers is a title or header. A mistyped first row must not pass for one."""
    words = _words(line)
    text = [word for word in words if not NUMBER.fullmatch(word)]
    if _has_blank_corner(line, last_line) and all(word.isdigit() or word in text for word in words):
        return True
    heads = words[1:] if text == words[:1] else words
    if len(heads) > 1 and len(heads) == len(last) - 1 and all(word.isascii() and word.isdigit() for word in heads):
        labelled = not NUMBER.fullmatch(last[0])
        if counts_up(np.array(heads, dtype=float)) and (labelled or text or len(heads) > 2):
            return not (labelled and text and _stem(words[0]) == _stem(last[0]))
    if not text or all(_MISSING.fullmatch(word) for word in text):
        return False
    if len(words) == len(last) > 1 and NUMBER.fullmatch(words[-1]) and NUMBER.fullmatch(last[-1]):
        return False
    if not re.search(r"[^\W\d_]", line):
        return not re.search(r"\d", line)
    return not re.match(r"[-+]?\.?\d", words[0]) or len(re.findall(r"[^\W\d_]{2,}", line)) > 1


def _stem(label: str) -> str:
    return re.sub(r"\d+", "0", label)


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


def _has_labels(lines: list[str], delimiter: str | None) -> bool:
    """Whether every row begins with a name, such as "m1" or "12:UX"."""
    split = (line.split(delimiter, 1) for line in lines)
    return all(len(cells) > 1 and re.match(r"\s*(?:[^\W\d]|\d+[:_ ]\w*[^\W\d])", cells[0]) for cells in split) and not (
        _MISSING.fullmatch(lines[0].split(delimiter, 1)[0].strip())
    )
