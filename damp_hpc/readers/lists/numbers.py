"""A list of numbers in a file."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.common.sharing import read_once
from damp_hpc.errors import InputError, note, warn
from damp_hpc.readers.lists.content import read_content, shape_text
from damp_hpc.readers.lists.storey_order import warn_of_order
from damp_hpc.readers.messages import at_line, quoted, skipping
from damp_hpc.readers.text.number_table import (
    NumberTable,
    counts_up,
    header_cells,
    read_table,
    without_index,
)

_MAX_STOREYS = 2000
_INDEX_TITLE = re.compile(r"(?:stor(?:e?y)|floor|level|index|node|mode|no)\.?(?: (?:no\.?|number))?", re.I)


@read_once
def read_numbers(path: Path, name: str | None = None, what: str = "values") -> Floats:
    """The finite numbers of one row or one column. A note tells what was read from text, and calls them `what`."""
    content = read_content(path, name)
    if not isinstance(content, str):
        return _flat(content, path)
    table = read_table(content, path, kind="list")
    values = table.values
    if values.shape[0] == 2 < values.shape[1] and values[0, 0] == 1 and counts_up(values[0]) and not (values % 1).any():
        raise InputError(
            f"{path} is ambiguous: its first line may be a header that counts the columns, or part of the list. Put "
            "the list on one line, or in one column."
        )
    if title := _index_title(table):
        if values.shape[1] == 2 and not counts_up(values[:, 0]):
            values = values[:, ::-1]
        elif values.shape[1] == 1 and what != "DOFs":
            warn(f"{path}: only the column {quoted(title)} has numbers. They count the rows, but were read as {what}")
    numbers = _flat(without_index(values), path)
    left_out = table.left_out + ("an index",) * (numbers.size < values.size)
    span = f"{len(numbers):,} {what}, from {numbers.min():.10g} to {numbers.max():.10g}"
    note(f"{path}: read {span if len(numbers) > 1 else f'one value, {numbers[0]:.10g}'}{skipping(left_out)}")
    if what == "masses":
        _warn_of_total(numbers, table, path)
    if what not in ("DOFs", "ratios") and 1 < len(numbers) <= _MAX_STOREYS:
        warn_of_order(_labels(table, content, len(numbers)), table.remarks, what, path)
    return numbers


def _index_title(table: NumberTable) -> str:
    """The title of the last column with numbers, if both it and they are those of an index."""
    titles, column = header_cells(table.header), table.values.shape[1] - 1 + bool(table.labels)
    title = titles[column] if column < len(titles) else ""
    return title if _INDEX_TITLE.fullmatch(title) and counts_up(table.values[:, -1]) else ""


def _flat(values: Floats, path: Path) -> Floats:
    if values.size == 0 or values.size != max(values.shape, default=1):
        raise InputError(
            f"{path} holds {shape_text(values)} numbers, where a list is needed. Give one row or one column; an index "
            "beside it must count up from 0 or 1."
        )
    return values.flatten()


def _warn_of_total(numbers: Floats, table: NumberTable, path: Path) -> None:
    """A total without a label. Three small whole numbers, such as 1, 2, 3, add up by chance too often to count."""
    if len(numbers) < 3 or (len(numbers) == 3 and numbers.max() < 10):
        return
    totals = [end for end in (0, -1) if _is_sum(numbers[end], np.delete(numbers, end))]
    subtotals, first = [], 0
    for row in range(2, min(len(numbers), 1000)):
        if _is_sum(numbers[row], numbers[first:row]):
            subtotals.append(row)
            first = row + 1
    for row in totals or subtotals[: len(subtotals) > 1]:
        line = table.lines[row if len(table.lines) > 1 else 0]
        warn(
            f"{at_line(path, line)}: {numbers[row]:.10g} is the sum of {'the other' if totals else 'earlier'} masses, "
            "and was read as one more. If it is a total, delete it, and any others"
        )


def _is_sum(total: float, parts: Floats) -> bool:
    """To the rounding of the parts, as a spreadsheet shows them."""
    return len(parts) > 1 and total > parts.max() and abs(total - parts.sum()) <= 3e-3 * total


def _labels(table: NumberTable, text: str, count: int) -> Sequence[str]:
    """A name for each value: from before it, from a header above a single row, or from a remark after it."""
    if len(table.lines) == 1:
        return header_cells(table.header)[-count:]
    lines = text.split("\n")
    return table.labels or [re.sub(r"^[-+.,;\s\d\"]*(?:[eEdD][-+]?\d+)?", "", lines[k - 1]) for k in table.lines]
