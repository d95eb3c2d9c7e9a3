"""The lines of Nastran's bulk data, in small, large or free fields."""

from collections.abc import Iterator
from operator import itemgetter

_SMALL, _LARGE = (itemgetter(*(slice(start, start + width) for start in range(8, 72, width))) for width in (8, 16))


def fields(line: str) -> list[str]:
    """The data fields of one line, in a multiple of four, without the markers at its two ends."""
    line = line.partition("$")[0]
    if "," not in line:
        line = line.expandtabs(8)
        return list((_LARGE if "*" in line[:8] else _SMALL)(line))
    marker, *cells = line.split(",")
    count = 4 if "*" in marker else 8
    if len(cells) == count + 1 and not cells[-1].strip().isdigit():
        cells.pop()
    return cells + [""] * (-len(cells) % 4)


def cards(text: str) -> Iterator[tuple[int, str, list[str]]]:
    """Each card's first line, its name, and the fields of all its lines, in upper case and without blanks."""
    card: tuple[int, str, list[str]] | None = None
    for number, line in enumerate(text.upper().split("\n"), 1):
        if not line.partition("$")[0].strip():
            continue
        name = line.expandtabs(8)[:8].partition(",")[0].strip()
        if name[:1].isalpha():
            if card:
                yield card
            card = number, name.rstrip("* "), []
        if card:
            card[2].extend(cell.strip() for cell in fields(line))
    if card:
        yield card
