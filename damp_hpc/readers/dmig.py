"""Nastran DMIG entries, in small, large or free fields.

pyyeti's reader is not used: it builds dense matrices, which a large model does not fit into.
"""

import re
from array import array
from collections.abc import Iterator

import numpy as np

from damp_hpc.errors import InputError
from damp_hpc.readers import fortran
from damp_hpc.readers.faults import at_line, check_ending, choose, damaged, not_real
from damp_hpc.readers.stored import Stored, check_diagonal, from_labelled, mirrored

CARD = re.compile(r"^DMIG\*?(?:[ \t]*,|\t| {3})[ \t]*[A-Z]", re.IGNORECASE | re.MULTILINE)

# Four fields and their line. A card's first group is name, node, component; each later one is an entry.
_Group = tuple[int, list[str]]


def read_dmig(text: str, name: str | None, source: object) -> Stored:
    check_ending(text, source)
    lines = text.split("\n")
    cards: dict[str, list[int]] = {}
    for index, line in enumerate(lines):
        if line[:1] in "Dd" and CARD.match(line):
            cards.setdefault(_fields(line)[0].strip().upper(), []).append(index)
    name = choose(list(cards), name, source)

    headers, entries, numbers = [], array("d"), array("q")
    for index in cards[name]:
        (number, head), *groups = _groups(lines, index)
        if fortran.integer(head[1], source, number) == 0:
            headers.append(_is_symmetric(head[2], head[3], name, source, number))
            continue
        column = _label(head[1], head[2], source, number)
        filled = [(number, cells) for number, cells in groups if "".join(cells).strip()]
        if not filled and index == cards[name][-1]:
            raise damaged(at_line(source, number), "the last column has no entries")
        for number, (node, component, value, imaginary) in filled:
            if imaginary.strip() and fortran.real(imaginary, source, number):
                raise not_real(at_line(source, number))
            entries.extend((*_label(node, component, source, number), *column, fortran.real(value, source, number)))
            numbers.append(number)
    if len(headers) != 1:
        raise InputError(f"{source}: {name} has {len(headers)} header entries (with 0 in field 3). Give it one.")
    if not numbers:
        raise damaged(source, f"{name} has a header but no entries")
    stored = from_labelled(np.array(entries).reshape(-1, 5), source, np.array(numbers))
    check_diagonal(stored, f"{source}:{name}")
    return mirrored(stored, source) if headers[0] else stored


def _is_symmetric(form: str, kind: str, name: str, source: object, line: int) -> bool:
    """What the header's fields IFO and TIN say."""
    if kind.strip() in ("3", "4"):
        raise not_real(at_line(source, line))
    number = fortran.integer(form, source, line)
    if number not in (1, 6):
        raise InputError(
            f"{at_line(source, line)}: {name} has form {number}, whose columns are not DOFs. "
            "Name a symmetric (form 6) or square (form 1) matrix."
        )
    return number == 6


def _label(node: str, component: str, source: object, line: int) -> tuple[int, int]:
    """A scalar point has a blank or 0 for its component."""
    return fortran.integer(node, source, line), fortran.integer(component, source, line) if component.strip() else 0


def _groups(lines: list[str], first: int) -> Iterator[_Group]:
    """The card that begins at `lines[first]`, with its continuation lines."""
    for index in range(first, len(lines)):
        line = lines[index]
        if line.lstrip()[:1] in ("", "$"):
            continue
        if index > first and (line[0] not in "+*, \t" or line[:8].split("\t")[0].strip()[:1].isalpha()):
            return
        cells = _fields(line)
        for start in range(0, len(cells), 4):
            yield index + 1, cells[start : start + 4]


def _fields(line: str) -> list[str]:
    """The data fields of one line, in a multiple of four, without the markers at its two ends."""
    line = line.partition("$")[0]
    if "," not in line:
        line = line.expandtabs(8).ljust(72)
        return fortran.fields(line[8:72], 16 if "*" in line[:8] else 8)
    marker, *cells = line.split(",")
    count = 4 if "*" in marker else 8
    if len(cells) == count + 1 and not cells[-1].strip().isdigit():
        cells.pop()
    return cells + [""] * (-len(cells) % 4)
