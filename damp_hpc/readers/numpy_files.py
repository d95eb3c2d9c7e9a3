"""NumPy's .npy and .npz files, and the .npz files of `scipy.sparse.save_npz`."""

import io
import math
import warnings
import zipfile
from typing import Any

import numpy as np
from scipy import sparse

from damp_hpc.errors import InputError
from damp_hpc.readers.file_matrix import FileMatrix, from_array, from_dense
from damp_hpc.readers.limits import check_bytes, check_shape
from damp_hpc.readers.messages import choose, damaged, decoding

NPY_MAGIC = b"\x93NUMPY"


def read_array(data: bytes, source: object) -> Any:
    """The array of a .npy file, as a view of `data`: `numpy.load` would first allocate what the header claims."""
    stream = io.BytesIO(data)
    with decoding(source, "a NumPy file"), warnings.catch_warnings(action="ignore"):
        version = np.lib.format.read_magic(stream)
        read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
        shape, fortran_order, dtype = read_header(stream)
        if dtype.hasobject:
            raise InputError(
                f"{source} holds pickled Python objects, which are never loaded because they can run code. "
                "Save a plain array with numpy.save, or a sparse matrix with scipy.sparse.save_npz."
            )
        claimed, present = math.prod(shape) * dtype.itemsize, len(data) - stream.tell()
        if claimed != present:
            raise damaged(source, f"the header announces {claimed} bytes for the shape {shape}, but {present} follow")
        return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape, order="F" if fortran_order else "C")


def read_npz(data: bytes, name: str | None, source: object) -> FileMatrix:
    """The sparse matrix of a SciPy archive, or the array called `name` in a NumPy one."""
    with decoding(source, "a .npz archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {item.filename[:-4]: item for item in archive.infolist() if item.filename.endswith(".npy")}
        if not members:
            raise InputError(f"{source} is a zip archive. Unpack it or, if it is a spreadsheet, save it as .xlsx.")

        def load(key: str) -> Any:
            member = members[key]
            # The other methods unpack without a bound on the size.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise damaged(source, "it is not packed as NumPy packs")
            check_bytes(member.file_size, source)
            with archive.open(member) as stream:
                return read_array(stream.read(member.file_size + 1), f"{source}:{key}")

        if not {"format", "shape", "data"} <= members.keys():
            key = choose(list(members), name, source)
            return from_dense(load(key), f"{source}:{key}")
        if name is not None:
            raise InputError(f"{source} holds one sparse matrix, which has no name. Leave out ':{name}'.")
        check_bytes(sum(member.file_size for member in members.values()), source)
        check_shape(tuple(load("shape").tolist()), source)
        # SciPy trusts each member's header, so each is checked first.
        for key in members:
            load(key)
        return _checked(sparse.load_npz(io.BytesIO(data)), source)


def _checked(matrix: Any, source: object) -> FileMatrix:
    if matrix.format in ("csr", "csc", "bsr"):
        # SciPy's compiled conversions follow these pointers wherever they lead.
        matrix.check_format(full_check=True)
        if (np.diff(matrix.indptr) < 0).any():
            raise damaged(source, "the row pointers do not ascend")
    return from_array(matrix, source)
