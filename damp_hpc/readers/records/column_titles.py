"""The titles of a record's columns, which are often in a comment and often hold blanks, as in "# Time [s] Acc [g]"."""

import csv
import re
from collections.abc import Sequence

from damp_hpc.readers.records.header import ASIDE, LONGEST_LINE

# A word, with the unit that follows it.
_TITLE = re.compile(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])]|\s+in\s+\S+)?|[\[(][^\])]*[\])]")


def column_titles(header: Sequence[str], width: int) -> tuple[tuple[str, ...], list[str]]:
    """A title for each of `width` columns, empty if there is none, and the lines of the header that are no titles.

    Titles may take two lines, such as names above units, and lines of other words may stand below them.
    """
    lines = [re.sub(r"^\s*(?:[#%!]+|//)", "", line).strip(" ") for line in header if re.search(r"[^\W\d_]", line)]
    rows: dict[int, list[str]] = {}
    for index in reversed(range(len(lines))[-4:]):
        cells = _cells(lines[index], width)
        if cells is not None and (not rows or _are_units(rows[index + 1])):
            rows[index] = cells
        elif rows:
            break
    titles = tuple(" ".join(rows[index][k] for index in sorted(rows)).strip() for k in range(width))
    # A lone title cannot be told from a sentence, so it is read as both.
    return titles, [line for index, line in enumerate(lines) if index not in rows or width == 1]


def _cells(line: str, width: int) -> list[str] | None:
    """The line as `width` titles, or None if it is no such line."""
    line = re.sub(r"^\s*(?:columns?|units?)\s*:", "", line, flags=re.IGNORECASE)
    if (
        ASIDE.search(line)
        or "=" in line
        or re.search(r"(?<![^\s,;:\"])[-+]?\d*\.\d+(?![^\s,;\"])(?![^\[(]*[\])])", line)
    ):
        return None
    for mark in "\t;,":
        cells = [
            cell.strip() for cell in next(csv.reader([line[:LONGEST_LINE].strip(" \t" + mark)], delimiter=mark), [])
        ]
        if len(cells) == width:
            return cells
    ways = (re.split(r"\s{2,}", line.strip()), _TITLE.findall(line), line.split())
    return next((cells for cells in ways if len(cells) == width), None)


def _are_units(cells: list[str]) -> bool:
    """Whether a line of titles has only units, so that the names are on the line above."""
    return all(
        re.fullmatch(r"[\[(].*[\])]|\S*/\S*|m?s|secs?|seconds|m?g|gal|[cm]?m|k?n|-?", cell, re.I) for cell in cells
    )
