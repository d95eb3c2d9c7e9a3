"""The tables about the other rows of a sweep or a search."""

import numpy as np

from damp_hpc.analysis.design import Design
from damp_hpc.analysis.sites import Sites
from damp_hpc.common.wording import (
    MOST_LISTED,
    NEVER_RESTS,
    change,
    criterion,
    moved_places,
    number,
    numbers,
    part,
)
from damp_hpc.report.tables.table import Column, TextTable
from damp_hpc.results.reader import RankedDesign, ResultsFile
from damp_hpc.results.summaries.alternatives import alternatives
from damp_hpc.results.summaries.mirrors import mirror_images
from damp_hpc.results.summaries.solver_work import SolverWork, start_label, starts_of
from damp_hpc.settings import Status

_MOST_STARTS = 50


def ranking(results: ResultsFile, best: Design, top: int) -> TextTable:
    """The `top` best placements that really differ, and how far each one's f is above the best."""
    listed, group, tuned = alternatives(results, top), best.variables.group, best.variables.tuned
    found = [own.design for own in listed]
    if len(group) > MOST_LISTED:
        moves = moved_places([own.labels for own in found], [own.nu[group] for own in found])[1:]
        design = [Column("Places", ["As in the schedule", *moves], "l")]
    else:
        sites = [
            Sites(results.plan.outline, results.plan.candidates.places, results.placement(placement.row))
            for placement in found
        ]
        symbol, quantity = ("C", "power law") if best.nonlinear else ("ν", "coefficient")
        nu, springs = ([getattr(placement, name)[group] for placement in found] for name in ("nu", "spring"))
        design = [
            Column("Places", [", ".join(placement.labels) for placement in found], "l"),
            _of_each(symbol, nu, [own.units(quantity) for own in sites]),
            _of_each(
                "Springs",
                [own[tuned] for own in springs],
                [np.array(own.units("stiffness"))[tuned].tolist() for own in sites],
            ),
        ]
    notes = [
        ("" if image is None else f"Mirror image of {image + 1}. ")
        + ("" if results.value("strict_minimum", placement.row) or not best.plan.smooth else "Not a strict minimum.")
        + ("Cannot meet the limits." if placement.status == "infeasible" else "")
        + (f" Its dampers with {best.captions.symbol} = 0 could stand elsewhere." if more else "")
        for (placement, more), image in zip(listed, mirror_images(results, found), strict=True)
    ]
    return TextTable.of_columns(
        Column("Rank", [str(rank + 1) for rank in range(len(found))]),
        *design,
        Column(f"f ({best.captions.f_unit})", [criterion(placement.f) for placement in found]),
        Column("Above the best", ["", *(change(own.f, best.f) if own.f < np.inf else "" for own in found[1:])]),
        Column("Utilisation", [f"{own:.4f}" if own >= 0 else "" for own in utilisations(results, found)]),
        Column("", [note.strip() for note in notes], "l"),
    )


def utilisations(results: ResultsFile, designs: list[RankedDesign]) -> list[float]:
    """As the file has them. They are NaN without limits."""
    return [float(results.utilisations(slice(own.row, own.row + 1))[0]) for own in designs]


def _of_each(name: str, values: list[np.ndarray], units: list[list[str]]) -> Column:
    """A column with several values in each cell. Their unit goes in the heading if all share one."""
    if len(shared := {unit for own in units for unit in own}) == 1:
        return Column(f"{name} ({shared.pop()})", list(map(numbers, values)), "l")
    rows = (zip(*row, strict=True) for row in zip(values, units, strict=True))
    return Column(name, ["; ".join(f"{number(value)} {unit}" for value, unit in row) for row in rows], "l")


def starts(results: ResultsFile, work: SolverWork) -> TextTable:
    """The solver's work and success from each start."""
    rows = [
        [
            str(i + 1), start_label(start), f"{work.done[i]:,}", f"{work.converged[i]:,}", f"{work.lowest[i]:,}",
            number(work.evaluations[i], 3), number(work.decompositions[i], 3),
        ]
        for i, start in enumerate(starts_of(results)[:_MOST_STARTS])
    ]  # fmt: skip
    counts = ["Rows done", "Converged", "At the lowest minimum", "Mean evaluations", "Mean eigendecompositions"]
    return TextTable("rlrrrrr", ["Start", "C(0)" if results.plan.nonlinear else "ν(0)", *counts], rows, results.starts)


def splits(results: ResultsFile, best: Design, work: SolverWork) -> TextTable:
    """The placements whose starts ended at the most different minima."""
    rows = []
    for split in work.widest:
        f, other = (float(results.value("f", row)) for row in (split.lowest, split.other))
        lowest_nu, other_nu = (numbers(results.value("nu", row)) for row in (split.lowest, split.other))
        rows.append([_positions(results, split.lowest), criterion(f), lowest_nu, change(other, f), other_nu])
    at = f"at {best.captions.symbol}"
    headings = ["Places", f"Lowest f ({best.captions.f_unit})", at, "Highest minimum", at]
    return TextTable("lrlrl", headings, rows, work.split)


def failures(results: ResultsFile) -> TextTable:
    """The rows that failed, by status, with advice."""
    counts = results.counts
    done = len(results.status) - counts[Status.pending]
    rows = [
        [
            NEVER_RESTS if status == Status.unstable else status.name, f"{counts[status]:,}",
            part(counts[status] / done), _positions(results, int(np.argmax(results.status == status))), status.advice,
        ]
        for status in Status
        if counts[status] and status.advice
    ]  # fmt: skip
    return TextTable("lrrll", ["Status", "Rows", "Of those done", "First at", "Meaning"], rows)


def _positions(results: ResultsFile, row: int) -> str:
    return ", ".join(results.plan.candidates.places.labels(results.placement(row)))
