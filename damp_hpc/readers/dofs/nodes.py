"""Node coordinates, from a table, an array or an input deck."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.common.phrases import counted
from damp_hpc.errors import InputError, note
from damp_hpc.readers.abaqus import deck
from damp_hpc.readers.columns import read_columns
from damp_hpc.readers.files import split_reference
from damp_hpc.readers.lists.content import read_content, shape_text
from damp_hpc.readers.messages import at_line, skipping
from damp_hpc.readers.text.number_table import NumberTable, counts_up, read_table

_TITLES = (
    r"^(?:node|nid|joint|grid|point|knoten)|^(?:id|label|no|nr|number)\b",
    *(rf"(?<![a-z]){axis}(?![a-z])|^{axis}(?:coord|loc|pos)|^(?:coord|loc|pos){axis}" for axis in "xyz"),
)


def read_nodes(given: Any, folder: Path) -> tuple[Ints, Floats]:
    """Ascending node numbers and their coordinates (nodes × 3), from a file's name or an array of 3 or 4 columns."""
    if not isinstance(given, str):
        return _checked(read_columns(given, folder).toarray(), "the array")
    path, name = split_reference(given, folder)
    content = read_content(path, name)
    if not isinstance(content, str):
        return _checked(content, path)
    if deck.KEYWORD.search(content):
        rows, lines = deck.deck_nodes(content, path)
        return _checked(rows, path, lines)
    table = read_table(content, path, kind="columns")
    rows, left_out = _node_columns(table, path)
    numbers, points = _checked(rows, path, table.lines)
    ranges = zip("xyz", points.min(axis=0), points.max(axis=0), strict=True)
    extent = ", ".join(f"{axis} from {low:.6g} to {high:.6g}" for axis, low, high in ranges if low or high)
    note(f"{path}: read {counted(len(numbers), 'node')}, with {extent or 'no extent'}{skipping(left_out)}")
    return numbers, points


def _node_columns(table: NumberTable, path: Path) -> tuple[Floats, tuple[str, ...]]:
    """Node, x, y and perhaps z, in the order that the header gives if it names them; and what was skipped."""
    values = table.values
    found = [
        next((k for k, title in enumerate(table.titles) if re.search(pattern, title, re.IGNORECASE)), None)
        for pattern in _TITLES
    ]
    axes = {column for column in found[1:] if column is not None}
    if len(axes) == 3 - found[1:].count(None) >= 2:
        others = [k for k in range(values.shape[1]) if k not in axes]
        if not others:
            raise InputError(f"{path} has coordinates but no node numbers. Put a column of whole numbers first.")
        found[0] = found[0] if found[0] in others else others[0]
        unused = [f"the column {table.titles[k]!r}" for k in others if k != found[0]]
        columns = [np.zeros(len(values)) if k is None else values[:, k] for k in found]
        return np.column_stack(columns), (*table.left_out, *unused)
    if table.labels:
        raise InputError(f"{at_line(path, table.lines[0])}: the row begins with a name. Begin it with the node number.")
    untitled = values.shape[1] == 4 and table.titles[:1] == ("",)
    if (untitled or values.shape[1] == 5) and counts_up(values[:, 0]):
        return values[:, 1:], (*table.left_out, "an index")
    return values, table.left_out


def _checked(rows: Floats, source: object, lines: Ints | None = None) -> tuple[Ints, Floats]:
    def place(row: int) -> str:
        return f"{source}, row {row + 1}" if lines is None else at_line(source, lines[row])

    if rows.ndim != 2 or rows.shape[1] not in (3, 4) or not rows.size:
        raise InputError(f"{source} holds {shape_text(rows)} numbers. Give rows of node, x, y and perhaps z.")
    nodes, points = rows[:, 0], np.pad(rows[:, 1:], ((0, 0), (0, 4 - rows.shape[1])))
    if (infinite := np.flatnonzero(~np.isfinite(rows).all(axis=1))).size:
        raise InputError(f"{place(infinite[0])}: a number is too large.")
    if (odd := np.flatnonzero((nodes % 1 != 0) | (np.abs(nodes) >= 2**53))).size:
        raise InputError(f"{place(odd[0])}: {nodes[odd[0]]:.15g} is not a node's number. The first column holds those.")
    numbers, first, inverse = np.unique(nodes.astype(np.int64), return_index=True, return_inverse=True)
    if (moved := np.flatnonzero((points != points[first[inverse]]).any(axis=1))).size:
        row = moved[0]
        earlier = place(first[inverse[row]]).rpartition(", ")[2]
        raise InputError(
            f"{place(row)}: node {numbers[inverse[row]]} is repeated, with other coordinates than in {earlier}. "
            "Give each node once, with its number in the first column."
        )
    return numbers, points[first]
