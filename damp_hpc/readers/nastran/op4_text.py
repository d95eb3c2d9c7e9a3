"""Formatted OUTPUT4 files."""

import re
from collections.abc import Iterator

import numpy as np

from damp_hpc.readers.file_matrix import FileMatrix
from damp_hpc.readers.messages import at_line, choose_position, damaged
from damp_hpc.readers.nastran.op4 import MatrixHeader, assembled, unpack_run
from damp_hpc.readers.text import fortran

# Columns and rows take 8 characters each, or 16 in a very large matrix. The type touches the name.
HEADER = re.compile(
    r"^(?P<columns>[ \d]{7}\d|[ \d]{15}\d)(?P<rows>[ \d-]{7}\d|[ \d-]{15}\d)(?P<form>[ \d]{7}\d)(?P<type> {7}\d)"
    r"(?P<name>[A-Za-z].{0,7})(?P<format>.*)",
    re.MULTILINE,
)


def read_op4_text(text: str, name: str | None, source: object) -> FileMatrix:
    """The matrix called `name`, or the only one."""
    headers = list(HEADER.finditer(text))
    names = [header["name"].strip() for header in headers]
    index = choose_position(names, name, source)
    found = headers[index]
    first = text.count("\n", 0, found.start()) + 1
    header = MatrixHeader(*(fortran.integer(found[key], source, first) for key in ("columns", "rows", "form", "type")))
    header.check(at_line(source, first))
    declared = re.search(r"[ED]([1-9]\d?)\.", found["format"].upper())
    body = text[found.end() : headers[index + 1].start() if index + 1 < len(headers) else None]

    runs: list[tuple[int, int, int]] = []
    values: list[float] = []
    column = left = 0
    width = int(declared[1]) if declared else 16
    for number, integers, run in _records(body, first, width, header.columns, source):
        if len(integers) == 3:
            if left:
                raise damaged(at_line(source, number), f"column {column} does not have the length it announces")
            column, row, words = integers
            if column > header.columns:
                return assembled(header, runs, np.array(values), f"{source}:{names[index]}")
            if row == 0 and not run:
                left = words
                continue
        elif len(integers) in (1, 2) and left > 0:
            words, row = integers if len(integers) == 2 else unpack_run(integers[0])
            words -= 1
            left -= words + len(integers)
        else:
            raise damaged(at_line(source, number), "the line is not the start of a column or of a run of values")
        # Writers differ on whether a value in double precision counts as one word or two.
        if words not in (len(run), len(run) * header.type):
            raise damaged(at_line(source, number), f"{words} words are announced, but {len(run)} values follow")
        runs.append((column, row, len(run)))
        values += run
    raise damaged(source, f"the matrix {names[index]} has no end")


def _records(
    body: str, first: int, width: int, columns: int, source: object
) -> Iterator[tuple[int, list[int], list[float]]]:
    """Each line of integers, with its number and the values on the lines below it."""
    start, integers, values = first, list[int](), list[float]()
    for number, line in enumerate(map(str.rstrip, body.split("\n")), first):
        if "." in line:
            if len(integers) == 3 and integers[0] > columns:
                break  # the closing record's value means nothing, and writers print it in any width
            if len(line) % width:
                raise damaged(at_line(source, number), f"the values are not {width} characters wide")
            values += [fortran.real(field, source, number) for field in fortran.fields(line, width)]
        elif line:
            if integers or values:
                yield start, integers, values
            start, integers, values = number, [fortran.integer(word, source, number) for word in line.split()], []
    yield start, integers, values
