"""A matrix whose columns are vectors on the DOFs."""

from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.errors import InputError
from damp_hpc.readers.files import split_reference
from damp_hpc.readers.formats import read_matrix


def read_columns(given: Any, folder: Path) -> sparse.csc_array:
    """A real, finite matrix of any shape, from a file or an array. A list of numbers is one column."""
    if isinstance(given, str):
        given = read_matrix(*split_reference(given, folder), None).matrix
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
