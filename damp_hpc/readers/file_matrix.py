"""A matrix as it was read, and its checked construction from dense, coordinate and compressed storage."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Floats, Ints
from damp_hpc.errors import InputError
from damp_hpc.readers.dofs.names import DofNames, direction_name
from damp_hpc.readers.limits import check_shape
from damp_hpc.readers.messages import at_line, damaged, not_real

# A label is node × _COMPONENTS + component, so that labels sort by node and then by component.
_COMPONENTS = 1000
_MAX_NODE = 10**12


@dataclass(frozen=True)
class FileMatrix:
    """A matrix of any shape as it was read, before it is checked or joined to the model's others."""

    matrix: sparse.coo_array
    labels: Ints | None = None  # ascending, one for each row
    sized: bool = True  # False where the size is only the largest index that occurs
    repeats: int = 0  # entries that were added to an earlier one in the same place
    may_be_triangle: bool = False  # set for sparse storage that has no way to declare symmetry


def names_of(labels: Ints) -> DofNames:
    """The nodes and directions that `FileMatrix.labels` encode."""
    nodes, components = np.divmod(labels, _COMPONENTS)
    shown = {component: direction_name(str(component)) for component in np.unique(components).tolist()}
    return DofNames(tuple(nodes.tolist()), tuple(shown[component] for component in components.tolist()))


def real_values(values: Any, source: object) -> Floats:
    """An array as float64. Text and complex numbers are refused."""
    if values.dtype.kind not in "biufc":
        raise InputError(f"{source} does not hold numbers. Save it as an array of real numbers.")
    if values.dtype.kind == "c" and values.imag.any():
        raise not_real(source)
    with np.errstate(all="ignore"):
        return np.asarray(values.real, dtype=np.float64)


def whole(values: Any, low: int, high: int, what: str, source: object, lines: Ints | None = None) -> Ints:
    """`values` as integers, each of which must lie between `low` and `high`."""
    good = (values >= low) & (values <= high) & (values == np.floor(values))
    if not good.all():
        k = int(np.argmin(good))
        raise InputError(
            f"{source if lines is None else at_line(source, lines[k])}: the {what} {values[k]:.15g} is not a whole "
            f"number from {low} to {high}. Mend it, or export the matrix again."
        )
    return values.astype(np.int64)


def from_dense(values: Any, source: object) -> FileMatrix:
    """A matrix from a dense array. A list becomes one row."""
    if values.ndim > 2:
        raise InputError(f"{source} has {values.ndim} dimensions. Save each matrix as a variable or file of its own.")
    values = np.atleast_2d(values)
    check_shape(values.shape, source)
    return FileMatrix(sparse.coo_array(real_values(values, source)))


def from_array(given: Any, source: object) -> FileMatrix:
    """A copy of a dense array, nested lists or a SciPy sparse matrix."""
    if sparse.issparse(given) and given.ndim <= 2:
        entries = (given.reshape(1, -1) if given.ndim == 1 else given).tocoo()
        stored = from_entries(entries.row + 1, entries.col + 1, entries.data, entries.shape, source)
        return FileMatrix(stored.matrix, may_be_triangle=True)
    try:
        values = np.asarray(given)
    except ValueError:
        raise InputError(f"{source} has rows of different lengths. Give a square matrix.") from None
    if not values.ndim:
        raise InputError(f"{source} must be a matrix, or the name of a file that holds one.")
    return from_dense(values, source)


def from_entries(
    rows: Any, columns: Any, values: Any, shape: tuple[int, ...], source: object, lines: Ints | None = None
) -> FileMatrix:
    """A matrix from its entries, whose rows and columns count from 1. Those in one place are added."""
    check_shape(shape, source)
    i = whole(rows, 1, shape[0], "row", source, lines) - 1
    j = whole(columns, 1, shape[1], "column", source, lines) - 1
    with np.errstate(all="ignore"):
        matrix = sparse.coo_array((real_values(values, source), (i, j)), shape=shape).tocsr().tocoo()
    return FileMatrix(matrix, repeats=len(values) - matrix.nnz)


def from_columns(starts: Any, rows: Any, values: Any, shape: tuple[int, ...], source: object) -> FileMatrix:
    """Compressed columns, with `starts` and `rows` counting from 0."""
    check_shape(shape, source)
    starts = whole(starts, 0, min(len(rows), len(values)), "column pointer", source)
    counts = np.diff(starts)
    if len(counts) != shape[1] or starts[0] != 0 or (counts < 0).any():
        raise damaged(source, "the column pointers do not fit the matrix")
    columns = np.repeat(np.arange(1, shape[1] + 1), counts)
    return from_entries(rows[: len(columns)] + 1.0, columns, values[: len(columns)], shape, source)


def from_labelled(entries: Floats, source: object, lines: Ints | None = None) -> FileMatrix:
    """A matrix with named DOFs, from rows of node, component, node, component and value."""
    labels = [
        whole(entries[:, k], -_MAX_NODE, _MAX_NODE, "node", source, lines) * _COMPONENTS
        + whole(entries[:, k + 1], 0, _COMPONENTS - 1, "direction", source, lines)
        for k in (0, 2)
    ]
    present, places = np.unique(np.concatenate(labels), return_inverse=True)
    rows, columns = places.reshape(2, -1) + 1
    return replace(from_entries(rows, columns, entries[:, 4], (len(present),) * 2, source), labels=present)


def mirrored(stored: FileMatrix, source: object) -> FileMatrix:
    """Fill in the other half of a symmetric matrix, unless the file gives both: mirroring would then double it."""
    a = stored.matrix
    if a.shape[0] != a.shape[1]:
        raise damaged(source, f"a matrix of {a.shape[0]} × {a.shape[1]} is declared symmetric")
    half = sparse.csr_array(sparse.triu(a, 1) + sparse.tril(a, -1))
    filled = half != 0
    if filled.multiply(filled.T).nnz:
        return stored
    return replace(stored, matrix=sparse.coo_array(a + half.T))


def check_diagonal(stored: FileMatrix, source: object) -> None:
    """Refuse a coupled DOF with no diagonal entry. Without a count in a header, that is how a cut-off file shows."""
    a = stored.matrix
    lacking = np.zeros(a.shape[0], dtype=bool)
    lacking[a.row[a.data != 0]] = lacking[a.col[a.data != 0]] = True
    lacking[a.row[a.row == a.col]] = False
    if lacking.any():
        row = int(np.argmax(lacking))
        name = row + 1 if stored.labels is None else names_of(stored.labels).name(row)
        raise InputError(
            f"{source}: DOF {name} is coupled to others but has no diagonal entry. The file is cut off, or the DOF is "
            "a Lagrange multiplier: export the matrix again, with any constraints eliminated."
        )
