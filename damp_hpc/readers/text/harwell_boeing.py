"""Harwell-Boeing and Rutherford-Boeing files, as Ansys's HBMAT also writes them.

`scipy.io.hb_read` is not used: it refuses symmetric matrices and right-hand sides.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from damp_hpc.errors import InputError
from damp_hpc.readers.file_matrix import FileMatrix, from_columns, mirrored
from damp_hpc.readers.limits import check_shape
from damp_hpc.readers.messages import at_line, check_ending, damaged, not_real, quoted
from damp_hpc.readers.text import fortran

# The second to fourth lines. The first is a free title.
HEADER = re.compile(
    r"^[ \t]*\d+(?:[ \t]+\d+){3,4}[ \t]*\n"
    r"[ \t]*(?P<type>[RCPIQ][SUHZR][AE])(?P<size>(?:[ \t]+\d+){3,4})[ \t]*\n"
    r"(?P<formats>[ \t]*\(.*)",
    re.IGNORECASE | re.MULTILINE,
)
_FORMAT = re.compile(
    r"\((?:(?P<scale>[-+]?\d{1,2})P,?)?(?P<repeat>[1-9]\d{0,3})?\(?(?:(?P<inner_scale>[-+]?\d{1,2})P,?)?"
    r"(?P<letter>ES|EN|[IEDFG])(?P<width>[1-9]\d{0,2})(?:\.(?P<decimals>\d{1,3})(?:E\d)?)?\)?\)"
)


@dataclass(frozen=True)
class _Format:
    repeat: int
    width: int
    decimals: int
    scale: int


def read_harwell_boeing(text: str, header: re.Match[str], source: object) -> FileMatrix:
    """The matrix of a file in whose text `HEADER` has matched. A symmetric one is mirrored."""
    first = text.count("\n", 0, header.start()) + 1
    type_line = at_line(source, first + 1)
    field, symmetry, assembly = list(header["type"].upper())
    if field == "C":
        raise not_real(type_line)
    if field in "PQ" or symmetry == "Z" or assembly == "E":
        raise InputError(
            f"{type_line}: a matrix of type {header['type']} has no values, is skew-symmetric or is not assembled. "
            "Export it as RSA or RUA."
        )
    height, width, count = (fortran.integer(word, source, first + 1) for word in header["size"].split()[:3])
    check_shape((height, width), type_line)
    formats = _formats(header["formats"], at_line(source, first + 2))
    check_ending(text, source)
    # A fifth header line, which begins with a letter, describes right-hand sides. They follow the values.
    has_sides = text[header.end() : header.end() + 80].lstrip()[:1].isalpha()
    above = first + 2 + has_sides
    lines = ((number, line) for number, line in enumerate(text.split("\n"), 1) if number > above and line.strip())

    starts, rows = (
        np.array([fortran.integer(cell, source, number) for number, cell in _cells(lines, size, format, what, source)])
        for size, format, what in ((width + 1, formats[0], "column pointers"), (count, formats[1], "row indices"))
    )
    if starts[-1] != count + 1:
        raise damaged(type_line, f"the header announces {count} entries, but the pointers count {starts[-1] - 1}")
    values = [_value(cell, formats[2], source, n) for n, cell in _cells(lines, count, formats[2], "values", source)]
    if not has_sides and (surplus := next(lines, None)):
        raise damaged(at_line(source, surplus[0]), f"more follows the {count} entries that the header announces")
    stored = from_columns(starts - 1, rows - 1, np.array(values), (height, width), source)
    return mirrored(stored, type_line) if symmetry in "SH" else stored


def _formats(line: str, place: str) -> list[_Format]:
    packed = "".join(line.upper().split())
    found = list(_FORMAT.finditer(packed))[:3]
    if len(found) < 3 or not packed.startswith("".join(match[0] for match in found)):
        raise InputError(f"{place}: {quoted(packed)} is not three Fortran formats like (16I5) (16I5) (1P,5E16.8).")
    return [
        _Format(
            int(match["repeat"] or 1),
            int(match["width"]),
            int(match["decimals"] or 0),
            int(match["scale"] or match["inner_scale"] or 0),
        )
        for match in found
    ]


def _cells(
    lines: Iterator[tuple[int, str]], count: int, format: _Format, what: str, source: object
) -> Iterator[tuple[int, str]]:
    """The next `count` fields, each with the number of its line."""
    left = count
    while left:
        number, line = next(lines, (0, ""))
        if not line:
            raise damaged(source, f"the file ends after {count - left} of its {count} {what}")
        wanted = min(left, format.repeat)
        # Some writers, SciPy among them, do not keep to the width they declare, but then they leave blanks between.
        cells = line.split()
        if len(cells) != wanted:
            end = wanted * format.width
            if len(line[:end].rstrip()) != end or line[end : format.repeat * format.width].strip():
                raise damaged(at_line(source, number), f"the line should hold {wanted} {what}")
            cells = fortran.fields(line[:end], format.width)
        for cell in cells:
            yield number, cell
        left -= wanted


def _value(cell: str, format: _Format, source: object, line: int) -> float:
    value = fortran.real(cell, source, line)
    if "." not in cell and format.decimals and value:
        raise InputError(
            f"{at_line(source, line)}: {quoted(cell)} has no decimal point, so Fortran would divide it by "
            f"1e{format.decimals} and other programs would not. Write the values with decimal points."
        )
    # On input, a scale factor acts only on a field that has no exponent.
    if format.scale and not re.search(r"[\d.][-+EeDd]", cell):
        return value / 10.0**format.scale
    return value
