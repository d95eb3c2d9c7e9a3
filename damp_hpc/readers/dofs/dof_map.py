"""What names a matrix's rows: CalculiX's .dof, Ansys's .mapping, a list of nodes, or a list given in Python."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.common.phrases import counted
from damp_hpc.errors import InputError, note
from damp_hpc.readers.dofs.names import DofNames, direction_name, is_direction
from damp_hpc.readers.file_matrix import whole
from damp_hpc.readers.files import split_reference
from damp_hpc.readers.lists.content import read_content
from damp_hpc.readers.messages import at_line, damaged, quoted
from damp_hpc.readers.text.number_lines import content_lines, plain
from damp_hpc.readers.text.titles import PLACEHOLDER

_ROW = re.compile(r"(?:(-?\d{1,18})[\s,;]+)?(-?\d{1,18})[\s,;.:]+(\d{1,2}|[A-Za-z]\w*)[\s,;]*")
# A whole number as numpy.savetxt prints it by default.
_FLOAT = re.compile(r"\d(?:\.\d+)?[eE]\+\d\d\b")
_ONLY_TITLES = re.compile(r"(?:\W*(?:node|nid|joint|grid|dir|comp|label|dof|eq|row|index)\w*\b){2,3}\W*", re.IGNORECASE)
_BLOCK_SIZES = (1, 2, 3, 6)


class _Row(NamedTuple):
    equation: int
    node: int
    direction: str  # empty where only a node is given
    place: str  # for a message


def read_dof_map(given: Any, folder: Path, size: int) -> DofNames:
    """The names of a model's `size` rows, from a file's name or from a list of names or (node, direction) pairs."""
    if isinstance(given, str):
        path, name = split_reference(given, folder)
        source, content = str(path), read_content(path, name)
        rows = _from_text(content, source) if isinstance(content, str) else _from_array(content, source)
    elif isinstance(given, list) and given:
        source = "dof_map"
        rows = [_parsed(_item_text(item), k, f"dof_map, item {k}") for k, item in enumerate(given, 1)]
    else:
        raise InputError('dof_map must be the name of a file, or a list of names such as "12:UX" or of pairs')
    nodes, directions = tuple(row.node for row in rows), tuple(row.direction for row in rows)
    if not any(directions):
        return _from_nodes(nodes, size, source)
    if not all(directions):
        raise InputError(f"{source}: DOF {directions.index('') + 1} lacks its node or its direction. Give both.")
    named = map(direction_name, _counted_from_1(nodes, directions, source))
    return _by_equation([row._replace(direction=name) for row, name in zip(rows, named, strict=True)], size, source)


def _by_equation(rows: list[_Row], size: int, source: str) -> DofNames:
    """Tied DOFs share an equation. A held one may have a negative number, or 0 if the others count from 1."""
    numbers = {row.equation for row in rows}
    first = 0 if 0 in numbers and max(numbers) != size else 1
    named: dict[int, _Row] = {}
    shared, seen = [], set()
    for row in (row for row in rows if row.equation >= first):
        earlier = named.setdefault(row.equation, row)
        if earlier is not row:
            if earlier.direction != row.direction or row[:3] in seen:
                raise damaged(row.place, f"equation {row.equation} comes twice")
            shared.append((row.node, row.direction, row.equation - first))
        seen.add(row[:3])
    equations = range(first, first + len(named))
    if missing := [equation for equation in equations if equation not in named]:
        raise damaged(source, f"equation {missing[0]} has no name")
    held = frozenset((row.node, row.direction) for row in rows if row.equation < first)
    if shared or held:
        note(f"{source}: {counted(len(shared), 'DOF')} tied to the equation of another, and {len(held):,} held")
    nodes, directions = tuple(named[k].node for k in equations), tuple(named[k].direction for k in equations)
    return DofNames(nodes, directions, tuple(shared), held)


def _item_text(item: Any) -> str:
    parts = item if isinstance(item, list) else [item]
    return " ".join(str(int(part) if isinstance(part, float) and part.is_integer() else part) for part in parts)


def _parsed(line: str, position: int, place: str) -> _Row:
    """A line that gives no equation has that of its `position`."""
    text = _FLOAT.sub(lambda number: f"{float(number[0]):.15g}", line.replace('"', "")).strip(" \t,;")
    if re.match(r"-?\d+\.0+[\s,;]", text):  # columns of floats, and not CalculiX's node.direction
        text = re.sub(r"\.0+\b", "", text)
    if re.fullmatch(r"\d{1,18}", text):
        return _Row(position, int(text), "", place)
    if found := _ROW.fullmatch(text):
        return _Row(position if found[1] is None else int(found[1]), int(found[2]), found[3], place)
    if (found := re.fullmatch(r"([A-Za-z]\w*)[\s,;]+(\d{1,18})", text)) and is_direction(found[1]):
        return _Row(position, int(found[2]), found[1], place)
    raise InputError(
        f"{place}: {quoted(line)} does not name a DOF. Give a node and a direction, as in 10:UX or CalculiX's 10.1, "
        "or an equation before them, as in Ansys's 1 10 UX."
    )


def _from_text(text: str, source: str) -> list[_Row]:
    """Lines of "node.direction" in row order, or of "equation node direction" in any order.

    A header, which may be a comment, can give the columns another order.
    """
    rows: list[_Row] = []
    lines, numbers = content_lines(text := plain(text))
    comments = [line.lstrip("#%!/* ") for line in text.split("\n")[: numbers[0] - 1] if line.strip()] if lines else []
    header = comments[-1] if comments and _ONLY_TITLES.fullmatch(comments[-1]) else ""
    order, widths = _column_order(header), []
    for written, number in zip(lines, numbers, strict=True):
        place, line = at_line(source, number), _in_order(written, header, order)
        if not rows and _is_title(line, under_header=bool(order)):
            if own := _column_order(written):
                header, order = written, own
            elif re.fullmatch(r"\W*(?:node\w*\W+eq\w*|eq\w*\W+node\w*)\W*", written, re.IGNORECASE):
                raise InputError(f"{place}: {quoted(written)} has no column of directions. Add one.")
            continue
        rows.append(_parsed(line, len(rows) + 1, place))
        widths.append(len(re.split(r"[\s,;:]+|\.(?=[1-6]$|[A-Za-z])", line.replace('"', "").strip(" \t,;"))))
        if rows[-1].direction and widths[-1] < max(widths[0], len(order)) == 3:
            raise InputError(f"{place}: {quoted(written)} lacks its equation, its node or its direction. Give all.")
    if not rows:
        raise InputError(f"{source} names no DOFs. Give lines such as 10.1 or 1 10 UX.")
    return rows


def _in_order(line: str, header: str, order: list[int]) -> str:
    """A row's equation, node and direction, from the columns `order`. A line that has not these stays as it is."""
    cells, width = _cells(line), len(_titles(header))
    if len(cells) != width and width > len(order) and (mark := re.search(r"[,;\t]", header)):
        masked = re.sub(r'"[^"]*"', lambda cell: cell[0].replace(mark[0], " "), line)
        cells = [cell.strip() for cell in masked.split(mark[0])]
    if not order or order == list(range(width)) or len(cells) != width:
        return line
    return " ".join(cells[k] or "?" for k in order)


def _is_title(line: str, under_header: bool) -> bool:
    """Whether a line above the rows is a title or a header, and not a row whose first number is missing."""
    if re.match(r'[\s"]*-?\d', line):
        return False
    if not (cells := _cells(line)):
        return True
    if (under_header and is_direction(cells[-1])) or (is_direction(cells[0]) and cells[-1].isdecimal()):
        return False
    return not (PLACEHOLDER.fullmatch(cells[0]) and cells[-1].isalnum())


def _cells(line: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', line)


def _titles(header: str) -> list[str]:
    titles = [title for title in re.split(r"[,;\t]", header) if title.strip(' "')]
    return titles if len(titles) > 1 else _cells(header)


def _column_order(header: str) -> list[int]:
    """Where a header puts the equation (if any), the node and the direction. Empty if it does not tell."""
    titles = _titles(header)

    def find(pattern: str) -> list[int]:
        return [k for k, title in enumerate(titles) if re.search(pattern, title, re.IGNORECASE)]

    nodes, directions = find("node|nid|joint|grid|knoten"), find("dir|comp|label") or find("dof")
    if len(nodes) != 1 or len(directions) != 1 or nodes == directions:
        return []
    others = [k for k in range(len(titles)) if k not in nodes + directions + find("note|remark|comment|descr")]
    if len(others) > 1:
        others = [k for k in find("eq") or find(r"row|index|dof|^\W*n[or]\b") if k in others]
        if len(others) != 1:
            return []
    return others + nodes + directions


def _from_array(values: Floats, source: str) -> list[_Row]:
    numbers = whole(values.ravel(), -(10**15), 10**15, "entry", source)
    if values.size and values.ndim == 2 and values.shape[1] == 2:
        return [_Row(k, node, str(own), source) for k, (node, own) in enumerate(numbers.reshape(-1, 2).tolist(), 1)]
    if not values.size or values.size != max(values.shape, default=1):
        raise InputError(f"{source} must have a column of nodes, and perhaps one of directions.")
    return [_Row(k, node, "", source) for k, node in enumerate(numbers.tolist(), 1)]


def _from_nodes(nodes: tuple[int, ...], size: int, source: str) -> DofNames:
    """The node of each block of rows, as in Ansys's mapping vectors, or of each row of such blocks."""
    distinct = list(dict.fromkeys(nodes))
    block, rest = divmod(size, len(distinct))
    each_row = tuple(np.repeat(distinct, block).tolist())
    if rest or block not in _BLOCK_SIZES or (len(nodes) > len(distinct) and nodes != each_row):
        raise InputError(
            f"{source} lists {len(distinct)} nodes without directions, but the {size} DOFs are not one block of 1, 2, "
            "3 or 6 rows for each. Give the node and the direction of each row."
        )
    directions = tuple(direction_name(str(k + 1)) for k in range(block))
    note(f"{source}: read the nodes of {len(distinct):,} blocks of rows, and took each to be {', '.join(directions)}")
    return DofNames(each_row, directions * len(distinct))


def _counted_from_1(nodes: tuple[int, ...], directions: tuple[str, ...], source: str) -> tuple[str, ...]:
    """A Nastran scalar point has the direction 0 and no other. A node with 0 and others counts them from 0."""
    with_zero = {node for node, direction in zip(nodes, directions, strict=True) if direction == "0"}
    if not any(node in with_zero and direction != "0" for node, direction in zip(nodes, directions, strict=True)):
        return directions
    if not set(directions) <= set("012345"):
        raise InputError(f"{source} has the direction 0 beside names or numbers above 5. Count the directions from 1.")
    taken = ", ".join(f"{number} as {direction_name(str(int(number) + 1))}" for number in sorted(set(directions)))
    note(f"{source} counts directions from 0: read {taken}")
    return tuple(str(int(direction) + 1) for direction in directions)
