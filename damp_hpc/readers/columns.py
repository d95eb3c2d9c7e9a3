"""A matrix whose columns are vectors on the DOFs."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.common.sharing import read_once
from damp_hpc.errors import InputError, note
from damp_hpc.readers.file_matrix import FileMatrix, from_dense, from_entries
from damp_hpc.readers.files import split_reference
from damp_hpc.readers.formats import read_matrix
from damp_hpc.readers.limits import MAX_DOFS
from damp_hpc.readers.text.number_table import counts_up, read_table


@read_once
def read_columns(given: Any, folder: Path, rows: int = 0) -> sparse.csc_array:
    """A real, finite matrix of any shape, from a file or an array. A list of numbers is one column.

    `rows` is how many it should have, which tells the layouts of a plain table apart.
    """
    if isinstance(given, str):
        given = read_matrix(*split_reference(given, folder), None, read_plain=partial(_plain_table, rows)).matrix
    try:
        matrix = given if sparse.issparse(given) else np.asarray(given)
    except ValueError:
        raise InputError("the rows of the matrix differ in length") from None
    if matrix.dtype.kind not in "biuf" or matrix.ndim not in (1, 2) or 0 in matrix.shape:
        raise InputError("give a matrix of real numbers, or the name of a file that holds one")
    columns = sparse.csc_array(matrix.reshape((matrix.shape[0], -1)), dtype=float, copy=True)
    if not np.isfinite(columns.data).all():
        raise InputError("the matrix holds NaN or an infinite number")
    return columns


def _plain_table(rows: int, text: str, source: object, format: str | None) -> FileMatrix:
    """One line for each DOF, or lines of row, column, value. Unlike M and K, it is neither square nor symmetric."""
    values = read_table(text, source, format, kind="matrix").values
    indices = values[:, :2]
    if values.shape[1] == 3 and ((indices >= 1) & (indices <= [rows, MAX_DOFS]) & (indices % 1 == 0)).all():
        if len(values) == rows:
            raise InputError(
                f"{source} is ambiguous: it is valid both as three vectors and as lines of row, column, value. Save "
                "it as a Matrix Market or a .npy file."
            )
        row, column = indices.astype(np.int64).T
        return from_entries(row, column, values[:, 2], (rows, int(column.max())), source)
    if len(values) == rows + 1 and counts_up(values[0]):
        values = values[1:]
    if len(values) == rows > 2 and values.shape[1] > 1 and counts_up(values[:, 0]):
        note(f"{source}: the first column counts the rows, so it is left out")
        values = values[:, 1:]
    return from_dense(values, source)
