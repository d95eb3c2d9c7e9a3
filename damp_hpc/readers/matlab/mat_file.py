"""MAT-files of version 7.3, read in a process of their own: on a damaged file the HDF5 library can crash or hang."""

import io
import os
import subprocess
import sys

from scipy import sparse

from damp_hpc.errors import InputError
from damp_hpc.readers.file_matrix import FileMatrix
from damp_hpc.readers.messages import damaged

# HDF5 data begin after MATLAB's 512-byte header, or at once where another program wrote them.
OFFSETS = (512, 0)
SIGNATURE = b"\x89HDF\r\n\x1a\n"
REFUSED = 3


def read_matlab73(data: bytes, name: str | None, source: object) -> FileMatrix:
    # The child must import the packages that this process does, however they were put on the path.
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    command = [sys.executable, "-P", "-m", "damp_hpc.readers.matlab.hdf5", str(source), name or ""]
    seconds = 60 + len(data) // 10**6
    try:
        child = subprocess.run(command, input=data, capture_output=True, env=environment, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise damaged(source, f"the HDF5 library had not read it after {seconds} s") from None
    if child.returncode == REFUSED:
        raise InputError(child.stdout.decode(errors="replace"))
    if child.returncode:
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise damaged(source, f"the HDF5 library failed on it ({last_words or f'status {child.returncode}'})")
    return FileMatrix(sparse.load_npz(io.BytesIO(child.stdout)))
