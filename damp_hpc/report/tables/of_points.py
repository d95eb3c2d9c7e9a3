"""The table of a parameter study: the best design at each point."""

import math
from collections.abc import Mapping
from dataclasses import replace

from damp_hpc.common.wording import MOST_LISTED
from damp_hpc.report.tables.table import Column, TextTable
from damp_hpc.results.vary.overview import Overview
from damp_hpc.settings import Status
from damp_hpc.study.axes import value_text

MOST_ROWS = 1000


def _listed(cells: list[str]) -> str:
    shown = 2 * MOST_LISTED
    return ", ".join(cells[:shown]) + (f" and {len(cells) - shown} more" if len(cells) > shown else "")


def best_designs(overview: Overview, titles: Mapping[str, str] | None = None) -> TextTable:
    """A row for each of the first `MOST_ROWS` points. A point that has not converged shows its status for f.

    The page gives the `titles` of its numbers, and has the points marked that fail their limits.
    """
    grid, numbers = overview.grid, overview.numbers
    points = range(min(grid.size, MOST_ROWS))
    values = [grid.values(point) for point in points]
    columns = [Column(key, [value_text(own[key]) for own in values], "l") for key in grid.columns]
    columns.append(Column("positions", [_listed(list(overview.labels[point])) for point in points], "l"))
    for name in filter(overview.has, ("nu", "spring", "mass")):
        cells = [_listed([f"{own:.6g}" for own in numbers[name][point] if not math.isnan(own)]) for point in points]
        columns.append(Column(name, cells, "l"))
    status = [Status(own) for own in overview.status[: len(points)].tolist()]
    f = [f"{numbers['f'][point]:.8g}" if status[point] == Status.converged else status[point].name for point in points]
    uses = ["" if math.isnan(own) else f"{own:.4f}" for own in numbers["utilisation"][: len(points)]]
    columns += [Column("f", f), Column("utilisation", uses)]
    if titles:
        columns = [replace(own, heading=titles.get(own.heading, own.heading)) for own in columns]
        columns.append(Column("", ["fails" if own > 1 else "" for own in numbers["utilisation"][: len(points)]], "l"))
    return TextTable.of_columns(*columns, total=grid.size)


def tally(overview: Overview) -> str:
    """How many points have each status, in a sentence."""
    counts = {overview.name_of(status): int((overview.status == status).sum()) for status in Status}
    each = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count)
    return f"{overview.grid.size:,} {'point' if overview.grid.size == 1 else 'points'}: {each}."
