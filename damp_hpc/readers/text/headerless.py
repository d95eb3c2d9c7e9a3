"""Matrices that are only a table of numbers: dense, "row column value", or Abaqus's "node, dof, node, dof, value"."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.readers.file_matrix import (
    FileMatrix,
    check_diagonal,
    from_dense,
    from_entries,
    from_labelled,
    mirrored,
    whole,
)
from damp_hpc.readers.limits import MAX_DOFS
from damp_hpc.readers.messages import at_line
from damp_hpc.readers.symmetry import symmetrised
from damp_hpc.readers.text.number_table import NumberTable, counts_up, read_table, without_index

LAYOUTS = {
    "dense": "a dense matrix",
    "triplets": "lines of row, column, value",
    "triplets-from-0": "lines of row, column, value that count from 0",
    "abaqus": "lines of node, direction, node, direction, value",
}


def read_headerless(text: str, source: object, format: str | None) -> FileMatrix:
    """The matrix in the one layout that fits the table. If several do, `format` must choose."""
    table = read_table(text, source, format, kind="matrix")
    readings = _readings(table, source, format)
    if format in readings:
        return readings[format]()
    if len(readings) == 1:
        return readings.popitem()[1]()
    sound, faults = {}, []
    for layout, read in readings.items():
        try:
            stored = read()
            if min(stored.matrix.shape) > 1:
                symmetrised(stored.matrix, str(source))
            sound[layout] = stored
        except InputError as fault:
            faults.append(fault)
    if not sound:
        raise faults[0]
    if len(sound) > 1:
        options = " or ".join(f'format = "{layout}"' for layout in sound)
        raise InputError(
            f"{source} is ambiguous: it is valid both as {' and as '.join(LAYOUTS[layout] for layout in sound)}. "
            f"Give {options} under [model]."
        )
    return sound.popitem()[1]


def _readings(table: NumberTable, source: object, format: str | None) -> dict[str, Callable[[], FileMatrix]]:
    """The layouts that the table has the shape for."""
    values = table.values
    height, width = values.shape
    readings: dict[str, Callable[[], FileMatrix]] = {}
    dense = _without_margins(values)
    if dense is not None:
        readings["dense"] = lambda: from_dense(dense, source)
    # A tall table can only list entries. It is read as such whatever it holds, so that a message names the bad line.
    tall = height > width + 1
    indices = values[:, :-1]
    integral = bool((indices == np.floor(indices)).all())
    if width == 3 and format == "triplets-from-0" and (tall or (integral and indices.min() >= 0)):
        readings[format] = lambda: _triplets(table, 0, source)
    elif width == 3 and (tall or (integral and indices.min() >= (0 if dense is None else 1))):
        readings["triplets"] = lambda: _triplets(table, 1, source)
    elif width == 5 and (tall or (integral and indices[:, 1::2].min() >= 1)):
        readings["abaqus"] = lambda: _abaqus(table, source)
    if not readings:
        raise InputError(
            f"{source} holds {height} rows of {width} numbers, which is neither a square matrix nor "
            f"{LAYOUTS['triplets']}. Check that no row or column is missing and that the file is not cut off."
        )
    return readings


def _without_margins(values: Floats) -> Floats | None:
    """A square matrix or a list, less any index column and header of numbers."""
    height, width = values.shape
    if height == width:
        # No mass or stiffness matrix has a zero on the diagonal beside other entries.
        framed = height > 2 and values[0, 0] == 0 and counts_up(values[0]) and counts_up(values[:, 0])
        return values[1:, 1:] if framed else values
    if min(height, width) == 1:
        return values
    if width == height + 1 and counts_up(values[:, 0]):
        return values[:, 1:]
    if height == width + 1 and counts_up(values[0]):
        return values[1:]
    column = without_index(values)
    return column if column.shape[1] == 1 else None


def _triplets(table: NumberTable, base: int, source: object) -> FileMatrix:
    values, lines = table.values, table.lines
    if base == 1 and values[:, :2].min() == 0:
        raise InputError(
            f"{at_line(source, lines[np.argmin(values[:, :2].min(axis=1))])}: as {LAYOUTS['triplets']}, this has the "
            'index 0. If the file counts from 0, give format = "triplets-from-0" under [model]. If it is a dense '
            "matrix, make it square."
        )
    rows, columns = (whole(values[:, k], base, MAX_DOFS, "index", source, lines) + 1 - base for k in (0, 1))
    n = int(max(rows.max(), columns.max()))
    # A first line of "n n count" is the size, as in a Matrix Market file that has lost its banner.
    sized = values[0].tolist() == [n, n, len(values) - 1] and bool(((rows == n) & (columns == n))[1:].any())
    rows, columns, entries = rows[sized:], columns[sized:], values[sized:, 2]
    stored = replace(from_entries(rows, columns, entries, (n, n), source), sized=sized)
    check_diagonal(stored, source)
    return mirrored(stored, source) if (rows >= columns).all() or (rows <= columns).all() else stored


def _abaqus(table: NumberTable, source: object) -> FileMatrix:
    stored = from_labelled(table.values, source, table.lines)
    check_diagonal(stored, source)
    return mirrored(stored, source)
