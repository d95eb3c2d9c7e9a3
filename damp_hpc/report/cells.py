"""The cells of a CSV file. Numbers read back exactly, and no text can be taken for a formula."""

import math
from typing import Any

import numpy as np

from damp_hpc.study.axes import is_number, value_text


def text_cell(cell: str) -> str:
    """Quoted. A leading apostrophe keeps a spreadsheet from reading the cell as a formula."""
    risky = cell.startswith(tuple("=+-@＝＋－＠")) or cell[:1].isspace()
    return '"' + ("'" if risky else "") + cell.replace('"', '""') + '"'


def number_cell(value: float) -> str:
    """The shortest text that reads back as the same number, and none for NaN."""
    return "" if math.isnan(value) else repr(float(value)).removesuffix(".0")


def number_cells(values: np.ndarray) -> list[str]:
    """A whole column. Most repeat a few values."""
    distinct, which = np.unique(values.astype(float), return_inverse=True)
    return list(np.array(list(map(number_cell, distinct.tolist())), dtype=object)[which].tolist())


def key_cell(key: str) -> str:
    """A key of `[vary]`, as a heading."""
    return key if key.replace(".", "_").isidentifier() else text_cell(key)


def axis_cell(value: Any) -> str:
    """A value of a key of `[vary]`."""
    return repr(value).removesuffix(".0") if is_number(value) else text_cell(value_text(value))
