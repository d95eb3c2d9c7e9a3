"""Which lines above a table are titles or headers. A mistyped first row must not pass for one, and vanish."""

import re

import numpy as np

from damp_hpc.errors import InputError, warn
from damp_hpc.readers.messages import at_line, quoted
from damp_hpc.readers.text.number_lines import NUMBER

_MISSING = re.compile(r"[-+]?(?:nan|inf|infinity|n/?a|null|none|#.+)", re.IGNORECASE)
# What people type where they have no number.
PLACEHOLDER = re.compile(
    rf"{_MISSING.pattern}|n\.\s?[a-z]\.?|k\.\s?a\.?|tb[acd]|t\.b\.[acd]\.?|todo|unknown|missing|nil|true|false|xx+|"
    r"[-—]{1,2}|\?+|\.+|…",
    re.IGNORECASE,
)
_GARBLED_NUMBER = re.compile(
    r"(?:[~≈<>=$€£'(]+|(?:ca|c|approx|about|circa|est)\.?|[lIO])\s*[-+]?\d[\d.,]+.*|\d[\d.,]*\s*[^\s\d]{1,4}",
    re.IGNORECASE,
)
_TOTAL = re.compile(
    r"(?:^|[,;\t ])(?:grand |sub-?)?(?:totals?|tot\.?|totale|totaal|sum|summa|summe|somme|suma|gesamt\w*|Σ|∑"
    r'|mean|average)(?:m|mass)?(?![^\s,;:="_(.])',
    re.IGNORECASE,
)
# What the title of a list's column, or its unit, usually holds.
_HEADING = re.compile(
    r"mass|weight|stiff|spring|ratio|value|dof|[\[(/]|^(?:[mkxt]|kg|[km]?n|tonnes?|lbs?|kips?|[-=_]+)$", re.IGNORECASE
)
# Storeys that go by a name among numbered ones, as in G, 1, 2, Roof.
_STOREY_NAME = re.compile(
    r"(?:[gr]f?l?|phf?|[eud]g|b\d?|ground|base(?:ment)?|roof|dach|top|attic|penthouse)(?: (?:floor|level))?",
    re.IGNORECASE,
)
_NUMBERED_STOREY = re.compile(r"\d{1,3}[./]? ?(?:FL?|[OU]G|(?i:floor|stor(?:e?y)|stock|[eé]tage)|[階层層楼층])")
# The fields of a title block, whose numbers are no data.
_TITLE_FIELD = re.compile(r'[\s",;]*(?:project|job|rev|revision|version|date|page|sheet|table)\b', re.IGNORECASE)
# A number, perhaps with separators that `parse_rows` will refuse.
_NUMBER_LIKE = re.compile(r"[-+]?\.?\d[\d.,'’_ ]*(?:[eEdD][-+]?\d+)?")
_WORD = re.compile(r'[^\s,;"]+')


def is_label(cell: str) -> bool:
    """Whether a cell is a name, such as "m1", "3F" or "12:UX"."""
    cell = cell.strip()
    named = re.match(r"[^\w\s]*[^\W\d]|-?\d+:\w|\d+(?:st|nd|rd|th)\b", cell) or _NUMBERED_STOREY.fullmatch(cell)
    return bool(named) and not _MISSING.fullmatch(cell)


def are_row_labels(cells: list[str]) -> bool:
    """Whether a first column names the rows: with words, or with consecutive numbers beside storeys such as "Roof"."""
    numbered = [int(cell) for cell in cells if cell.strip().isdecimal()]
    words = [cell.strip() for cell in cells if not cell.strip().isdecimal()]
    if not numbered:
        return all(map(is_label, words))
    consecutive = set(np.diff(numbered).tolist()) in (set(), {1}, {-1})
    return bool(words) and consecutive and all(map(_STOREY_NAME.fullmatch, words))


def has_blank_corner(header: str, row: str) -> bool:
    """Whether the header leaves its first cell empty, as it does above an index column."""
    corner = re.match(r'(?:"")?([,;\t])', header)
    return corner is not None and not row.startswith(corner[0]) and header.count(corner[1]) == row.count(corner[1])


def count_titles(lines: list[str]) -> int:
    """How many lines come before the first row. The last line shows what a row looks like."""
    row = _WORD.findall(lines[-1])
    mark = next((mark for mark in ";\t," if mark in lines[-1]), None)
    labelled = bool(row) and is_label(row[0])
    column = _last_number(lines[-1], mark) if mark else -1
    for index, line in enumerate(lines):
        words = _WORD.findall(line)
        if not words:  # a lone "" is a blank row above a header, and otherwise a missing number
            if index < len(lines) - 1 and is_label(lines[index + 1].strip('"')):
                continue
            return index
        if index < len(lines) - 1 and _numbers_the_columns(line, words, lines[-1], row):
            continue
        if _TITLE_FIELD.match(line) and not _TITLE_FIELD.match(lines[-1]):
            continue
        if (labelled or mark) and _has_a_number(line, mark, column):
            return index
        if not _is_prose(line, words, len(row), under_title=index > 0):
            return index
    return len(lines)


def refuse_lost_row(titles: list[str], number: int, row: str, source: object) -> None:
    """Refuse a last title, on line `number`, that is more likely a first row whose value is missing or mistyped."""
    # A comma between the last digits of a row is a decimal mark, unless the title has a comma too.
    shown = row if "," in titles[-1] else re.sub(r"(?<=\d),(?=\d+\s*$)", ".", row)
    mark = next((mark for mark in ";\t," if mark in shown), None)
    cells, above, below = (_split(line, mark) for line in (titles[-1], ["", *titles][-2], row))
    if mark and (width := _last_number(row, mark) + 1):
        cells, above, below = (_before_remarks(line, width) for line in (cells, above, below))
    if mark is None and len(below) == 1:
        cells = [titles[-1].strip(' \t"')]
    if mark is None and len(below) == 2 and _STOREY_NAME.fullmatch(name := " ".join(cells[:-1])):
        cells = [name, cells[-1]]
    if len(cells) != len(below) or has_blank_corner(titles[-1], row) or _TITLE_FIELD.match(titles[-1]):
        return
    value, named = cells[-1], len(cells) > 1 and is_label(cells[0]) and is_label(below[0])
    under_header = len(above) == len(cells) and all(above[1:]) and bool(above[-1])
    if (
        ((named or len(cells) == 1) and (PLACEHOLDER.fullmatch(value) or _GARBLED_NUMBER.fullmatch(value)))
        or (named and under_header and (not value or re.search(r"\d{3}", value)))
        or (len(cells) > 1 and mark and cells[0].isdigit() and is_label(value))
        or (len(cells) == 2 and NUMBER.fullmatch(value.replace(",", ".")) and len(value) > (1 if mark else 2))
    ):
        raise InputError(
            f"{at_line(source, number)}: {quoted(titles[-1])} looks like a row, but not like the rows below it. "
            "Write it as they are written, with a plain number; or, if it is a header, begin it with #."
        )
    if under_header and value and _HEADING.search(above[-1]) and not _HEADING.search(value):
        warn(
            f"{at_line(source, number)}: {quoted(titles[-1])} was skipped as part of the header. If it is a row, write "
            "its number"
        )


def refuse_totals(lines: list[str], numbers: list[int], source: object) -> None:
    """Refuse a row that is labelled as a total, unless all are."""
    totals = [k for k, line in enumerate(lines) if _is_total(line.replace('"', ""))]
    if totals and len(totals) < len(lines):
        raise InputError(
            f"{at_line(source, numbers[totals[0]])}: {quoted(lines[totals[0]])} is a total, not one more row. Delete "
            "the line, or begin it with #."
        )


def refuse_total_column(header: str, number: int, source: object) -> None:
    """Refuse a list in one row whose `header`, on line `number`, ends with a total or an average."""
    if len(titles := re.split(r"[,;\t]", header.strip(",; \t"))) > 2 and _TOTAL.match(titles[-1].strip(' "')):
        raise InputError(
            f"{at_line(source, number)}: the column {quoted(titles[-1])} is not one more value of the list. Delete it."
        )


def refuse_footer(lines: list[str], numbers: list[int], source: object) -> None:
    """Refuse a last line of words under rows of numbers, which would otherwise be taken to show what a row is like."""
    if len(lines) > 2 and not _holds_a_number(lines[-1]) and _holds_a_number(lines[-2]):
        raise InputError(
            f"{at_line(source, numbers[-1])}: {quoted(lines[-1])} has no plain number. Write one, without units or "
            "thousands separators; or, if the line is a remark, begin it with #."
        )


def _holds_a_number(line: str) -> bool:
    return bool(re.search(r"(?<![^\s,;\"'(\[])[-+]?\.?\d", line) or not re.search(r"[^\W\d_]", line))


def _is_total(line: str) -> bool:
    """A remark after the numbers may mention a total. Only one that begins with the word marks its row as one."""
    remark = re.search(r"\d\s*[,;\t]\s*([^\W\d][^,;\t]*)[,;\s]*$", line)
    return bool(_TOTAL.search(line[: remark.start(1)]) or _TOTAL.match(remark[1]) if remark else _TOTAL.search(line))


def _before_remarks(cells: list[str], width: int) -> list[str]:
    """The first `width` cells of a line if only words follow them, and otherwise all."""
    return cells[:width] if all(is_label(cell) or not cell for cell in cells[width:]) else cells


def _last_number(line: str, mark: str) -> int:
    """The column, from 0, of a row's last number. Remarks may follow it."""
    return max((k for k, cell in enumerate(_split(line, mark)) if _NUMBER_LIKE.fullmatch(cell)), default=-1)


def _has_a_number(line: str, mark: str | None, column: int) -> bool:
    cells = _split(line, mark)
    return len(cells) > max(column, 1) and bool(_NUMBER_LIKE.fullmatch(cells[column]))


def _split(line: str, mark: str | None) -> list[str]:
    """The cells of a line, where a mark between quotes separates nothing."""
    masked = re.sub(r'"[^"]*"', lambda cell: cell[0].replace(mark or " ", "_"), line)
    return [cell.strip(' "') for cell in masked.split(mark)]


def _numbers_the_columns(line: str, words: list[str], last: str, row: list[str]) -> bool:
    """Headers like ",101,102,103" and "dof,1,2,3", or "0 1 2" above rows that begin with an index."""
    if all(word.isdigit() for word in words) and has_blank_corner(line, last):
        return True
    corner = is_label(words[0])
    heads = words[corner:]
    if (
        not row
        or len(heads) < 3 - corner
        or heads not in ([str(k + base) for k in range(len(heads))] for base in (0, 1))
    ):
        return False
    if corner:
        return re.sub(r"\d+", "0", words[0]) != re.sub(r"\d+", "0", row[0])
    return is_label(row[0]) or (len(heads) == len(row) - 1 and row[0] == heads[-1])


def _is_prose(line: str, words: list[str], width: int, under_title: bool) -> bool:
    text = [word for word in words if not NUMBER.fullmatch(word)]
    if all(_MISSING.fullmatch(word) for word in text):
        return False
    if not re.search(r"[^\W\d_]", line):
        return not re.search(r"\d", line)
    # A whole row of numbers with one word among them or in place of one, but not a title like "Table 3".
    numbers = len(words) - len(text)
    if len(text) == 1 and numbers >= max(width - 1, 1) and (numbers > 1 or under_title or re.search(r"\d\.\d", line)):
        return False
    return not re.match(r"\(?[-+]?\.?\d", words[0]) or len(re.findall(r"[^\W\d_]{2,}", line)) > 1
