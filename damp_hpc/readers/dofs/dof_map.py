"""What names a matrix's rows: CalculiX's .dof, Ansys's .mapping, a list of nodes, or a list given in Python."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError, note
from damp_hpc.readers.dofs.names import DofNames, direction_name, is_direction
from damp_hpc.readers.file_matrix import whole
from damp_hpc.readers.files import split_reference
from damp_hpc.readers.lists.content import read_content
from damp_hpc.readers.messages import at_line, damaged, quoted
from damp_hpc.readers.text.number_lines import content_lines, plain
from damp_hpc.readers.text.titles import PLACEHOLDER

_ROW = re.compile(r"(?:(\d{1,18})[\s,;]+)?(-?\d{1,18})[\s,;.:]+(\d{1,2}|[A-Za-z]\w*)[\s,;]*")
# A whole number as numpy.savetxt prints it by default.
_FLOAT = re.compile(r"\d(?:\.\d+)?[eE]\+\d\d\b")
_BLOCK_SIZES = (1, 2, 3, 6)


def read_dof_map(given: Any, folder: Path, size: int) -> DofNames:
    """The names of a model's `size` rows, from a file's name or from a list of names or (node, direction) pairs."""
    if isinstance(given, str):
        path, name = split_reference(given, folder)
        source, content = str(path), read_content(path, name)
        rows = _from_text(content, source) if isinstance(content, str) else _from_array(content, source)
    elif isinstance(given, list) and given:
        source = "dof_map"
        rows = [_parsed(_item_text(item), f"dof_map, item {number}")[1:] for number, item in enumerate(given, 1)]
    else:
        raise InputError('dof_map must be the name of a file, or a list of names such as "12:UX" or of pairs')
    nodes, directions = zip(*rows, strict=True)
    if not any(directions):
        return _from_nodes(nodes, size, source)
    if not all(directions):
        raise InputError(f"{source}: DOF {directions.index('') + 1} lacks its node or its direction. Give both.")
    return DofNames(nodes, tuple(map(direction_name, _counted_from_1(nodes, directions, source))))


def _item_text(item: Any) -> str:
    parts = item if isinstance(item, list) else [item]
    return " ".join(str(int(part) if isinstance(part, float) and part.is_integer() else part) for part in parts)


def _parsed(line: str, place: str) -> tuple[int | None, int, str]:
    """The equation if one is given, the node, and the direction, which is empty where only a node is given."""
    text = _FLOAT.sub(lambda number: f"{float(number[0]):.15g}", line.replace('"', "")).strip(" \t,;")
    if re.match(r"\d+\.0+[\s,;]", text):  # columns of floats, and not CalculiX's node.direction
        text = re.sub(r"\.0+\b", "", text)
    if re.fullmatch(r"\d{1,18}", text):
        return None, int(text), ""
    if found := _ROW.fullmatch(text):
        return None if found[1] is None else int(found[1]), int(found[2]), found[3]
    raise InputError(
        f"{place}: {quoted(line)} does not name a DOF. Give a node and a direction, as in 10:UX or CalculiX's 10.1, "
        "or an equation before them, as in Ansys's 1 10 UX."
    )


def _from_text(text: str, source: str) -> list[tuple[int, str]]:
    """Lines of "node.direction" in row order, or of "equation node direction" in any order.

    A header may give the columns another order.
    """
    rows: dict[int, tuple[int, str]] = {}
    order: list[int] = []
    for line, number in zip(*content_lines(plain(text)), strict=True):
        if not rows and _is_title(line, under_header=bool(order)):
            order = _column_order(line) or order
            continue
        if order != sorted(order) and len(cells := _cells(line)) == len(order):
            line = " ".join(cells[k] for k in order)
        equation, node, direction = _parsed(line, at_line(source, number))
        equation = len(rows) + 1 if equation is None else equation
        if equation in rows:
            raise damaged(at_line(source, number), f"equation {equation} comes twice")
        rows[equation] = node, direction
    if not rows:
        raise InputError(f"{source} names no DOFs. Give lines such as 10.1 or 1 10 UX.")
    first = 0 if 0 in rows else 1
    equations = range(first, first + len(rows))
    if missing := [equation for equation in equations if equation not in rows]:
        raise damaged(source, f"equation {missing[0]} has no name")
    return [rows[equation] for equation in equations]


def _is_title(line: str, under_header: bool) -> bool:
    """Whether a line above the rows is a title or a header, and not a row whose first number is missing."""
    if re.match(r'[\s"]*-?\d', line):
        return False
    if not (cells := _cells(line)):
        return True
    if under_header and is_direction(cells[-1]):
        return False
    return not (PLACEHOLDER.fullmatch(cells[0]) and cells[-1].isalnum())


def _cells(line: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', line)


def _column_order(header: str) -> list[int]:
    """Where a header puts the equation (if any), the node and the direction. Empty if it does not tell."""
    titles = [title for title in re.split(r"[,;\t]", header) if title.strip(' "')]
    titles = titles if len(titles) > 1 else _cells(header)

    def find(pattern: str) -> list[int]:
        return [k for k, title in enumerate(titles) if re.search(pattern, title, re.IGNORECASE)]

    nodes, directions = find("node|nid|joint|grid|knoten"), find("dir|comp|label") or find("dof")
    if len(titles) not in (2, 3) or len(nodes) != 1 or len(directions) != 1 or nodes == directions:
        return []
    return [k for k in range(len(titles)) if k not in nodes + directions] + nodes + directions


def _from_array(values: Floats, source: str) -> list[tuple[int, str]]:
    numbers = whole(values.ravel(), -(10**15), 10**15, "entry", source)
    if values.size and values.ndim == 2 and values.shape[1] == 2:
        return [(node, str(direction)) for node, direction in numbers.reshape(-1, 2).tolist()]
    if not values.size or values.size != max(values.shape, default=1):
        raise InputError(f"{source} must have a column of nodes, and perhaps one of directions.")
    return [(node, "") for node in numbers.tolist()]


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
