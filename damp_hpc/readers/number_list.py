"""A list of numbers in a file of its own."""

from pathlib import Path

import numpy as np

from damp_hpc.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.readers.files import decode, read_bytes
from damp_hpc.readers.numpy_files import NPY_MAGIC, read_array
from damp_hpc.readers.stored import real_values
from damp_hpc.readers.table import read_table, without_index


def read_numbers(path: Path) -> Floats:
    """The finite numbers of one row or one column, from text or a .npy file."""
    data = read_bytes(path)
    if data.startswith(NPY_MAGIC):
        values = real_values(read_array(data, path), path)
    else:
        values = without_index(read_table(decode(data, path), path, matrix=False).values)
    if values.size == 0 or values.size != max(values.shape, default=1):
        raise InputError(
            f"{path} holds {' × '.join(map(str, values.shape))} numbers, where a list is needed. Give one row or one "
            "column; an index beside it must count up from 0 or 1."
        )
    values = values.flatten()
    if not np.isfinite(values).all():
        raise InputError(f"{path}: number {np.argmin(np.isfinite(values)) + 1} is not finite. Mend it.")
    return values
