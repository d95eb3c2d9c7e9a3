"""Matrix Market files.

`scipy.io.mmread` is not used: it drops a D exponent without a word, allocates what the header claims, and doubles a
symmetric matrix of which both triangles are given.
"""

import re

import numpy as np

from damp_hpc.errors import InputError
from damp_hpc.readers.file_matrix import FileMatrix, from_dense, from_entries, mirrored
from damp_hpc.readers.limits import check_shape
from damp_hpc.readers.messages import at_line, check_ending, damaged, not_real, quoted
from damp_hpc.readers.text.number_lines import content_lines, parse_rows

BANNER = re.compile(r"^[ \t]*%+ ?MatrixMarket\b(.*)", re.IGNORECASE | re.MULTILINE)


def read_matrix_market(text: str, banner: re.Match[str], source: object) -> FileMatrix:
    """The matrix of a file in whose text `BANNER` has matched. A symmetric one is mirrored."""
    above = text.count("\n", 0, banner.start())
    coordinate, symmetric = _kind(banner[1], at_line(source, above + 1))
    check_ending(text, source)
    lines, numbers = content_lines("\n" * above + text[banner.start() :])
    if not lines:
        raise damaged(source, "nothing follows the banner")
    size_line = at_line(source, numbers[0])
    size = lines[0].split()
    if len(size) != 2 + coordinate or not all(re.fullmatch(r"[0-9]{1,30}", word) for word in size):
        wanted = "rows, columns and entries" if coordinate else "rows and columns"
        raise InputError(f"{size_line}: {quoted(lines[0])} should be the numbers of {wanted}. Mend that line.")
    shape = height, width = int(size[0]), int(size[1])
    check_shape(shape, size_line)
    count = int(size[2]) if coordinate else height * (height + 1) // 2 if symmetric else height * width

    # Nothing but a decimal mark can be a comma here.
    body = [line.replace(",", ".") for line in lines[1:]]
    values = parse_rows(body, numbers[1:], None, source) if body else np.empty((0, 3 if coordinate else 1))
    if values.shape[1] != (3 if coordinate else 1):
        wanted = "a row, a column and a value" if coordinate else "one value"
        raise damaged(at_line(source, numbers[1]), f"each line should hold {wanted}")
    if len(values) != count:
        raise damaged(size_line, f"the header announces {count} entries, but {len(values)} follow")

    if coordinate:
        stored = from_entries(values[:, 0], values[:, 1], values[:, 2], shape, source, np.array(numbers[1:]))
    elif symmetric:
        columns, rows = np.triu_indices(height)
        stored = from_entries(rows + 1, columns + 1, values[:, 0], shape, source)
    else:
        stored = from_dense(values.reshape(shape, order="F"), source)
    return mirrored(stored, size_line) if symmetric else stored


def _kind(banner: str, place: str) -> tuple[bool, bool]:
    """Whether the entries come with coordinates, and whether they are one triangle."""
    match banner.lower().split():
        case [_, _, "complex", *_]:
            raise not_real(place)
        case [_, _, "pattern", *_]:
            raise InputError(f"{place}: a pattern file says where the entries are, but has no values. Export them too.")
        case [_, _, _, "skew-symmetric"]:
            raise InputError(f"{place}: the matrix is skew-symmetric. Only symmetric matrices can be used.")
        case [
            "matrix",
            "coordinate" | "array" as layout,
            "real" | "double" | "integer" | "unsigned-integer",
            "general" | "symmetric" | "hermitian" as symmetry,
            *_,
        ]:
            return layout == "coordinate", symmetry != "general"
    raise InputError(
        f"{place}: the banner {quoted(banner)} is not understood. "
        'Write one like "%%MatrixMarket matrix coordinate real symmetric".'
    )
