"""The files that name a matrix's rows: CalculiX's .dof and Ansys's .mapping."""

import re
from pathlib import Path

from damp_hpc.errors import InputError
from damp_hpc.readers.dofs.names import DofNames, direction_name
from damp_hpc.readers.files import read_text
from damp_hpc.readers.messages import at_line, damaged, quoted

_ROW = re.compile(r"(?:(\d{1,18})[\s,;]+)?(-?\d{1,18})[\s,;.:]+(\d{1,2}|[A-Za-z]\w*)[\s,;]*")


def read_dof_map(path: Path) -> DofNames:
    """Lines of "node.direction" in row order, or of "equation node direction" in any order."""
    rows: dict[int, tuple[int, str]] = {}
    for number, line in enumerate(map(str.strip, read_text(path).split("\n")), 1):
        found = _ROW.fullmatch(line)
        if found:
            equation = int(found[1] or len(rows) + 1)
            if equation in rows:
                raise damaged(at_line(path, number), f"equation {equation} comes twice")
            rows[equation] = int(found[2]), direction_name(found[3])
        elif line and (rows or line[0].isdigit()):
            raise InputError(
                f"{at_line(path, number)}: {quoted(line)} does not name a DOF. dof_map takes a CalculiX .dof file "
                "(lines like 10.1) or an Ansys mapping file (lines like 1 10 UX)."
            )
    missing = next((equation for equation in range(1, max(len(rows), 1) + 1) if equation not in rows), None)
    if missing:
        raise damaged(path, f"equation {missing} has no name")
    nodes, directions = zip(*(rows[equation] for equation in range(1, len(rows) + 1)), strict=True)
    return DofNames(nodes, directions)
