"""The check that a matrix is real, finite, square and symmetric to rounding."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.errors import InputError
from damp_hpc.readers.messages import not_real

_UNSYMMETRIC = (
    "An unsymmetric model, as fluid-structure coupling, rotation, friction or follower loads give, cannot be used. "
    "Export the structure without them; a fluid can enter as added mass."
)


class UnsymmetricError(InputError):
    """A matrix differs from its transpose by more than rounding."""


def is_triangle(matrix: Any) -> bool:
    """Whether there are entries on one side of the diagonal, and none on the other."""
    return bool(sparse.triu(matrix, 1).count_nonzero()) != bool(sparse.tril(matrix, -1).count_nonzero())


def zeroed_rows(matrix: sparse.coo_array) -> Bools:
    """The DOFs with nothing beside the diagonal in their row but something in their column, or else the reverse."""
    coupling = (matrix.row != matrix.col) & (matrix.data != 0)
    in_row, in_column = (np.bincount(k[coupling], minlength=matrix.shape[0]) > 0 for k in (matrix.row, matrix.col))
    return in_column & ~in_row if (in_column & ~in_row).any() else in_row & ~in_column


def symmetrised(
    matrix: Any, name: str, dof_name: Callable[[int], str] | None = None, held: Bools | None = None
) -> sparse.csr_array:
    """(A + Aᵀ)/2 as a new sparse array, where A is dense or sparse and differs from Aᵀ only by rounding.

    The row of a `held` DOF may have been zeroed and its column kept, or the reverse. The one is filled from the other.
    """
    a, dof_name = _square(matrix, name), dof_name or (lambda row: str(row + 1))
    if not np.isfinite(a.data).all():
        entries = a.tocoo()
        k = np.argmin(np.isfinite(entries.data))
        place = f"({dof_name(entries.row[k])}, {dof_name(entries.col[k])})"
        raise InputError(f"{name}: entry {place} is {entries.data[k]}. Every entry must be a finite number.")
    rows, columns = sparse.triu(a - a.T).nonzero()
    if len(rows) == 0:
        return a
    upper, lower = a[rows, columns], a[columns, rows]
    gap = np.abs(upper / 2 - lower / 2)
    gap[(gap <= _noise(a, rows, columns) / 2) | _last_digit_apart(upper, lower)] = 0
    zeroed = (gap > 0) & ((upper == 0) | (lower == 0)) & (False if held is None else held[rows] | held[columns])
    gap[zeroed] = 0
    if gap.any():
        k = np.argmax(gap)
        i, j = dof_name(rows[k]), dof_name(columns[k])
        cure = _UNSYMMETRIC
        # A few one-sided entries are a coupling. A saved triangle has about as many as it has rows, or more.
        if is_triangle(a) and 2 * len(rows) >= a.shape[0] - 1:
            cure = "Only one triangle is filled: give both, or declare the matrix symmetric in its file."
        raise UnsymmetricError(
            f"{name} is not symmetric: entry ({i}, {j}) is {upper[k]:.12g} but ({j}, {i}) is {lower[k]:.12g}. {cure}"
        )
    if zeroed.any():
        missing = sparse.coo_array(((upper + lower)[zeroed], (rows[zeroed], columns[zeroed])), shape=a.shape)
        a = a + missing
    return sparse.csr_array(a / 2 + a.T / 2)


def _square(matrix: Any, name: str) -> sparse.csr_array:
    if not sparse.issparse(matrix):
        try:
            matrix = np.asarray(matrix)
        except ValueError as error:
            raise InputError(f"{name} has rows of different lengths. Give a square matrix.") from error
    if matrix.dtype.kind not in "biufc":
        raise InputError(f"{name} does not hold numbers. Give a NumPy array or a SciPy sparse matrix.")
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.shape[0] == 0:
        raise InputError(f"{name} has the shape {matrix.shape}. Give a square matrix.")
    if matrix.dtype.kind == "c" and abs(matrix.imag).sum() != 0:
        raise not_real(name)
    a = sparse.csr_array((matrix.real if matrix.dtype.kind == "c" else matrix).astype(np.float64))
    a.sum_duplicates()
    a.eliminate_zeros()
    return a


def _noise(a: sparse.csr_array, rows: Any, columns: Any) -> Floats:
    """How far the arithmetic that made A may have moved an entry: a share of √(aᵢᵢ aⱼⱼ), which has its units."""
    diagonal = np.abs(a.diagonal())
    entries = a.tocoo()
    coupling = np.abs(entries.data[entries.row != entries.col]).max()
    # A penalty support says nothing about the size of the entries around it.
    penalty = (diagonal >= 1e12) & (diagonal / 1e8 > coupling)
    largest = max(coupling, diagonal[~penalty].max(initial=0))
    root = np.sqrt(np.where(penalty, largest, diagonal))
    with np.errstate(over="ignore"):
        single = np.array_equal(a.data, a.data.astype(np.float32))
    # The second term serves a reduced model, whose rigid-body rows are noise, diagonal and all.
    return (1e-6 if single else 1e-8) * root[rows] * root[columns] + 1e-14 * largest


def _last_digit_apart(x: Floats, y: Floats) -> Bools:
    """Whether x and y are neighbours among the decimals of 6 to 8 digits, as two prints of one value can be."""
    apart = np.zeros(len(x), dtype=bool)
    with np.errstate(all="ignore"):
        leading = 10 ** np.floor(np.log10(np.minimum(np.abs(x), np.abs(y))))
        for digits in (6, 7, 8):
            p, q = x / leading * 10 ** (digits - 1), y / leading * 10 ** (digits - 1)
            apart |= (np.abs(p - np.rint(p)) < 1e-6) & (np.abs(np.abs(p - q) - 1) < 1e-6)
    return apart
