"""What a file of a small table holds, whether it is text, a workbook or a binary array."""

from pathlib import Path

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.errors import InputError
from damp_hpc.readers.file_matrix import real_values
from damp_hpc.readers.files import decode, read_bytes
from damp_hpc.readers.formats import is_binary, read_matrix
from damp_hpc.readers.limits import check_bytes
from damp_hpc.readers.numpy_files import NPY_MAGIC, read_array
from damp_hpc.readers.text.matrix_market import BANNER
from damp_hpc.readers.workbook import is_workbook, sheet_as_text


def read_content(path: Path, name: str | None) -> str | Floats:
    """The text of a table, or the finite numbers of a file that holds an array. `name` is a sheet or a variable."""
    data = read_bytes(path)
    if is_workbook(data):
        return sheet_as_text(data, name, path)
    if name is None and data.startswith(NPY_MAGIC):
        values = real_values(read_array(data, path), path)
    elif name is None and not is_binary(data) and not BANNER.match(text := decode(data, path)):
        return text
    else:
        matrix = read_matrix(path, name, None).matrix
        check_bytes(8 * matrix.shape[0] * matrix.shape[1], path)
        values = np.asarray(matrix.toarray())
    if not np.isfinite(values).all():
        raise InputError(f"{path}: number {np.argmin(np.isfinite(values)) + 1} is not finite. Mend it.")
    return values


def shape_text(values: Floats) -> str:
    return " × ".join(map(str, values.shape)) or "1"
