"""Node coordinates, from a table, an array or an input deck."""

from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.common.phrases import counted
from damp_hpc.errors import InputError, note
from damp_hpc.readers.abaqus import deck
from damp_hpc.readers.abaqus.constraints import deck_constraints
from damp_hpc.readers.ansys import nodes as ansys
from damp_hpc.readers.columns import read_columns
from damp_hpc.readers.dofs.constraints import Constraints
from damp_hpc.readers.dofs.node_table import table_nodes
from damp_hpc.readers.files import split_reference
from damp_hpc.readers.lists.content import read_content, shape_text
from damp_hpc.readers.messages import at_line, skipping
from damp_hpc.readers.nastran import grids


class NodeFile(NamedTuple):
    """Ascending node numbers, their coordinates (nodes × 3), and a function that reads a deck's supports and ties."""

    numbers: Ints
    coordinates: Floats
    constraints: Callable[[], Constraints] = Constraints


def read_nodes(given: Any, folder: Path, directions: Collection[str] = (), calculix: bool = False) -> NodeFile:
    """The nodes in a file, or in an array of 3 or 4 columns.

    The `directions` of the model's DOFs tell which plane two coordinates are in. `calculix` says that it wrote the
    matrices.
    """
    if not isinstance(given, str):
        return NodeFile(*_checked(_in_plane(read_columns(given, folder).toarray(), directions), "the array"))
    path, name = split_reference(given, folder)
    content = read_content(path, name)
    if not isinstance(content, str):
        return NodeFile(*_checked(_in_plane(content, directions), path))
    if deck.KEYWORD.search(content):
        rows, lines = deck.deck_nodes(content, path, calculix)
        return NodeFile(*_checked(rows, path, lines), partial(deck_constraints, content, path))
    left_out: tuple[str, ...] = ()
    constraints: Callable[[], Constraints] = Constraints
    if grids.GRID.search(content):
        (rows, lines), constraints = grids.grid_nodes(content, path), partial(grids.bulk_constraints, content, path)
    elif ansys.BLOCK.search(content):
        rows, lines = ansys.block_nodes(content, path)
    elif ansys.LISTING.search(content):
        rows, lines = ansys.listed_nodes(content, path)
    else:
        rows, lines, left_out = table_nodes(content, path)
    numbers, points = _checked(_in_plane(rows, directions), path, lines)
    ranges = zip("xyz", points.min(axis=0), points.max(axis=0), strict=True)
    extent = ", ".join(f"{axis} from {low:.6g} to {high:.6g}" for axis, low, high in ranges if low or high)
    note(f"{path}: read {counted(len(numbers), 'node')}, with {extent or 'no extent'}{skipping(left_out)}")
    return NodeFile(numbers, points, constraints)


def _in_plane(rows: Floats, directions: Collection[str]) -> Floats:
    """Two coordinates are x and y, unless the DOFs are those of a frame in one of the other two planes."""
    own = set(directions) & {"UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ"}
    if rows.ndim == 2 and rows.shape[1] == 3 and "UZ" in own and len(own) > 1:
        for column, plane, named in ((2, {"UX", "UZ", "ROTY"}, "x and z"), (1, {"UY", "UZ", "ROTX"}, "y and z")):
            if own <= plane:
                note(f"the model moves in {named}, so those are taken to be the nodes' two coordinates")
                return np.insert(rows, column, 0.0, axis=1)
    return rows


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
