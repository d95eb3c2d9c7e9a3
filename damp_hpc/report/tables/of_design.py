"""The tables about the recommended design."""

from typing import TYPE_CHECKING

import numpy as np

from damp_hpc.analysis.design import Design, log_decrement
from damp_hpc.analysis.variations import DETUNINGS, BudgetCurve, Variations
from damp_hpc.common.wording import change, criterion, number, percent
from damp_hpc.report.tables.table import Column, TextTable, cells_where

if TYPE_CHECKING:
    from damp_hpc.analysis.frequency_response import FrequencyResponse

# The rows of a long table that are shown at once. The others are folded away.
FIRST_ROWS = 8


def modes(best: Design) -> TextTable:
    """Each chosen mode's frequency, and its damping ratio and logarithmic decrement before and after."""
    (before, after), decrements = best.ratios, log_decrement(best.ratios)
    return TextTable.of_columns(
        Column("Mode", [str(mode + 1) for mode in best.model.chosen]),
        Column(f"Frequency ({best.captions.frequency_unit})", cells_where(True, best.hz)),
        Column("Before", list(map(percent, before))),
        Column("After", list(map(percent, after))),
        Column("Log decrement before", [number(own, 3) for own in decrements[0]]),
        Column("Log decrement after", [number(own, 3) for own in decrements[1]]),
        Column("", ["overdamped" if over else "" for over in best.made_overdamped], "l"),
    )


def responses(best: Design) -> TextTable:
    """The RMS responses before and after: in the study's order, or from the largest if there are many."""
    assert best.load is not None
    weights, labels = best.load.responses.weights, best.captions.responses.in_words()
    order = np.argsort(-best.rms_both[1] * (len(labels) > FIRST_ROWS), kind="stable")
    before, after = best.rms_both[:, order]
    units = [best.captions.responses.unit(best.load.responses.quantity, int(site)) for site in order]
    return TextTable.of_columns(
        Column("Place", [labels[site] for site in order], "l"),
        Column("Weight", cells_where(bool((weights != 1).any()), weights[order])),
        Column.measured("Before", cells_where(True, before), units),
        Column.measured("After", cells_where(True, after), units),
        Column("Change", [change(new, old) if old < np.inf else "" for old, new in zip(before, after, strict=True)]),
    )


def peaks(best: Design, curves: "list[FrequencyResponse]") -> TextTable:
    """The highest peak of each frequency response within its load's band, before and after."""
    rows = [
        (own, when, curve.peak, scenario)
        for own in curves
        for when, named in (("Before", {"": own.before}), ("After", own.after))
        for scenario, curve in named.items()
        if when == "Before" or curve is own.highest
    ]
    places = {own.response: best.captions.sites_of(best.responses[own.response]).in_words() for own in curves}
    amplitudes = [number(peak.amplitude * (100 if own.unit == "fraction" else 1)) for own, _, peak, _ in rows]
    return TextTable.of_columns(
        Column("Highest peak", [", ".join(filter(None, [when, scenario])) for _, when, _, scenario in rows], "l"),
        Column("Response", [own.name if len(curves) > 1 else "" for own, *_ in rows], "l"),
        Column("Load", [own.load if len(curves) > 1 else "" for own, *_ in rows], "l"),
        Column.measured("Amplitude", amplitudes, [own.unit.replace("fraction", "%") for own, *_ in rows]),
        Column(f"Frequency ({best.captions.frequency_unit})", [number(peak.hz) for _, _, peak, _ in rows]),
        Column("Place", [places[own.response][peak.place] for own, _, peak, _ in rows], "l"),
    )


def budgets(best: Design, curve: BudgetCurve) -> TextTable:
    """f against the budget."""
    unit = best.sites.unit("coefficient")
    return TextTable.of_columns(
        Column(f"Budget ({unit})", cells_where(True, curve.total)),
        Column(f"Used ({unit})", cells_where(True, curve.used)),
        Column(f"f ({best.captions.f_unit})", list(map(criterion, curve.f))),
        Column("Change in f", [change(f, best.f) for f in curve.f]),
    )


def detuning(variations: Variations) -> TextTable:
    """What the design achieves if the structure's frequencies are 5 % off."""
    best = variations.best
    designs = [variations.detuned[int(np.abs(DETUNINGS - factor).argmin())] for factor in (0.95, 1, 1.05)]
    columns = [
        Column("The structure's frequencies", ["5 % lower", "as modelled", "5 % higher"], "l"),
        Column(f"f ({best.captions.f_unit})", [criterion(design.f) for design in designs]),
        Column("Against no dampers", [change(design.f, design.f_before) for design in designs]),
        Column("Against a retuned design", [change(design.f, variations.retuned(design)) for design in designs]),
        Column(f"Damping ratio of mode {best.model.chosen[0] + 1}", [percent(d.damping_ratios[0]) for d in designs]),
    ]
    if best.load:
        largest = [number(design.rms.max()) for design in designs if design.rms is not None]
        columns.append(Column(f"Largest RMS {best.captions.response_name} ({best.captions.response_unit})", largest))
    return TextTable.of_columns(*columns)


def scalings(variations: Variations) -> TextTable:
    """The change in f when a coefficient is a quarter, half, twice or four times its optimum."""
    shown, f = [int(np.abs(variations.factors - factor).argmin()) for factor in (0.25, 0.5, 2, 4)], variations.best.f
    rows = [
        [scaling.name, *(change(scaling.f[i], f) + ("" if scaling.allowed[i] else " *") for i in shown)]
        for scaling in variations.scalings
    ]
    return TextTable("lrrrr", ["Change in f when ν of", "is quartered", "halved", "doubled", "quadrupled"], rows)
