"""A table of nodes, as a spreadsheet or a program for buildings saves it: which columns are the node, x, y and z."""

import csv
import re
from collections.abc import Sequence

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.errors import InputError, warn
from damp_hpc.readers.messages import at_line, quoted
from damp_hpc.readers.text.number_lines import NUMBER, content_lines, plain
from damp_hpc.readers.text.number_table import NumberTable, column_titles, counts_up, header_cells, read_table

_UNIT = r"\W*(?:[cm]?m|in|ft)?\W*$"
# For the node and each axis, its titles from the surest to the least sure.
_NODE = (r"^unique ?name", r"^(?:node|nid|joint|grid|point|knoten)", r"^(?:id|label|no|nr|number)\b")
_AXES = [
    (
        rf"^global\W?{axis}\b",
        rf"^(?:{axis}|{own}){_UNIT}",
        rf"^{axis}[\W_]?(?:co-?ord|loc|pos)|^(?:[ck]oord|loc|pos)[a-z]*[\W_]*{axis}(?![a-z])",
        rf"(?<![a-z]){axis}(?![a-z])",
        rf"^(?:{other}){_UNIT}",
    )
    for axis, own, other in (
        ("x", "x.?or.?r", "east(?:ing)?"),
        ("y", "y.?or.?t", "north(?:ing)?"),
        ("z", "z.?or.?p", r"elev\w*|height|höhe|altitude"),
    )
]
_NUMBERED_AXES = [(rf"^(?:x|[a-z.]*coord?)[ _]?{number}{_UNIT}",) for number in "123"]
_NO_COORDINATE = re.compile(r"mass|weight|^m\b|ind(?:ex|ice)|^unnamed|fix|restr|supp|type|group|stor|^th|^$", re.I)
_SYSTEM = re.compile(r"coord\w*\W?(?:sys|type)|c?sys|cp\b", re.IGNORECASE)
_KEYED_ROW = re.compile(r"^\s*Joint=\S+ .*\bXorR=.*", re.MULTILINE)


def table_nodes(text: str, source: object) -> tuple[Floats, Ints, tuple[str, ...]]:
    """Rows of a node and its coordinates, the line of each, and what was skipped.

    There are two coordinates only if the file has two, and no titles that say which.
    """
    table = read_table(_numbers_only(_from_keyed_rows(plain(text)), source), source, kind="columns")
    titles = column_titles(table)
    rows, left_out = _by_titles(table, titles, source) if _axes(titles) else _by_order(table, titles, source)
    return rows, table.lines, (*table.left_out, *left_out)


def _column(titles: Sequence[str], patterns: Sequence[str], taken: Sequence[int | None] = ()) -> int | None:
    found = (k for pattern in patterns for k, title in enumerate(titles) if re.search(pattern, title, re.IGNORECASE))
    return next((k for k in found if k not in taken), None)


def _axes(titles: Sequence[str]) -> list[int | None]:
    """The columns of x, y and z, with None for one that is missing. Empty unless the titles name two or three."""
    for patterns in (_NUMBERED_AXES, _AXES):
        found = [_column(titles, own) for own in patterns]
        if len(set(found) - {None}) == 3 - found.count(None) >= 2:
            return found
    return []


def _by_titles(table: NumberTable, titles: Sequence[str], source: object) -> tuple[Floats, list[str]]:
    values, axes = table.values, _axes(titles)
    others = [k for k in range(values.shape[1]) if k not in axes]
    if not others:
        raise InputError(f"{source} has coordinates but no node numbers. Put a column of whole numbers first.")
    node = _column(titles, _NODE, axes)
    node = others[0] if node is None else node
    units = {unit[0] for k in axes if k is not None and (unit := re.search(r"\b(?:[cm]?m|in|ft)\b", titles[k]))}
    if len(units) > 1:
        raise InputError(f"{source} has coordinates in {' and '.join(sorted(units))}. Give all in one unit.")
    unused = [k for k in others if k != node]
    for k in unused:
        if None in axes and k > node and values[:, k].any() and not _NO_COORDINATE.search(titles[k]):
            axis = "xyz"[axes.index(None)]
            warn(f"{source}: the column {titles[k]!r} was skipped, and {axis} is 0. If it is {axis}, title it so")
    columns = [np.zeros(len(values)) if k is None else values[:, k] for k in (node, *axes)]
    return np.column_stack(columns), [f"the column {titles[k]!r}" for k in unused]


def _by_order(table: NumberTable, titles: Sequence[str], source: object) -> tuple[Floats, list[str]]:
    values = table.values
    if any(not re.fullmatch(r"node|n|joint", label.strip(), re.IGNORECASE) for label in table.labels):
        raise InputError(
            f"{at_line(source, table.lines[0])}: the row begins with a name. Begin it with the node number."
        )
    if angle := [title for title in titles[:4] if re.match(r"theta|phi|angle|[θφ]", title, re.IGNORECASE)]:
        raise InputError(f"{source}: by {quoted(angle[0])} the coordinates are polar. Give x, y and z.")
    width = values.shape[1]
    if width == 4 and table.titles[:1] == ("",) and counts_up(values[:, 0]):
        return values[:, 1:], ["an index"]
    if width <= 4:
        return values, []
    second = values[:, 1]
    numbers_nodes = not (second % 1).any() and len(np.unique(second)) == len(second)
    if width == 5 and counts_up(values[:, 0]) and numbers_nodes and second.min() >= values[0, 0]:
        if values[0, 0] == 1 and not titles and not counts_up(second):
            warn(f"{source}: the first of five columns was taken for an index. If it is the node, title the columns")
        return values[:, 1:], ["an index"]
    if not second.any() and values[:, 4].any():
        raise InputError(
            f"{source} is ambiguous: its second column is all 0, and may be x or the number of a coordinate system. "
            "Title the columns node, x, y and z."
        )
    return values[:, :4], ["the columns after the fourth"]


def _from_keyed_rows(text: str) -> str:
    """A table with a header in place of the lines "Joint=1 XorR=0 …" of SAP2000's text file. Other text is kept."""
    if not _KEYED_ROW.search(text):
        return text
    lines = text.split("\n")
    rows = {k: dict(re.findall(r"(\w+)=(\S+)", line)) for k, line in enumerate(lines) if _KEYED_ROW.match(line)}
    keys = [key for key in rows[min(rows)] if all(key in row for row in rows.values())]
    table = ["\t".join(rows[k][key] for key in keys) if k in rows else "" for k in range(len(lines))]
    table.insert(0, "\t".join(keys))
    return "\n".join(table[:1] + table[1 + (min(rows) > 0) :])  # the rows keep their lines, if there is a title


def _numbers_only(text: str, source: object) -> str:
    """The text without repeats of its header, and with 0 for the words in other columns than the node and the axes.

    Every cell stays on its line and in its column.
    """
    lines, (content, numbers) = text.split("\n"), content_lines(text)
    start = next((k for k, line in enumerate(content[:50]) if _axes(header_cells(line))), None)
    if start is None:
        return text
    header, titles = content[start], header_cells(content[start])
    mark = next((mark for mark in ";\t," if mark in header), None)
    axes = _axes(titles)
    rows = {}
    for line, number in zip(content[start + 1 :], numbers[start + 1 :], strict=True):
        if line.strip() in (header.strip(), "END TABLE DATA"):
            lines[number - 1] = ""
        else:
            rows[number] = _cells(line, mark)
    nodes = {number: row for number, row in rows.items() if any(_is_number(cell) for cell in row)}
    node = _column(titles, _NODE, axes)
    if node is None or any(len(row) < len(titles) for row in nodes.values()):
        return "\n".join(lines)
    kept = sorted(k for k in (node, *axes) if k is not None)
    _refuse_local_systems(titles, kept, nodes, source)
    others = [k for k in range(len(titles)) if k not in kept]
    worded = [k for k in others if not all(_is_number(row[k]) for row in nodes.values())]
    if not worded or any(any(row[len(titles) :]) for row in nodes.values()):
        return "\n".join(lines)
    lines[: numbers[start]] = [""] * numbers[start]
    for number, row in ({numbers[start]: titles} | rows).items():
        cells = ["0" if k in worded and number in nodes else cell for k, cell in enumerate(row[: len(titles)])]
        lines[number - 1] = (";" if mark == ";" else "\t").join(cells)
    return "\n".join(lines)


def _cells(line: str, mark: str | None) -> list[str]:
    try:
        cells = next(csv.reader([line if mark else line.strip()], delimiter=mark or " ", skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".")))


def _refuse_local_systems(titles: list[str], kept: list[int], rows: dict[int, list[str]], source: object) -> None:
    if any(titles[k].lower().startswith("global") for k in kept):
        return
    for k in (k for k, title in enumerate(titles) if _SYSTEM.match(title)):
        for number, row in rows.items():
            if row[k].lower() not in ("", "0", "global", "cartesian"):
                raise InputError(
                    f"{at_line(source, number)}: {titles[k]} is {quoted(row[k])}, so these are not global x, y and z. "
                    "Export the global coordinates."
                )
