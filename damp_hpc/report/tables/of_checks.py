"""The table of a design's checks."""

import math
from collections import Counter

from damp_hpc.analysis.checks import Check, checks_of
from damp_hpc.analysis.design import Design
from damp_hpc.common.wording import number
from damp_hpc.report.tables.table import Column, TextTable

# With more checks than this, each response shows only its worst few.
_ALL_LISTED, _WORST_LISTED = 30, 6


def checks(design: Design) -> TextTable:
    """A row for each response at each place, in the case that governs there."""
    every = listed = checks_of(design)
    if len(every) > _ALL_LISTED:
        listed, seen = [], Counter[tuple[bool, int]]()
        for own in sorted(every, key=lambda own: (own.only_checked, own.response, -_severity(own))):
            seen[own.only_checked, own.response] += 1
            listed += [own] if seen[own.only_checked, own.response] <= _WORST_LISTED else []

    def column(heading: str, values: list[float]) -> Column:
        return Column(
            heading, ["" if math.isnan(value) else own.shown(value) for own, value in zip(listed, values, strict=True)]
        )

    return TextTable.of_columns(
        Column("Check", [own.name for own in listed], "l"),
        Column("Place", [own.place for own in listed], "n"),
        column("Before", [own.before for own in listed]),
        Column("After", [own.shown(own.value) for own in listed]),
        Column("Over the records", [" to ".join(map(own.shown, own.spread or ())) for own in listed]),
        column("Limit", [own.limit for own in listed]),
        Column("Utilisation", ["" if math.isnan(own.limit) else _utilisation(own.utilisation) for own in listed]),
        Column("Governing case", [own.case + (" (check load)" if own.only_checked else "") for own in listed], "l"),
        Column("", ["fails" if own.utilisation > 1 else "" for own in listed], "l"),
        total=len(every),
    )


def _severity(check: Check) -> float:
    return check.value if math.isnan(check.limit) else check.utilisation


def _utilisation(value: float) -> str:
    """One that fails never reads as 1."""
    return f"{max(value, 1.001) if value > 1 else value:.3f}" if value < 1000 else number(value)
