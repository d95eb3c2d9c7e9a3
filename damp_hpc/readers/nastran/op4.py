"""What the text and the binary form of Nastran's OUTPUT4 files share.

A file holds many matrices. Each is a header and its columns, and a column is one or more runs of values in adjacent
rows. pyyeti's reader is not used: it allocates what a header claims, checks no record's length, and cannot read from
memory, as a gzipped file needs.
"""

from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.readers.file_matrix import FileMatrix, from_entries, mirrored
from damp_hpc.readers.limits import check_shape
from damp_hpc.readers.messages import damaged, not_real


@dataclass(frozen=True)
class MatrixHeader:
    """The four integers before a matrix's name."""

    columns: int
    rows: int  # negative for the BIGMAT layout
    form: int
    type: int  # 1 and 2 are real in single and double precision, 3 and 4 complex

    def check(self, source: object) -> None:
        check_shape((abs(self.rows), self.columns), source)
        if self.type in (3, 4):
            raise not_real(source)
        if self.type not in (1, 2):
            raise damaged(source, f"the header gives the unknown type {self.type}")


def unpack_run(word: int) -> tuple[int, int]:
    """Outside BIGMAT, one word holds a run's length in words, plus one, and its first row."""
    return divmod(word, 65536)


def assembled(header: MatrixHeader, runs: list[tuple[int, int, int]], values: Floats, source: object) -> FileMatrix:
    """Each run is its column, its first row, and how many of `values` it takes."""
    columns, firsts, counts = np.array(runs, dtype=np.int64).reshape(-1, 3).T
    rows = np.arange(len(values)) + np.repeat(firsts - (np.cumsum(counts) - counts), counts)
    stored = from_entries(rows, np.repeat(columns, counts), values, (abs(header.rows), header.columns), source)
    if stored.repeats:
        raise damaged(source, "two columns or runs overlap")
    return mirrored(stored, source) if header.form == 6 else stored
