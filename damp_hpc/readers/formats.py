"""Recognise a matrix file's format by its content, and call the reader for it."""

from collections.abc import Callable
from pathlib import Path

from damp_hpc.errors import InputError
from damp_hpc.readers import numpy_files, workbook
from damp_hpc.readers.abaqus import substructure
from damp_hpc.readers.ansys.full import is_ansys
from damp_hpc.readers.child_process import read_in_child
from damp_hpc.readers.file_matrix import FileMatrix, from_dense
from damp_hpc.readers.files import decode, read_bytes
from damp_hpc.readers.matlab import signatures
from damp_hpc.readers.nastran import dmig, op2, op4_binary, op4_text
from damp_hpc.readers.text import harwell_boeing, matrix_market
from damp_hpc.readers.text.headerless import LAYOUTS, read_headerless
from damp_hpc.readers.text.separators import DECIMAL_MARKS

FORMATS: tuple[str, ...] = (*LAYOUTS, *DECIMAL_MARKS)

# How far into a text a header is looked for.
_HEAD = 4096

# Reads a table of numbers with no header, from its text, its name in messages and the `format`.
TableReader = Callable[[str, object, str | None], FileMatrix]


def is_binary(data: bytes) -> bool:
    """Whether this is a MAT-file or a .npz archive, which may hold a list as well as a matrix."""
    return (
        signatures.is_classic(data)
        or signatures.is_hdf5(data)
        or (data.startswith(workbook.ZIP_MAGIC) and b".npy" in data)
    )


def read_matrix(
    path: Path, name: str | None, format: str | None, role: str | None = None, read_plain: TableReader = read_headerless
) -> FileMatrix:
    """The matrix called `name` in a file. `format` settles what a table of numbers leaves open.

    `role` is "mass", "stiffness" or "damping", and stands for the name where the file says which matrix is which.
    """
    data = read_bytes(path)
    if workbook.is_workbook(data):
        return read_plain(workbook.sheet_as_text(data, name, path), f"{path}:{name}" if name else path, format)
    if data.startswith(numpy_files.NPY_MAGIC):
        _refuse_name(name, path)
        return from_dense(numpy_files.read_array(data, path), path)
    if data.startswith(workbook.ZIP_MAGIC):
        return numpy_files.read_npz(data, name, path)
    if data[:4] in op4_binary.STARTS:
        return op4_binary.read_op4_binary(data, name, path)
    if signatures.is_classic(data):
        return read_in_child("matlab.classic", "SciPy", data, name, path)
    if signatures.is_hdf5(data):
        return read_in_child("matlab.hdf5", "the HDF5 library", data, name, path)
    if is_ansys(data):
        return read_in_child("ansys.full", "ansys-mapdl-reader", data, name or role, path)
    op2.refuse_op2(data, path)
    text = decode(data, path)
    del data
    if substructure.HEADER.search(text, 0, _HEAD):
        return substructure.read_substructure(text, name or role, path)
    return _read_text_matrix(text, path, name, format, read_plain)


def _read_text_matrix(
    text: str, path: Path, name: str | None, format: str | None, read_plain: TableReader
) -> FileMatrix:
    if banner := matrix_market.BANNER.search(text, 0, _HEAD):
        _refuse_name(name, path)
        return matrix_market.read_matrix_market(text, banner, path)
    if header := harwell_boeing.HEADER.search(text, 0, _HEAD):
        _refuse_name(name, path)
        return harwell_boeing.read_harwell_boeing(text, header, path)
    if op4_text.HEADER.search(text, 0, _HEAD):
        return op4_text.read_op4_text(text, name, path)
    # In a bulk data deck, any number of other entries may come first.
    if dmig.CARD.search(text):
        return dmig.read_dmig(text, name, path)
    if text.startswith("# Created by Octave") and text.count("\n# name: ") > 1:
        raise InputError(f"{path} holds several variables in Octave's text format. Save them with save -v7.")
    _refuse_name(name, path)
    return read_plain(text, path, format)


def _refuse_name(name: str | None, path: Path) -> None:
    if name is not None:
        raise InputError(
            f"{path} is in a format that holds one matrix, so it has none named {name!r}. Leave out ':{name}'."
        )
