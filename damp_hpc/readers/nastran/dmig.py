"""Nastran DMIG entries, in small, large or free fields.

pyyeti's reader is not used: it builds dense matrices, which a large model does not fit into.
"""

import re

import numpy as np

from damp_hpc.errors import InputError
from damp_hpc.readers.file_matrix import FileMatrix, check_diagonal, from_labelled, mirrored
from damp_hpc.readers.messages import at_line, check_ending, choose, damaged, not_real
from damp_hpc.readers.nastran.cards import fields
from damp_hpc.readers.text import fortran

CARD = re.compile(r"^DMIG\*?(?:[ \t]*,|\t| {3})[ \t]*[A-Z]", re.IGNORECASE | re.MULTILINE)


def read_dmig(text: str, name: str | None, source: object) -> FileMatrix:
    """The DMIG matrix called `name`, or the only one, with the names of its DOFs."""
    check_ending(text, source)
    lines = text.split("\n")
    cards: dict[str, list[int]] = {}
    for index, line in enumerate(lines):
        if line[:1] in "Dd" and CARD.match(line) and (key := fields(line)[0].strip().upper()):
            cards.setdefault(key, []).append(index)
    name = choose(list(cards), name, source)

    # Fields come in fours. A card's first four are its name and column; each later four are node, component,
    # real part and imaginary part.
    headers, columns, counts = [], [], []
    cells: list[str] = []
    numbers: list[int] = []
    for index in cards[name]:
        card, places = _card(lines, index)
        if fortran.integer(card[1], source, index + 1) == 0:
            headers.append(_is_symmetric(card[2], card[3], name, source, index + 1))
            continue
        if len(places) == 1 and index == cards[name][-1]:
            raise damaged(at_line(source, index + 1), "the last column has no entries")
        columns.append([fortran.integer(cell, source, index + 1) for cell in _or_zero(card[1:3])])
        counts.append(len(places) - 1)
        cells += card[4:]
        numbers += places[1:]
    if len(headers) != 1:
        raise InputError(f"{source}: {name} has {len(headers)} header entries (with 0 in field 3). Give it one.")
    if not numbers:
        raise damaged(source, f"{name} has a header but no entries")
    nodes, components, values, imaginary = (
        fortran.reals(_or_zero(cells[k::4]) if k % 2 else cells[k::4], source, numbers) for k in range(4)
    )
    if imaginary.any():
        raise not_real(at_line(source, numbers[np.flatnonzero(imaginary)[0]]))
    entries = np.column_stack([nodes, components, np.repeat(columns, counts, axis=0), values])
    stored = from_labelled(entries, source, np.array(numbers))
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


def _or_zero(cells: list[str]) -> list[str]:
    """A scalar point's component may be blank, and so may an imaginary part."""
    return [cell.strip() or "0" for cell in cells]


def _card(lines: list[str], first: int) -> tuple[list[str], list[int]]:
    """The fields of the card that begins at `lines[first]`, less any four blanks, and the line of each four."""
    card: list[str] = []
    places = []
    for index in range(first, len(lines)):
        line = lines[index]
        if line[:1] not in "+*,$ \t" and index > first:
            break
        cells = fields(line)
        for start in range(0, len(cells), 4):
            four = cells[start : start + 4]
            if "".join(four).strip():
                card += four
                places.append(index + 1)
    return card, places
