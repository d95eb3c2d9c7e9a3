"""Node coordinates as Ansys writes them: the listing of NLIST, and the NBLOCK of a .cdb or .dat file."""

import re

import numpy as np

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.errors import InputError, warn
from damp_hpc.readers.messages import at_line
from damp_hpc.readers.text import fortran
from damp_hpc.readers.text.number_lines import parse_rows

LISTING = re.compile(r"^ *LIST (?:ALL SELECTED )?NODES|^ *NODE +X +Y +Z +THXY", re.MULTILINE)
BLOCK = re.compile(r"^NBLOCK\b.*\n *\((\d)i(\d+),\d+e(\d+)\..*\n", re.IGNORECASE | re.MULTILINE)


def listed_nodes(text: str, source: object) -> tuple[Floats, Ints]:
    """Rows of node, x, y and z, and the line of each. Every page of a listing has its titles again."""
    if system := re.search(r"DSYS= *([1-9]\d*)", text):
        raise InputError(f"{source} lists its nodes in the coordinate system {system[1]}. List them after DSYS,0.")
    rows = {
        number: re.sub(r"(?<=\d)-", " -", line)  # wide numbers touch
        for number, line in enumerate(text.split("\n"), 1)
        if re.match(r"\s*\d+\s+[-+.*\d]", line) or re.match(r"\s*\S+(?:\s+[-+]?[.\d]\S*){3,}\s*$", line)
    }
    if not rows:
        raise InputError(f"{source} lists no nodes. Select them before NLIST.")
    return _without_angles(parse_rows(list(rows.values()), list(rows), None, source), list(rows), source)


def block_nodes(text: str, source: object) -> tuple[Floats, Ints]:
    """The same from fixed fields, whose widths the line after NBLOCK gives. Zeros at a line's end are left out."""
    rows, lines = [], []
    for block in BLOCK.finditer(text):
        count, whole, real = map(int, block.groups())
        for number, line in enumerate(text[block.end() :].split("\n"), text.count("\n", 0, block.end()) + 1):
            if not line[:whole].strip().isdecimal():
                break
            cells = fortran.fields(line[count * whole :].rstrip(), real or 1)
            rows.append([int(line[:whole]), *(fortran.real(cell, source, number) for cell in [*cells, *"000000"][:6])])
            lines.append(number)
    return _without_angles(np.array(rows, dtype=float).reshape(-1, 7), lines, source)


def _without_angles(rows: Floats, lines: list[int], source: object) -> tuple[Floats, Ints]:
    if (turned := np.flatnonzero(rows[:, 4:].any(axis=1))).size:
        warn(
            f"{at_line(source, lines[turned[0]])}: the DOFs of node {rows[turned[0], 0]:.0f} are turned, but all DOFs "
            "are taken to be global. `along` is wrong at such nodes"
        )
    return rows[:, :4], np.array(lines)
