"""MAT-files up to version 7, through SciPy. A damaged file can crash it, so this runs in a child process."""

import io
import math
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.io
from scipy import sparse

from damp_hpc.readers.file_matrix import FileMatrix, from_array, from_columns, from_dense
from damp_hpc.readers.limits import check_bytes
from damp_hpc.readers.matlab.variables import Cells, Matrix, Structs, Value, find_matrix
from damp_hpc.readers.messages import decoding


def read(data: bytes, name: str | None, source: str) -> FileMatrix:
    """The matrix that `name` leads to, in the bytes of a MAT-file."""
    with decoding(source, "a MAT-file"):
        contents = _contents(data)

        def variable(_: int, key: str) -> Value:
            shape, kind = contents[key]
            if kind == "logical":
                return None
            check_bytes(0 if kind == "sparse" else 8 * math.prod(shape), source)
            return _value(scipy.io.loadmat(io.BytesIO(data), variable_names=[key], spmatrix=False)[key])

        # MATLAB keeps the data of its objects in a variable that SciPy calls __function_workspace__.
        return find_matrix(Structs((1, 1), [key for key in contents if key[:2] != "__"], variable), name, source)


def _contents(data: bytes) -> dict[str, tuple[tuple[int, ...], str]]:
    """The shape and the class of each variable, where they can be had without loading it."""
    try:
        return {key: (shape, kind) for key, shape, kind in scipy.io.whosmat(io.BytesIO(data))}
    except TypeError:  # an object, such as a string or a table, has no shape
        return {key: ((), "") for key, _ in scipy.io.matlab.varmats_from_mat(io.BytesIO(data)) if key != "None"}


def _value(loaded: Any) -> Value:
    if sparse.issparse(loaded):
        return Matrix(lambda place: _sparse(loaded, place))
    if type(loaded) is not np.ndarray or not loaded.size:
        return None
    if fields := loaded.dtype.names:
        return Structs(loaded.shape, fields, lambda index, key: _value(loaded[key].ravel(order="F")[index]))
    if loaded.dtype.kind == "O":
        return Cells(loaded.shape, lambda index: _value(loaded.ravel(order="F")[index]))
    return Matrix(lambda place: from_dense(loaded, place)) if loaded.dtype.kind in "iufc" else None


def _sparse(a: Any, place: str) -> FileMatrix:
    if a.format != "csc":
        return from_array(a, place)
    # SciPy has not checked these indices, and its own conversions would follow them.
    return replace(from_columns(a.indptr, a.indices, a.data, a.shape, place), may_be_triangle=True)
