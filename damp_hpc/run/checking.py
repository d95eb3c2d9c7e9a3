"""The check of a run's best placements, and its record in the results file."""

from dataclasses import replace

import numpy as np

from damp_hpc.analysis.cautions import cautions
from damp_hpc.analysis.verification import Look, Verification
from damp_hpc.common.phrases import counted
from damp_hpc.problem.problem import Problem
from damp_hpc.results.layout import CHECKED
from damp_hpc.results.reader import RankedDesign, RankedRows, ResultsFile
from damp_hpc.results.writer import Writer
from damp_hpc.settings import Status


def stored_check(results: ResultsFile) -> Verification | None:
    """The check in the file, if it is of today's best placements."""
    with results.opened() as file:
        stored = {name: dataset[()][file["check/row"][()] >= 0] for name, dataset in file["check"].items()}
    best = results.best(CHECKED)[: len(stored["row"])]
    if not best or stored["row"].tolist() != [design.row for design in best]:
        return None
    stored["engine"] = np.char.decode(stored["engine"])
    columns = [stored[name].tolist() for name in Look._fields if name in stored]  # an older format lacks the last two
    return Verification(best, [Look(*own) for own in zip(*columns, strict=True)])


def check_best(results: ResultsFile, problem: Problem | None = None) -> Verification:
    """The stored check, or else a new one. `problem` is as in `Verification.of`."""
    return check_rows_of(results, problem, stored_check(results))


def check_rows_of(results: RankedRows, problem: Problem | None, known: Verification | None = None) -> Verification:
    """The check of the best of these rows, with the doubts that the others raise. A `known` one is not repeated."""
    best = results.best(CHECKED)
    fell_back = [bool(results.value("n_fallback", design.row)) for design in best]
    check = known or Verification.of(best, fell_back, problem)
    return replace(check, doubts=_unconverged_below(results, best[0]) + cautions(best[0])) if best else check


def store_check(results: ResultsFile, check: Verification) -> None:
    rows = [design.row for design in results.best(CHECKED)[: len(check.designs)]]
    arrays = {"row": rows} | {name: [getattr(look, name) for look in check.looks] for name in Look._fields}
    with Writer(results) as writer:
        writer.store_check({name: np.array(values) for name, values in arrays.items()})


def _unconverged_below(results: RankedRows, best: RankedDesign) -> tuple[str, ...]:
    limit = best.f * (1 - results.plan.settings.f_tolerance)
    lower = (
        (results.status[rows] > Status.converged)
        & (results.read("f", rows) < limit)
        & ~(results.utilisations(rows) > 1)
        for rows in results.blocks()
    )
    below = int(sum(map(np.count_nonzero, lower)))
    text = f"{counted(below, 'row')} did not converge but reached a lower f than the best that did"
    return (f"{text}, so a better design exists",) if below else ()
