"""A table as the templates take it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.arrays import Bools, Floats
from damp_hpc.common.wording import number


def cells_where(shown: Bools | bool, values: Floats) -> list[str]:
    """The numbers as cells, which are empty where they are not `shown`."""
    return [number(value) if on else "" for on, value in zip(np.broadcast_to(shown, len(values)), values, strict=True)]


@dataclass(frozen=True)
class TextTable:
    """Rows of text. `total` also counts the rows that were left out.

    `align` has a letter for each column: l for text, n for text that must not wrap, and r for numbers.
    """

    align: str
    headings: list[str]
    rows: list[list[str]]
    total: int = 0

    @classmethod
    def of_columns(cls, *columns: "Column", total: int = 0) -> "TextTable":
        """A column whose cells are all empty is left out."""
        kept = [column for column in columns if any(column.cells)]
        rows = [list(row) for row in zip(*(column.cells for column in kept), strict=True)]
        return cls("".join(column.align for column in kept), [column.heading for column in kept], rows, total)


@dataclass(frozen=True)
class Column:
    """A heading and its cells. `align` is as in `TextTable`."""

    heading: str
    cells: Sequence[str]
    align: str = "r"

    @classmethod
    def measured(cls, name: str, cells: Sequence[str], units: Sequence[str]) -> "Column":
        """The unit goes in the heading if the cells that are filled share one, and otherwise in each cell."""
        if len(shared := {unit for cell, unit in zip(cells, units, strict=True) if cell}) == 1:
            return cls(f"{name} ({shared.pop()})", cells)
        return cls(name, [cell and f"{cell} {unit}" for cell, unit in zip(cells, units, strict=True)])
