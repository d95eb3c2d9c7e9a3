"""Files of pairs of DOFs or nodes, and files of DOF names. Their numbers are whole, so "1,2" is always two."""

import csv
import re
from pathlib import Path

import numpy as np

from damp_hpc.common.phrases import counted
from damp_hpc.common.sharing import read_once
from damp_hpc.errors import InputError, note, warn
from damp_hpc.readers.dofs.names import DOF_NAME
from damp_hpc.readers.lists.content import read_content, shape_text
from damp_hpc.readers.messages import at_line, quoted, skipping
from damp_hpc.readers.text.number_lines import NUMBER, content_lines, gaps, plain
from damp_hpc.readers.text.number_table import counts_up
from damp_hpc.readers.text.titles import PLACEHOLDER, has_blank_corner, is_label

End = int | float | str  # a number, a DOF's name, or "ground"
_MISTYPED_NAME = re.compile(r".*\d:[A-Za-z]\w*")
# Titles of the columns that hold a pair's first end, its second end, and an index.
_END_TITLES = [
    re.compile(rf"{words}|(?:node|dof|end|n)[ _]?[{marks}]|[{marks}][ _-]?node", re.IGNORECASE)
    for words, marks in (("from|start|lower|bottom", "1ai"), ("to|end|upper|top", "2bj"))
]
_NODE_AND_DIRECTION_TITLES = re.compile(
    r"(?:,(?:from|to|start|end|[^,]*(?:node|joint|grid)[^,]*),[^,]*(?:dof|dir|comp)[^,]*){2}", re.IGNORECASE
)
_INDEX_TITLE = re.compile(
    r"|#|[in]|n[or]\.?|id|idx|.*(?:index|number|name|label|row|pair|bay|brace|damper|element|member|stor|floor|level).*",
    re.IGNORECASE,
)


@read_once
def read_pairs(path: Path, name: str | None = None) -> list[End]:
    """The ends of all pairs, in one flat list."""
    content = read_content(path, name)
    if not isinstance(content, str):
        if content.shape[-1:] != (2,) or content.ndim > 2 or not content.size:
            raise InputError(f"{path} holds {shape_text(content)} numbers. Give one pair in each row.")
        return list(content.ravel().tolist())
    rows, numbers, header, left_out = _rows(content, path)
    if not rows:
        raise InputError(f"{path} holds no pairs. Give one on each line, such as 3,4.")
    if all(DOF_NAME.fullmatch(cell) for row in rows for cell in row) and len({len(row) % 2 for row in rows}) == 1:
        names = [cell for row in rows for cell in row]
        if len(names) % 2 == 0 and len(rows[0]) != 3:
            rows = [names[k : k + 2] for k in range(0, len(names), 2)]
            numbers = numbers[:1] * len(rows)
    rows, columns = _two_columns(rows, header, path)
    for row, number in zip(rows, numbers, strict=True):
        if bad := [cell for cell in row if _end(cell) is None]:
            cell = quoted(bad[0]) if bad[0] else "an empty cell"
            raise InputError(f'{at_line(path, number)}: {cell} is not a whole number, the name of a DOF or "ground".')
    usual = len(rows[0]) if len(rows[0]) == 3 and any(len(row) != 3 for row in rows[1:]) else 2
    if odd := [(len(row), number) for row, number in zip(rows, numbers, strict=True) if len(row) != usual]:
        raise InputError(
            f"{at_line(path, odd[0][1])}: this row has {counted(odd[0][0], 'value')}. Give one pair on each line; an "
            "index before it must count up from 0 or 1."
        )
    _refuse_thousands(rows, numbers, path)
    ends = [end for row in rows for cell in row if (end := _end(cell)) is not None]
    first, last = (f"({ends[k]}, {ends[k + 1]})" for k in (0, len(ends) - 2))
    span = f"{len(rows):,} pairs, from {first} to {last}" if len(rows) > 1 else f"one pair, {first}"
    note(f"{path}: read {span}{skipping(left_out + columns)}")
    if ends[:2] == [0, 1] and not header and len(ends) > 2 and not {0, 1} & set(ends[2:]):
        warn(f"{at_line(path, numbers[0])} was read as a pair. If 0, 1 is a header that counts the columns, delete it")
    return ends


@read_once
def read_dof_names(path: Path, name: str | None = None) -> list[str]:
    """The DOF names that a file lists, or none if it lists numbers."""
    content = read_content(path, name)
    if not isinstance(content, str) or not re.search(r"\d:\w", content):
        return []
    rows, numbers, _, left_out = _rows(content, path)
    if not rows or not any(DOF_NAME.fullmatch(row[-1]) for row in rows):
        return []
    if len(rows) > 1 and all(len(row) == 2 for row in rows) and _is_index([row[0] for row in rows]):
        rows, left_out = [row[1:] for row in rows], (*left_out, "an index")
    cells = [(cell, number) for row, number in zip(rows, numbers, strict=True) for cell in row]
    for cell, number in cells:
        if not DOF_NAME.fullmatch(cell):
            raise InputError(f'{at_line(path, number)}: {quoted(cell)} is not the name of a DOF, such as "12:UX".')
    note(f"{path}: read {counted(len(cells), 'DOF name')}, from {cells[0][0]} to {cells[-1][0]}{skipping(left_out)}")
    return [cell for cell, _ in cells]


def _end(cell: str) -> End | None:
    """What a cell names, or None if it is not an end of a pair."""
    if cell.lower() == "ground":
        return "ground"
    if DOF_NAME.fullmatch(cell):
        return cell
    if not NUMBER.fullmatch(cell := cell.replace(",", ".")):
        return None
    value = float(cell.lower().replace("d", "e"))
    return int(value) if value.is_integer() else None


def _rows(text: str, path: Path) -> tuple[list[list[str]], list[int], list[str], tuple[str, ...]]:
    """The cells of the rows below any titles, their line numbers, the header's cells, and what was skipped."""
    text = plain(text)
    lines, numbers = content_lines(text)
    if not lines:
        return [], [], [], ()
    lines = [re.sub(r"\s#\s.*|[][()']", "", line) for line in lines]
    rows = [_cells(line) for line in lines]
    start = 0
    for k, row in enumerate(rows):
        if _is_title(lines[k], row, lines[-1], rows[-1]):
            start = k + 1
        elif sum(_end(cell) is not None for cell in row) >= min(2, len(row)):
            break
    left_out = (f"the header {quoted(lines[start - 1])}",) if start else ()
    header = rows[start - 1] if start else []
    return rows[start:], numbers[start:], header, left_out + gaps(text, numbers[start:], path)


def _cells(line: str) -> list[str]:
    """The cells of a line, without quotes and without empty ones at its two ends."""
    bare = re.sub(r'"[^"]*"', "x", line).strip()
    marks = ";\t," if re.search(r"[^\s,]\t+[^\s,]", bare) else ";,"
    mark = next((mark for mark in marks if mark in bare), " ")
    if re.fullmatch(r"(?:\d+,0+ +)+\d+,0+", bare):
        mark = " "
    line = line.strip() if mark == "\t" else line.strip().replace("\t", " ")
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=mark, skipinitialspace=True), [])]
    except csv.Error:
        return [line]
    filled = [k for k, cell in enumerate(cells) if cell]
    cells = cells[filled[0] : filled[-1] + 1] if filled else [""]
    return [cell for cell in cells if cell] if mark == "\t" and filled else cells


def _is_title(line: str, cells: list[str], last_line: str, last: list[str]) -> bool:
    """Whether a line above the rows is a title or a header, and not a mistyped row."""
    if has_blank_corner(line, last_line) and len(last) == 3 and cells in (["0", "1"], ["1", "2"]):
        return True
    if any(PLACEHOLDER.fullmatch(cell) or _MISTYPED_NAME.fullmatch(cell) for cell in cells):
        return False
    words = [cell for cell in cells if _end(cell) is None]
    if len(words) == len(cells):
        return not all(re.fullmatch(r"\S*\d\d\S*|\d\S*", cell) for cell in cells) or len(cells) == 1 < len(last)
    is_sentence = not re.search(r"[,;\t]", line.strip(",; \t")) and (len(cells) != len(last) or "," in last_line)
    return is_sentence and any(re.search(r"[^\W\d_]{3}", word) for word in words)


def _is_index(column: list[str], anywhere: bool = False) -> bool:
    """Whether these are whole numbers that count up from 0 or 1; or, with `anywhere`, any whole numbers."""
    ends = [_end(cell) for cell in column]
    return all(isinstance(end, int) for end in ends) and (anywhere or counts_up(np.array(ends, dtype=float)))


def _two_columns(rows: list[list[str]], header: list[str], path: Path) -> tuple[list[list[str]], tuple[str, ...]]:
    """The rows without a first column of labels or an index, and without remarks; and which of these there were."""
    left_out = []
    if all(len(row) > 2 and is_label(row[0]) and not DOF_NAME.fullmatch(row[0]) for row in rows):
        rows, header = [row[1:] for row in rows], header[1:]
        left_out.append("a column of labels")
    ends = [max([2] + [k + 1 for k, cell in enumerate(row) if cell and _end(cell) is not None]) for row in rows]
    if any(len(row) > end for row, end in zip(rows, ends, strict=True)) and len(set(ends)) == 1:
        rows = [row[: ends[0]] for row in rows]
        left_out.append("the remarks")
    if [title.lower() for title in header] == ["to", "from"]:
        rows = [row[::-1] for row in rows]
    width = len(rows[0])
    if len({len(row) for row in rows}) > 1 or width <= 2:
        return rows, tuple(left_out)
    if width == 4 and _NODE_AND_DIRECTION_TITLES.fullmatch("".join(f",{title}" for title in header)):
        return [[f"{a}:{b}", f"{c}:{d}"] for a, b, c, d in rows], tuple(left_out)
    if len(header) >= width and (columns := _titled_ends(header[:width])):
        others = [f"the column {title!r}" for k, title in enumerate(header) if k not in columns]
        return [[row[k] for k in columns] for row in rows], (*left_out, *others)
    if width == 3 and _is_index([row[0] for row in rows], anywhere=len(header) == 2):
        if len(header) == 3 and not _INDEX_TITLE.fullmatch(header[0]):
            raise InputError(
                f"{path} is ambiguous: {quoted(','.join(header))} does not tell which two columns hold the pair. "
                'Title them "from" and "to", or delete the other.'
            )
        if len(rows) == 2 and not header:
            warn(f"{path}: the first column was taken for an index. If the pairs stand in columns, put them in rows")
        return [row[1:] for row in rows], (*left_out, "an index")
    return rows, tuple(left_out)


def _titled_ends(header: list[str]) -> list[int]:
    """The two columns whose titles say that they are a pair's ends, or none unless exactly two do."""
    found = [[k for k, title in enumerate(header) if pattern.fullmatch(title)] for pattern in _END_TITLES]
    return [found[0][0], found[1][0]] if len(found[0]) == len(found[1]) == 1 else []


def _refuse_thousands(rows: list[list[str]], numbers: list[int], path: Path) -> None:
    """Beside numbers without decimals, "2.000" is more likely 2000 than 2."""
    cells = [(cell, number) for row, number in zip(rows, numbers, strict=True) for cell in row]
    grouped = [(cell, number) for cell, number in cells if re.fullmatch(r"[1-9]\d{0,2}[.,]000|0\d\d", cell)]
    if grouped and any(re.fullmatch(r"[1-9]\d{0,2}", cell) for cell, _ in cells):
        cell, number = grouped[0]
        raise InputError(f"{at_line(path, number)}: {quoted(cell)} seems to have a thousands separator. Remove it.")
