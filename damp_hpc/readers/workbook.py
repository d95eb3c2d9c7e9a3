"""Excel workbooks. A sheet becomes CSV text, line for row, so that it is read by the same rules as any other table."""

import io
import re
import warnings
import zipfile
from typing import Any

from damp_hpc.errors import InputError
from damp_hpc.readers.limits import check_bytes
from damp_hpc.readers.messages import choose, decoding

ZIP_MAGIC = b"PK\x03\x04"
_NUMBER_WITH_COMMA = re.compile(r"\s*[-+]?[\d.]*\d,\d[\d.,]*(?:[eE][-+]?\d+)?\s*")


def is_workbook(data: bytes) -> bool:
    return data.startswith(ZIP_MAGIC) and b"xl/workbook.xml" in data


def sheet_as_text(data: bytes, name: str | None, source: object) -> str:
    """The sheet called `name`, or the only one with numbers. A formula gives the value that was saved with it."""
    import openpyxl

    with decoding(source, "a workbook"), warnings.catch_warnings(action="ignore"):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_bytes(sum(member.file_size for member in archive.infolist()), source)
        values, formulas = (
            openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=saved) for saved in (True, False)
        )
        titles = [sheet.title for sheet in formulas.worksheets]
        if name is None and len(titles) > 1:
            titles = [title for title in titles if _has_numbers(formulas[title])] or titles
        title = choose(titles, name, source)
        rows, cells = [], 0
        for number, pair in enumerate(zip(_rows(values[title]), _rows(formulas[title]), strict=True), 1):
            row = list(zip(*pair, strict=True))[: _width(pair[1])]
            cells += len(row)
            check_bytes(8 * cells, source)
            rows.append([_cell_text(*cell, source, number, column) for column, cell in enumerate(row, 1)])
    margin = min((next((k for k, cell in enumerate(row) if cell), 2**14) for row in rows), default=0)
    width = max(map(len, rows), default=0)
    return "".join(", ".join((row + [""] * (width - len(row)))[margin:]) + "\n" for row in rows)


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table
    return sheet.iter_rows(values_only=True)


def _has_numbers(sheet: Any) -> bool:
    return any(isinstance(cell, int | float) or str(cell).startswith("=") for row in _rows(sheet) for cell in row)


def _width(row: Any) -> int:
    """The number of cells up to the last that is not empty."""
    return next((k for k in range(len(row), 0, -1) if row[k - 1] is not None), 0)


def _cell_text(value: Any, formula: Any, source: object, row: int, column: int) -> str:
    if isinstance(value, int | float):
        return repr(value)
    if value is None and formula is not None:
        fault = "a formula with no saved value. Open the workbook in a spreadsheet program, and save it again"
    elif _NUMBER_WITH_COMMA.fullmatch(str(value)):
        fault = f"the text {value!r}, not a number. Convert it to one"
    else:
        return "" if value is None else re.sub(r'[\s,;"]+', " ", str(value)).strip()
    from openpyxl.utils import get_column_letter

    raise InputError(f"{source}: cell {get_column_letter(column)}{row} holds {fault}.")
