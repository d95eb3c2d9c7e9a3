"""Run a reader in a process of its own: on a damaged file, a compiled library can crash, hang or fill the memory.

The child is this module as a script. The file's bytes go in, and a .npz archive or a message comes out.
"""

import importlib
import io
import os
import subprocess
import sys
import warnings

import numpy as np
from scipy import sparse

from damp_hpc.common.system import limit_memory
from damp_hpc.errors import DampingWarning, InputError, warn
from damp_hpc.readers.file_matrix import FileMatrix
from damp_hpc.readers.limits import MAX_BYTES
from damp_hpc.readers.messages import damaged

_REFUSED = 3


def read_in_child(module: str, library: str, data: bytes, name: str | None, source: object) -> FileMatrix:
    """`read(data, name, source)` of a module under `damp_hpc.readers`. `library` is named if the process fails."""
    # The child must import the packages that this process does, however they were put on the path.
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    environment = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", "-m", __name__, module, str(source), name or ""]
    seconds = 60 + len(data) // 10**6
    try:
        child = subprocess.run(command, input=data, capture_output=True, env=environment, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise damaged(source, f"{library} had not read it after {seconds} s") from None
    if child.returncode == _REFUSED:
        raise InputError(child.stdout.decode(errors="replace"))
    if child.returncode:
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise damaged(source, f"{library} failed on it ({last_words or f'status {child.returncode}'})")
    with np.load(io.BytesIO(child.stdout)) as parts:
        for message in parts["warnings"].tolist():
            warn(message)
        matrix = sparse.coo_array((parts["data"], (parts["row"], parts["col"])), shape=tuple(parts["shape"].tolist()))
        labels = parts["labels"]
        return FileMatrix(matrix, labels if len(labels) else None, may_be_triangle=bool(parts["may_be_triangle"]))


def _main(module: str, source: str, name: str) -> int:
    reader = importlib.import_module(f"damp_hpc.readers.{module}")
    limit_memory(8 * MAX_BYTES)
    # Whatever a library prints must not get into the answer.
    with os.fdopen(os.dup(1), "wb") as answer, warnings.catch_warnings(record=True) as caught:
        os.dup2(2, 1)
        try:
            stored = reader.read(sys.stdin.buffer.read(), name or None, source)
        except InputError as error:
            answer.write(str(error).encode(errors="replace"))
            return _REFUSED
        a, packed = stored.matrix, io.BytesIO()
        np.savez(
            packed, data=a.data, row=a.row, col=a.col, shape=a.shape, may_be_triangle=stored.may_be_triangle,
            labels=[] if stored.labels is None else stored.labels,
            warnings=[str(warning.message) for warning in caught if warning.category is DampingWarning],
        )  # fmt: skip
        answer.write(packed.getbuffer())
    return 0


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
