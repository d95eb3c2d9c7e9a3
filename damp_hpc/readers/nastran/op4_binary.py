"""Binary OUTPUT4 files: Fortran records of 4-byte or 8-byte words, in either byte order."""

import struct
from collections.abc import Iterator

import numpy as np

from damp_hpc.readers.file_matrix import FileMatrix
from damp_hpc.readers.messages import choose_position, damaged, decoding
from damp_hpc.readers.nastran.op4 import MatrixHeader, assembled, unpack_run

# A file begins with the length of its first header, which is six words.
STARTS = {struct.pack(f"{order}i", 6 * size): (order, code) for order in "<>" for code, size in (("i", 4), ("q", 8))}


def read_op4_binary(data: bytes, name: str | None, source: object) -> FileMatrix:
    """The matrix called `name`, or the only one."""
    order, code = STARTS[data[:4]]
    word = struct.calcsize(order + code)
    matrices = []
    with decoding(source, "an OP4 file"):
        records = _records(memoryview(data), order, source)
        for record in records:
            *numbers, padded = struct.unpack(f"{order}4{code}{2 * word}s", record)
            header, found = MatrixHeader(*numbers), padded.decode("latin-1").replace(" ", "").replace("\0", "")
            columns = []
            # A column beyond the last one ends the matrix.
            for column in records:
                if struct.unpack_from(order + code, column)[0] > header.columns:
                    break
                columns.append(column)
            else:
                raise damaged(source, f"the matrix {found!r} has no end")
            matrices.append((found, header, columns))
        names = [matrix[0] for matrix in matrices]
        found, header, columns = matrices[choose_position(names, name, source)]
        return _matrix(header, columns, order, code, f"{source}:{found}")


def _records(data: memoryview, order: str, source: object) -> Iterator[memoryview]:
    start = 0
    while start < len(data):
        end = start + 4 + struct.unpack_from(f"{order}I", data, start)[0]
        if data[end : end + 4] != data[start : start + 4]:
            raise damaged(source, f"the record at byte {start} does not end where it says")
        yield data[start + 4 : end]
        start = end + 4


def _matrix(header: MatrixHeader, records: list[memoryview], order: str, code: str, source: str) -> FileMatrix:
    header.check(source)
    one, two, three = (struct.Struct(order + code * count) for count in (1, 2, 3))
    word = one.size
    size = 8 if header.type == 2 else word
    bigmat = not 0 < header.rows < 65536
    runs, pieces = [], []
    for record in records:
        column, row, _ = three.unpack_from(record)
        start, dense = three.size, row > 0
        while start < len(record):
            if dense:
                end = len(record)
            else:
                words, row = two.unpack_from(record, start) if bigmat else unpack_run(*one.unpack_from(record, start))
                start += two.size if bigmat else word
                end = start + (words - 1) * word
            if not start < end <= len(record) or (end - start) % size:
                raise damaged(source, f"the values of column {column} do not fit their record")
            runs.append((column, row, (end - start) // size))
            pieces.append(record[start:end])
            start = end
    return assembled(header, runs, np.frombuffer(b"".join(pieces), f"{order}f{size}"), source)
