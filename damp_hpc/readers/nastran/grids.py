"""The nodes, supports and ties in Nastran's bulk data."""

import re
from itertools import product

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.errors import InputError, warn
from damp_hpc.readers.dofs.constraints import Constraints
from damp_hpc.readers.dofs.names import direction_name
from damp_hpc.readers.messages import at_line
from damp_hpc.readers.nastran.cards import cards
from damp_hpc.readers.text import fortran

GRID = re.compile(r"^ {0,3}GRID\*?[ \t]*[, \t][ \t]*\d", re.IGNORECASE | re.MULTILINE)
_TIES = ("RBAR", "RBAR1", "RBE1", "RBE2", "RBE3", "RJOINT", "RROD", "RSPLINE", "RTRPLT", "MPC")


def _grids(text: str) -> list[tuple[int, list[str]]]:
    """The line and the fields ID, CP, X1, X2, X3, CD and PS of each GRID, with the defaults of a GRDSET."""
    found = [(line, name, [*cells, *[""] * 7][:7]) for line, name, cells in cards(text) if name in ("GRID", "GRDSET")]
    usual = next((cells for _, name, cells in found if name == "GRDSET"), [""] * 7)
    return [
        (line, [cell or default or "0" for cell, default in zip(cells, usual, strict=True)])
        for line, name, cells in found
        if name == "GRID"
    ]


def grid_nodes(text: str, source: object) -> tuple[Floats, Ints]:
    """Rows of node, x, y and z, and the line of each. Coordinates in a local system are refused."""
    rows, lines, turned = [], [], []
    for line, (node, system, *point, directions, _) in _grids(text):
        place = at_line(source, line)
        if not node.isdecimal() or not system.isdecimal() or any(" " in cell for cell in point):
            raise InputError(f"{place}: this is no GRID card. Write fields of 8 characters, or commas between them.")
        if int(system):
            raise InputError(
                f"{place}: GRID {node} is given in the coordinate system {system} (its field CP). Give a table of "
                "node, x, y and z in the basic system instead."
            )
        if directions != "0":
            turned.append(f"{place}: GRID {node} has its DOFs in the coordinate system {directions} (its field CD)")
        rows.append([int(node), *(fortran.real(cell, source, line) for cell in point)])
        lines.append(line)
    if turned:
        warn(f"{turned[0]}, but all DOFs are taken to be global. `along` is wrong at such nodes")
    return np.array(rows, dtype=float), np.array(lines)


def bulk_constraints(text: str, source: object) -> Constraints:
    """Supports are worked out. Of rigid elements and MPCs, only the nodes that they may bind are found."""
    found, meshed = Constraints(), set()

    def hold(nodes: list[int], components: str) -> None:
        found.held.update(product(nodes, map(direction_name, components.strip("0"))))

    for _, cells in _grids(text):
        hold(_numbers(cells[:1]), cells[6])
    for line, name, cells in cards(text):
        cells += [""] * 7
        if name == "SPC":
            hold(_numbers(cells[1:2]), cells[2])
            hold(_numbers(cells[4:5]), cells[5])
        elif name == "SPC1":
            nodes = _numbers(cells[2:])
            hold(list(range(nodes[0], nodes[-1] + 1)) if nodes and "THRU" in cells else nodes, cells[1])
        elif name in _TIES:
            nodes = _numbers({"RBE2": cells[3:], "MPC": cells[1:2]}.get(name, cells[1:]))
            found.tied |= dict.fromkeys(nodes, f"{name} ({at_line(source, line)})")
        elif name.startswith("C") and not name.startswith("CORD"):
            meshed.update(_numbers(cells[2:]))
    if found.held and not re.search(r"^\s*INCLUDE\b", text, re.IGNORECASE | re.MULTILINE):
        found.meshed = meshed
    return found


def _numbers(cells: list[str]) -> list[int]:
    return [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 9]
