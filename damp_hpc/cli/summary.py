"""What `sweep`, `search` and `report` say of a results file."""

from dataclasses import asdict
from typing import Any

from damp_hpc.cli.output import numbers, print_table
from damp_hpc.phrases import counted
from damp_hpc.results.reader import Results, ResultsFile
from damp_hpc.settings import Status


def summary_values(results: ResultsFile, top: int) -> dict[str, Any]:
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


def print_summary(results: ResultsFile, values: dict[str, Any]) -> None:
    if values["best"]:
        sprung = results.plan.coefficients.sprung
        rows = (
            (
                str(rank), ", ".join(best["labels"]), numbers(best["nu"], 6),
                *[numbers(best["spring"][sprung], 6)] * bool(len(sprung)), f"{best['f']:.8g}",
            )
            for rank, best in enumerate(values["best"], 1)
        )  # fmt: skip
        print_table(("rank", "positions", "nu", *["spring"] * bool(len(sprung)), "f"), rows)
    failures = [f"{n:,} {status.name}" for status, n in results.counts.items() if n and status > Status.converged]
    failed = f"{values['failed']:,} failed" + (f" ({', '.join(failures)})" if failures else "")
    if results.rounds is None:
        print(f"{values['done']:,} of {values['total']:,} rows done, {failed}.")
    else:
        total = f"{values['placements']:,.0f}" if values["placements"] < 1e9 else f"{values['placements']:.3g}"
        print(f"Optimised {values['total']:,} of {total} placements, {failed}.")
        advice = " More --rounds may find a better one." * (values["agreeing"] < 2)
        print(
            f"A search does not prove that its best placement is the optimum. {values['agreeing']} of "
            f"{counted(values['rounds'], 'round')} ended at its f.{advice}"
        )
    if values["n_fallback"]:
        print(f"{values['n_fallback']:,} evaluations fell back from {values['engine']} on another engine.")
