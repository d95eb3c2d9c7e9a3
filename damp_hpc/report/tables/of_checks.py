"""The tables of a design's checks and of its cases."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from damp_hpc.analysis.checks import Check, checks_of
from damp_hpc.analysis.design import Design, log_decrement
from damp_hpc.analysis.readings import largest_utilisation, worst_place
from damp_hpc.common.wording import number
from damp_hpc.report.tables.table import Column, TextTable, cells_where

# With more checks than this, each response shows only its worst few.
_ALL_LISTED, _WORST_LISTED = 16, 6
_MOST_CASES = 200


def checks(design: Design, brief: bool = False, most: int = _ALL_LISTED) -> TextTable:
    """A row for each response at each place, in the case that governs there; beyond the `most`, for the worst.

    The terminal's is `brief`: its places are labels, it does not say what a value measures, and it has no decrements.
    """
    every = listed = checks_of(design, in_words=not brief)
    if len(every) > most:
        listed, seen, each = [], Counter[tuple[bool, int]](), most * _WORST_LISTED // _ALL_LISTED
        for own in sorted(every, key=lambda own: (own.only_checked, own.response, -own.severity)):
            seen[own.only_checked, own.response] += 1
            listed += [own] if seen[own.only_checked, own.response] <= each else []

    def decrements(heading: str, ratios: list[float]) -> Column:
        damping = [design.responses[own.response].read.quantity == "damping-ratio" and not brief for own in listed]
        return Column(
            heading, cells_where(np.logical_and(np.isfinite(ratios), damping), log_decrement(np.array(ratios)))
        )

    def column(heading: str, values: list[float]) -> Column:
        return Column(
            heading, ["" if math.isnan(value) else own.shown(value) for own, value in zip(listed, values, strict=True)]
        )

    return TextTable.of_columns(
        Column("Check", [own.name for own in listed], "l"),
        Column("Place", [own.place for own in listed], "n"),
        Column("Value", ["" if brief else "; before: ".join(own.measures) for own in listed], "l"),
        column("Before", [own.before for own in listed]),
        Column("After", [own.shown(own.value) for own in listed]),
        Column("Over the records", [_spread(own, brief) for own in listed]),
        column("Limit", [own.limit for own in listed]),
        decrements("Log decrement", [own.value for own in listed]),
        decrements("Least decrement", [own.limit for own in listed]),
        Column("Utilisation", ["" if math.isnan(own.limit) else _utilisation(own.utilisation) for own in listed]),
        Column("Governing case", [own.case + (" (check load)" if own.only_checked else "") for own in listed], "l"),
        Column("", ["fails" if own.utilisation > 1 else "" for own in listed], "l"),
        total=len(every),
    )


def cases(design: Design) -> TextTable:
    """A row for each case, with its largest utilisation; or without limits, each response's worst value."""
    every = checks_of(design, in_words=True)
    first = {own.response: own for own in reversed(every)}
    rows, columns = design.cases[:_MOST_CASES], []
    for index, check in sorted(first.items()):
        response, cells = design.responses[index], []
        places = [own for own in every if own.response == index and own.only_checked == check.only_checked]
        for values in (case.values[index] for case in rows):
            if values is None:
                cells.append("")
                continue
            at = worst_place(response, values)
            cells.append(f"{places[at].shown(values[at])} ({places[at].place})")
        columns.append(Column(check.name, cells))
    uses = [largest_utilisation([replace(case, check=False)], design.responses) for case in rows]
    return TextTable.of_columns(
        Column("Case", [case.label + (" (check load)" if case.check else "") for case in rows], "l"),
        *columns,
        Column("Utilisation", ["" if own is None else _utilisation(own) for own in uses]),
        Column("", ["fails" if (own or 0) > 1 else "" for own in uses], "l"),
        total=len(design.cases),
    )


def _spread(check: Check, brief: bool) -> str:
    """The page has less room than a terminal, so there the unit is given once."""
    if check.spread is None:
        return ""
    low, high = map(check.shown, check.spread)
    return f"{low if brief else low.split()[0]} to {high}"


def _utilisation(value: float) -> str:
    """One that fails never reads as 1."""
    return f"{max(value, 1.001) if value > 1 else value:.3f}" if value < 1000 else number(value)
