"""What `sweep`, `search` and `report` say of a results file."""

from dataclasses import asdict
from typing import Any

from damp_hpc.cli.output import numbers, print_table
from damp_hpc.common.phrases import counted
from damp_hpc.common.wording import MOST_LISTED, moved_places
from damp_hpc.problem.variables import Variables
from damp_hpc.results.reader import Results, ResultsFile
from damp_hpc.settings import Status


def summary_values(results: ResultsFile, top: int) -> dict[str, Any]:
    """The JSON keys that describe a results file, with its `top` best placements."""
    rows, settings = Results(results), results.plan.settings
    values = {
        "total": rows.total,
        "done": rows.done,
        "failed": rows.failed,
        "best": [asdict(placement) for placement in results.best(top)],
        "method": settings.method,
        "engine": settings.engine,
        "n_fallback": sum(int(results.read("n_fallback", piece).sum()) for piece in results.blocks()),
    }
    searched = ("placements", "rounds", "agreeing", "by_count") if results.rounds else ()
    return values | {key: getattr(rows, key) for key in searched}


def _print_ranking(best: list[dict[str, Any]], variables: Variables) -> None:
    """Placements of many dampers are given by how they differ from the first, and without their coefficients."""
    labels = [own["labels"] for own in best]
    columns = {"rank": [str(rank + 1) for rank in range(len(best))], "positions": list(map(", ".join, labels))}
    if len(labels[0]) > MOST_LISTED:
        columns["positions"] = moved_places(labels, [own["nu"][variables.group] for own in best])
    else:
        columns["nu"] = [numbers(own["nu"], 6) for own in best]
        if len(sprung := variables.sprung):
            columns["spring"] = [numbers(own["spring"][sprung], 6) for own in best]
    columns["f"] = [f"{own['f']:.8g}" for own in best]
    print_table(list(columns), zip(*columns.values(), strict=True))


def print_summary(results: ResultsFile, values: dict[str, Any]) -> None:
    """Print the result of `summary_values`: the best placements, and how much of the run is done."""
    if values["best"]:
        _print_ranking(values["best"], results.plan.variables)
    failures = [f"{n:,} {status.name}" for status, n in results.counts.items() if n and status > Status.converged]
    failed = f"{values['failed']:,} failed" + (f" ({', '.join(failures)})" if failures else "")
    if results.rounds is None:
        print(f"{values['done']:,} of {values['total']:,} rows done, {failed}.")
    else:
        total = f"{values['placements']:,.0f}" if values["placements"] < 1e9 else f"{values['placements']:.3g}"
        print(f"Optimised {values['total']:,} of {total} placements, {failed}.")
        advice = " More --rounds may find a better one." if values["agreeing"] < 2 else ""
        print(
            f"A search does not prove that its best placement is the optimum. {values['agreeing']} of "
            f"{counted(values['rounds'], 'round')} ended at its f.{advice}"
        )
    if values["n_fallback"]:
        print(f"{values['n_fallback']:,} evaluations fell back from {values['engine']} on another engine.")
