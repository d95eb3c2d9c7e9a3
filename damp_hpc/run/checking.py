"""The check of a run's best placements, and its record in the results file."""

from dataclasses import replace

import numpy as np

from damp_hpc.analysis.verification import Verification
from damp_hpc.common.phrases import counted
from damp_hpc.results.layout import CHECKED
from damp_hpc.results.reader import RankedDesign, ResultsFile
from damp_hpc.results.writer import Writer
from damp_hpc.settings import Status


def stored_check(results: ResultsFile) -> Verification | None:
    """The check in the file, if it is of today's best placements."""
    with results.opened() as file:
        stored = {name: dataset[()][file["check/row"][()] >= 0] for name, dataset in file["check"].items()}
    best = results.best(CHECKED)[: len(stored["row"])]
    if not best or stored["row"].tolist() != [design.row for design in best]:
        return None
    return Verification(best, stored["f"], [name.decode() for name in stored["engine"]], stored["truncation_error"])


def check_best(results: ResultsFile) -> Verification:
    """The stored check, or else a new one."""
    best = results.best(CHECKED)
    fell_back = [bool(results.value("n_fallback", design.row)) for design in best]
    check = stored_check(results) or Verification.of(best, fell_back)
    return replace(check, doubts=_unconverged_below(results, best[0])) if best else check


def store_check(results: ResultsFile, check: Verification) -> None:
    rows = [design.row for design in results.best(CHECKED)[: len(check.designs)]]
    arrays = {"row": rows, "f": check.f, "engine": check.engine, "truncation_error": check.truncation_error}
    with Writer(results) as writer:
        writer.store_check({name: np.array(values) for name, values in arrays.items()})


def _unconverged_below(results: ResultsFile, best: RankedDesign) -> tuple[str, ...]:
    limit = best.f * (1 - results.plan.settings.f_tolerance)
    lower = ((results.status[rows] > Status.converged) & (results.read("f", rows) < limit) for rows in results.blocks())
    below = int(sum(map(np.count_nonzero, lower)))
    text = f"{counted(below, 'row')} did not converge but reached a lower f than the best that did"
    return (f"{text}, so a better design exists",) if below else ()
