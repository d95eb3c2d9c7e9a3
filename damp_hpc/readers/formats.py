"""Which reader a file's content calls for."""

from pathlib import Path

from damp_hpc.errors import InputError
from damp_hpc.readers import matrix_market, numpy_files
from damp_hpc.readers.files import decode, read_bytes
from damp_hpc.readers.headerless import LAYOUTS, read_headerless
from damp_hpc.readers.separators import DECIMAL_MARKS
from damp_hpc.readers.stored import Stored, from_dense

FORMATS: tuple[str, ...] = (*LAYOUTS, *DECIMAL_MARKS)


def read_matrix(path: Path, name: str | None, format: str | None) -> Stored:
    """The matrix called `name` in a file. `format` settles what a table of numbers leaves open."""
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        return numpy_files.read_npz(data, name, path)
    if data.startswith(numpy_files.NPY_MAGIC):
        return from_dense(numpy_files.read_array(data, path), path)
    text = decode(data, path)
    if name is not None:
        raise InputError(f"{path} holds one matrix, which has no name. Leave out ':{name}'.")
    if banner := matrix_market.BANNER.search(text, 0, 4096):
        return matrix_market.read_matrix_market(text, banner, path)
    return read_headerless(text, path, format)
