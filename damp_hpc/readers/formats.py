"""Which reader a file's content calls for."""

from pathlib import Path

from damp_hpc.errors import InputError
from damp_hpc.readers import numpy_files, workbook
from damp_hpc.readers.file_matrix import FileMatrix, from_dense
from damp_hpc.readers.files import decode, read_bytes
from damp_hpc.readers.matlab import classic, mat_file
from damp_hpc.readers.nastran import dmig, op4_binary, op4_text
from damp_hpc.readers.text import harwell_boeing, matrix_market
from damp_hpc.readers.text.headerless import LAYOUTS, read_headerless
from damp_hpc.readers.text.separators import DECIMAL_MARKS

FORMATS: tuple[str, ...] = (*LAYOUTS, *DECIMAL_MARKS)

# How far into a text a header is looked for.
_HEAD = 4096


def is_binary(data: bytes) -> bool:
    """Whether this is a MAT-file or a .npz archive, which may hold a list as well as a matrix."""
    return data[124:128] in classic.MARKS or (data.startswith(workbook.ZIP_MAGIC) and b".npy" in data)


def read_matrix(path: Path, name: str | None, format: str | None, role: str | None = None) -> FileMatrix:
    """The matrix called `name` in a file. `format` settles what a table of numbers leaves open.

    `role` is "mass", "stiffness" or "damping", and stands for the name where the file says which matrix is which.
    """
    data = read_bytes(path)
    if workbook.is_workbook(data):
        return read_headerless(workbook.sheet_as_text(data, name, path), f"{path}:{name}" if name else path, format)
    if data.startswith(numpy_files.NPY_MAGIC):
        _refuse_name(name, path)
        return from_dense(numpy_files.read_array(data, path), path)
    if data.startswith(b"PK\x03\x04"):
        return numpy_files.read_npz(data, name, path)
    if data[:4] in op4_binary.STARTS:
        return op4_binary.read_op4_binary(data, name, path)
    if data[124:128] in classic.MARKS:
        return classic.read_matlab5(data, name, path)
    if any(data.startswith(mat_file.SIGNATURE, offset) for offset in mat_file.OFFSETS):
        return mat_file.read_matlab73(data, name, path)
    text = decode(data, path)
    del data
    return _read_text_matrix(text, path, name, format)


def _read_text_matrix(text: str, path: Path, name: str | None, format: str | None) -> FileMatrix:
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
    return read_headerless(text, path, format)


def _refuse_name(name: str | None, path: Path) -> None:
    if name is not None:
        raise InputError(
            f"{path} is not a MAT, .npz, DMIG or OP4 file, so it has no matrix named {name!r}. Leave out ':{name}'."
        )
