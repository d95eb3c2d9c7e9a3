"""A list of numbers, or of pairs of them, in a file."""

from pathlib import Path

import numpy as np

from damp_hpc.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.readers.file_matrix import real_values
from damp_hpc.readers.files import decode, read_bytes
from damp_hpc.readers.formats import read_matrix
from damp_hpc.readers.numpy_files import NPY_MAGIC, read_array
from damp_hpc.readers.text.number_table import counts_up, read_table, without_index


def _read(path: Path, name: str | None, pairs: bool) -> Floats:
    if name is not None:
        matrix = read_matrix(path, name, None).matrix
        if min(matrix.shape) > 2:
            raise InputError(f"{path}:{name} is a matrix of {matrix.shape[0]} × {matrix.shape[1]}, not a list.")
        return np.asarray(matrix.toarray())
    data = read_bytes(path)
    if data.startswith(NPY_MAGIC):
        return real_values(read_array(data, path), path)
    values = read_table(decode(data, path), path, matrix=pairs).values
    if pairs:
        return values[:, 1:] if values.shape[1] == 3 and counts_up(values[:, 0]) else values
    if (
        len(values) == 2
        and values.shape[1] > 2
        and values[0, 0] == 1
        and counts_up(values[0])
        and not (values % 1).any()
    ):
        raise InputError(
            f"{path} is ambiguous: its first line may be a header that counts the columns, or part of the list. Put "
            "the list on one line, or in one column."
        )
    return without_index(values)


def _finite(values: Floats, path: Path) -> Floats:
    if not np.isfinite(values).all():
        raise InputError(f"{path}: number {np.argmin(np.isfinite(values)) + 1} is not finite. Mend it.")
    return values


def read_numbers(path: Path, name: str | None = None) -> Floats:
    """The finite numbers of one row or one column: from text, a .npy file, or the variable `name` of a file."""
    values = _read(path, name, pairs=False)
    if values.size == 0 or values.size != max(values.shape, default=1):
        raise InputError(
            f"{path} holds {' × '.join(map(str, values.shape))} numbers, where a list is needed. Give one row or one "
            "column; an index beside it must count up from 0 or 1."
        )
    return _finite(values.flatten(), path)


def read_pairs(path: Path, name: str | None = None) -> Floats:
    """The same for two columns."""
    values = _read(path, name, pairs=True)
    if values.ndim != 2 or values.shape[1] != 2 or not values.size:
        raise InputError(f"{path} holds {' × '.join(map(str, values.shape))} numbers. Give one pair on each line.")
    return _finite(values, path)


def read_spectrum(path: Path, name: str | None = None) -> tuple[Floats, Floats]:
    """The frequencies and the densities, from a table of two columns."""
    hz, psd = read_pairs(path, name).T
    return hz.copy(), psd.copy()
