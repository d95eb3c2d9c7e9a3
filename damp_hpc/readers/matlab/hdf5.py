"""MAT-files of version 7.3. A damaged file can crash or hang the HDF5 library, so this runs in a child process."""

import io
import math
from dataclasses import replace
from typing import Any

import h5py
import numpy as np

from damp_hpc.errors import InputError
from damp_hpc.readers.file_matrix import FileMatrix, from_columns, from_dense
from damp_hpc.readers.limits import check_bytes
from damp_hpc.readers.matlab.variables import Cells, Matrix, Structs, Value, find_matrix
from damp_hpc.readers.messages import decoding

_NUMERIC = ("double", "single", "int", "uint")


def read(data: bytes, name: str | None, source: str) -> FileMatrix:
    with decoding(source, "a MAT-file of version 7.3"), h5py.File(io.BytesIO(data)) as file:
        return find_matrix(_structs(file, source), name, source)


def _value(node: Any, source: str) -> Value:
    kind = node.attrs.get("MATLAB_class", "struct" if isinstance(node, h5py.Group) else "double")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if node.attrs.get("MATLAB_empty"):
        return None
    if "MATLAB_sparse" in node.attrs:
        return Matrix(lambda place: _sparse(node, place))
    if kind == "struct":
        return _structs(node, source)
    # HDF5 lists the axes in the reverse of MATLAB's order.
    if kind == "cell":
        return Cells(node.shape[::-1], lambda index: _referenced(node, index, source))
    return Matrix(lambda place: from_dense(_array(node, place).T, place)) if kind.startswith(_NUMERIC) else None


def _structs(group: Any, source: str) -> Structs:
    members = _members(group)
    first = next(iter(members.values()), None)
    # Each field of a struct array is a table of references. Unlike a cell array, it has no class.
    if isinstance(first, h5py.Dataset) and h5py.check_ref_dtype(first.dtype) and "MATLAB_class" not in first.attrs:
        return Structs(first.shape[::-1], list(members), lambda index, key: _referenced(members[key], index, source))
    return Structs((1, 1), list(members), lambda _, key: _value(members[key], source))


def _members(group: Any) -> dict[str, Any]:
    """Without MATLAB's own #refs# and #subsystem#, and without links, which may lead to other files."""
    return {
        key: group[key] for key in group if key[0] != "#" and isinstance(group.get(key, getlink=True), h5py.HardLink)
    }


def _referenced(table: Any, index: int, source: str) -> Value:
    return _value(table.file[_array(table, source).flat[index]], source)


def _sparse(group: Any, place: str) -> FileMatrix:
    members = _members(group)
    # A matrix of zeros has neither rows nor values.
    starts, rows, values = (
        _array(members[key], place).ravel() if key in members else np.empty(0) for key in ("jc", "ir", "data")
    )
    shape = int(np.ravel(group.attrs["MATLAB_sparse"])[0]), len(starts) - 1
    return replace(from_columns(starts, rows, values, shape, place), may_be_triangle=True)


def _array(dataset: Any, place: str) -> Any:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{place} keeps its data in another file, which is not followed. Save the matrix itself.")
    for shape in (dataset.shape, dataset.chunks or ()):
        check_bytes(math.prod(shape) * max(dataset.dtype.itemsize, 8), place)
    values = np.asarray(dataset)
    return values["real"] + 1j * values["imag"] if values.dtype.names == ("real", "imag") else values
