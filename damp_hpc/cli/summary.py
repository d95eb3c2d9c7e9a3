"""What `sweep`, `search` and `report` say of a results file."""

from typing import Any

import numpy as np

from damp_hpc.cli.design_tables import json_values, print_verdict
from damp_hpc.cli.output import numbers, print_table
from damp_hpc.common.phrases import counted
from damp_hpc.common.wording import MOST_LISTED, moved_places
from damp_hpc.report.tables.of_run import utilisations
from damp_hpc.results.reader import Results, ResultsFile
from damp_hpc.results.summaries.alternatives import alternatives
from damp_hpc.settings import Status


def summary_values(results: ResultsFile, top: int) -> dict[str, Any]:
    """The JSON keys that describe a results file, with its `top` best designs. `as_json` spells those out."""
    rows, settings = Results(results), results.plan.settings
    values = {
        "total": rows.total,
        "done": rows.done,
        "failed": rows.failed,
        "best": results.best(top),
        "method": settings.method,
        "engine": settings.engine,
        "n_fallback": sum(int(results.read("n_fallback", piece).sum()) for piece in results.blocks()),
    }
    searched = ("placements", "rounds", "agreeing", "by_count") if results.rounds else ()
    values |= {"infeasible": rows.infeasible} if results.plan.cases else {}
    return values | {key: getattr(rows, key) for key in searched}


def as_json(values: dict[str, Any]) -> dict[str, Any]:
    return values | {"best": list(map(json_values, values["best"]))}


def _print_ranking(results: ResultsFile, top: int) -> None:
    """Placements of many dampers are given by how they differ from the first, and without their coefficients."""
    listed = alternatives(results, top)
    best = [own.design for own in listed]
    labels, variables = [own.labels for own in best], results.plan.variables
    columns = {"rank": [str(rank + 1) for rank in range(len(best))], "positions": list(map(", ".join, labels))}
    if len(labels[0]) > MOST_LISTED:
        columns["positions"] = moved_places(labels, [own.nu[variables.group] for own in best])
    else:
        columns["C" if results.plan.nonlinear else "nu"] = [numbers(own.nu, 6) for own in best]
        if len(sprung := variables.sprung):
            columns["spring"] = [numbers(own.spring[sprung], 6) for own in best]
        if len(variables.weighed):
            columns["mass"] = [numbers(own.mass[variables.weighed], 6) for own in best]
    columns["f"] = [f"{own.f:.8g}" if own.status == "converged" else own.status for own in best]
    if not np.isnan(uses := utilisations(results, best)).all():
        columns["utilisation"] = [f"{own:.4f}" for own in uses]
    print_table(list(columns), zip(*columns.values(), strict=True))
    if any(own.stands_for_more for own in listed):
        symbol = best[0].captions.symbol
        print(f"Placements that differ only in where a damper with {symbol} = 0 stands are listed once.")


def _failures(counts: dict[Status, int]) -> str:
    """An infeasible row is an answer, so it is named apart from those that have none."""
    failed = {status: n for status, n in counts.items() if n and status > Status.converged}
    infeasible = failed.pop(Status.infeasible, 0)
    said = [f"{infeasible:,} cannot meet the limits"] if infeasible else []
    if failed:
        kinds = ", ".join(f"{n:,} {status.name}" for status, n in failed.items())
        said.append(f"{sum(failed.values()):,} failed ({kinds})")
    return ", ".join(said) or "0 failed"


def print_summary(results: ResultsFile, values: dict[str, Any]) -> None:
    """Print the result of `summary_values`: the best placements, and how much of the run is done."""
    if values["best"]:
        print_verdict(values["best"][0])
        _print_ranking(results, len(values["best"]))
    failed = _failures(results.counts)
    if results.rounds is None:
        print(f"{values['done']:,} of {values['total']:,} rows done, {failed}.")
    else:
        total = f"{values['placements']:,.0f}" if values["placements"] < 1e9 else f"{values['placements']:.3g}"
        print(f"Optimised {values['total']:,} of {total} placements, {failed}.")
        advice = " More --rounds may find a better one." if values["agreeing"] < 2 else ""
        print(
            "A search does not prove that no placement meets the limits. More --rounds may find one that does."
            if values["best"] and values["best"][0].status == "infeasible"
            else f"A search does not prove that its best placement is the optimum. {values['agreeing']} of "
            f"{counted(values['rounds'], 'round')} ended at its f.{advice}"
        )
    if values["n_fallback"]:
        print(f"{values['n_fallback']:,} evaluations fell back from {values['engine']} on another engine.")
