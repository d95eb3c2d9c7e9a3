"""The page's tables, as text."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.report.design import Design
from damp_hpc.report.effort import Effort, start_label
from damp_hpc.report.geometry import Sites, mirror_images, time_unit
from damp_hpc.report.wording import change, number, numbers, percent
from damp_hpc.results.reader import ResultsFile
from damp_hpc.settings import Status

_MOST_MODES, _MOST_STARTS = 200, 50


@dataclass(frozen=True)
class Table:
    """`align` has a letter for each column: l for text, r for numbers. `total` counts rows that were left out too."""

    align: str
    headings: list[str]
    rows: list[list[str]]
    total: int = 0


def dampers(design: Design) -> Table:
    sites, coefficients, rows = design.sites, design.coefficients, []
    for damper, (i, nu) in enumerate(zip(coefficients.group.tolist(), design.nu, strict=True)):
        lower, upper = coefficients.lower[i], coefficients.upper[i]
        notes = {
            "Set by its bounds.": lower == upper,
            "Best left out: it does not help here.": nu == 0 < upper,
            "On its lower bound.": 0 < nu == lower < upper,
            "On its upper bound.": lower < upper == nu,
            f"One coefficient for {design.sharing(i)}.": np.count_nonzero(coefficients.group == i) > 1,
        }
        value, remarks = f"{number(nu, 5)} {sites.unit(damper)}", " ".join(text for text in notes if notes[text])
        rows.append([design.names[damper], sites.label(damper), sites.describe(damper), value, remarks])
    return Table("lllrl", ["Damper", "Position", "Acts between", "Coefficient ν", ""], rows)


def ranking(results: ResultsFile, top: int) -> Table:
    header, best, rows = results.header, results.best(top), []
    group = header.plan.coefficients.group
    units = [Sites.of_row(results, placement.row).units() for placement in best]
    mixed = len({unit for own in units for unit in own}) > 1
    for i, (placement, image) in enumerate(zip(best, mirror_images(results, best), strict=True)):
        nu = [number(value) + f" {unit}" * mixed for value, unit in zip(placement.nu[group], units[i], strict=True)]
        notes = [] if image is None else [f"Mirror image of {image + 1}."]
        if not results.value("strict_minimum", placement.row):
            notes.append("Not a strict minimum.")
        f, above = number(placement.f, 6), change(placement.f, best[0].f) if i else ""
        rows.append([str(i + 1), ", ".join(placement.labels), "; ".join(nu), f, above, " ".join(notes)])
    heading = "ν of each damper" + f" ({units[0][0]})" * (not mixed)
    return Table("rllrrl", ["Rank", "Positions", heading, f"f ({time_unit(header)})", "Above the best", ""], rows)


def modes(design: Design) -> Table:
    chosen, (before, after), over = design.model.chosen, design.ratios, design.made_overdamped
    hz = design.model.omega[chosen] / (2 * np.pi)
    rows = [
        [
            str(chosen[i] + 1),
            number(hz[i], 5),
            number(before[i]),
            number(after[i]),
            "Becomes overdamped." * int(over[i]),
        ]
        for i in range(min(len(chosen), _MOST_MODES))
    ]
    frequency = f"Undamped frequency ({'Hz' if design.time_unit == 's' else 'cycles per unit of time'})"
    return Table("rrrrl", ["Mode", frequency, "ζ before", "ζ after", ""], rows, len(chosen))


def scalings(design: Design) -> Table:
    shown = [int(np.abs(design.factors - factor).argmin()) for factor in (0.25, 0.5, 2, 4)]
    rows = [
        [scaling.name, *(change(scaling.f[i], design.f) + " (out of bounds)" * (not scaling.allowed[i]) for i in shown)]
        for scaling in design.scalings
    ]
    return Table(
        "lrrrr", ["Change in f when the coefficient of", "is quartered", "halved", "doubled", "quadrupled"], rows
    )


def starts(results: ResultsFile, effort: Effort) -> Table:
    rows = [
        [
            str(i + 1), start_label(start), f"{effort.done[i]:,}", f"{effort.converged[i]:,}", f"{effort.lowest[i]:,}",
            number(effort.evaluations[i], 3), number(effort.decompositions[i], 3),
        ]
        for i, start in enumerate(results.plan.starts[:_MOST_STARTS])
    ]  # fmt: skip
    counts = ["Rows done", "Converged", "At the lowest minimum", "Mean evaluations", "Mean eigendecompositions"]
    return Table("rlrrrrr", ["Start", "ν(0)", *counts], rows, len(results.plan.starts))


def splits(results: ResultsFile, effort: Effort) -> Table:
    rows = []
    for split in effort.widest:
        f, other = (float(results.value("f", row)) for row in (split.lowest, split.other))
        lowest_nu, other_nu = (numbers(results.value("nu", row)) for row in (split.lowest, split.other))
        rows.append([_positions(results, split.lowest), number(f, 6), lowest_nu, change(other, f), other_nu])
    headings = ["Positions", f"Lowest f ({time_unit(results.header)})", "at ν", "Highest minimum", "at ν"]
    return Table("lrlrl", headings, rows, effort.split)


def failures(results: ResultsFile) -> Table:
    counts = results.counts
    done = len(results.status) - counts[Status.pending]
    rows = [
        [
            status.name, f"{counts[status]:,}", percent(counts[status] / done),
            _positions(results, int(np.argmax(results.status == status))), status.advice,
        ]
        for status in Status
        if counts[status] and status.advice
    ]  # fmt: skip
    return Table("lrrll", ["Status", "Rows", "Of those done", "First at", "Meaning"], rows)


def _positions(results: ResultsFile, row: int) -> str:
    return ", ".join(Sites.of_row(results, row).labels())
