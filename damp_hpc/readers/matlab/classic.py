"""MAT-files of level 5, which MATLAB writes with -v6 and -v7.

`scipy.io.loadmat` is not used: a damaged file can crash the interpreter in it, or make it allocate without bound.
"""

import struct
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from damp_hpc.readers.file_matrix import FileMatrix, from_columns, from_dense
from damp_hpc.readers.limits import check_bytes
from damp_hpc.readers.matlab.variables import Cells, Matrix, Structs, Value, find_matrix
from damp_hpc.readers.messages import damaged, decoding

# The version and byte-order mark that end the 128-byte header.
MARKS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}

_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_COMPRESSED = 15
_CELL, _STRUCT, _SPARSE, _DENSE, _OPAQUE = 1, 2, 5, range(6, 16), 17
_LOGICAL, _COMPLEX = 0x200, 0x800
# Enough of a variable's start to hold its class, size and name.
_PREVIEW = 1024

_Element = tuple[int, memoryview]


def read_matlab5(data: bytes, name: str | None, source: object) -> FileMatrix:
    file = _File(MARKS[data[124:128]], source)
    with decoding(source, "a MAT-file"):
        variables = {file.name(element): element for element in file.elements(memoryview(data)[128:])}
        # MATLAB keeps the data of its objects in a variable with no name.
        variables.pop("", None)
        root = Structs((1, 1), list(variables), lambda _, key: file.value(file.unpacked(variables[key])))
        return find_matrix(root, name, source)


class _File:
    def __init__(self, order: str, source: object) -> None:
        self.order, self.source = order, source

    def elements(self, data: memoryview) -> Iterator[_Element]:
        start = 0
        while start < len(data):
            kind, size = struct.unpack_from(f"{self.order}II", data, start)
            if kind >> 16:
                # Up to four bytes of data may stand in the tag itself.
                yield kind & 0xFFFF, data[start + 4 : start + 8][: kind >> 16]
                start += 8
                continue
            if start + 8 + size > len(data):
                raise damaged(self.source, f"a part announces {size} bytes, but {len(data) - start - 8} follow")
            yield kind, data[start + 8 : start + 8 + size]
            start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def name(self, variable: _Element) -> str:
        kind, data = variable
        if kind == _COMPRESSED:
            data = memoryview(zlib.decompressobj().decompress(data, _PREVIEW))[8:]
        parts = self.elements(data)
        if self.numbers(next(parts))[0] & 0xFF != _OPAQUE:
            next(parts)
        return bytes(next(parts)[1]).decode("latin-1")

    def unpacked(self, variable: _Element) -> memoryview:
        kind, data = variable
        if kind != _COMPRESSED:
            return data
        size = struct.unpack(f"{self.order}II", zlib.decompressobj().decompress(data, 8))[1]
        check_bytes(size, self.source)
        stream = zlib.decompressobj()
        content = stream.decompress(data, size + 16)
        if not stream.eof:
            raise damaged(self.source, "a compressed variable does not end where it says")
        return memoryview(content)[8:]

    def numbers(self, element: _Element) -> Any:
        return np.frombuffer(element[1], self.order + _NUMBERS[element[0]])

    def value(self, data: memoryview) -> Value:
        if not data:
            return None
        parts = self.elements(data)
        flags = int(self.numbers(next(parts))[0])
        kind = flags & 0xFF
        if flags & _LOGICAL or kind not in (_CELL, _STRUCT, _SPARSE, *_DENSE):
            return None
        shape = tuple(self.numbers(next(parts)).tolist())
        next(parts)

        def child(index: int) -> Value:
            return self.value(next(islice(parts, index, None))[1])

        if kind == _CELL:
            return Cells(shape, child)
        if kind == _STRUCT:
            length, names = int(self.numbers(next(parts))[0]), bytes(next(parts)[1]).decode("latin-1")
            fields = [names[start : start + length].partition("\0")[0] for start in range(0, len(names), length or 1)]
            return Structs(shape, fields, lambda index, field: child(index * len(fields) + fields.index(field)))
        arrays = [self.numbers(part) for part in islice(parts, 4)]
        values = arrays[-2] + 1j * arrays[-1] if flags & _COMPLEX else arrays[-1]
        if kind == _SPARSE:
            return Matrix(lambda place: from_columns(arrays[1], arrays[0], values, shape, place))
        return Matrix(lambda place: from_dense(values.reshape(shape, order="F"), place))
