"""What `sweep` and `report` both say of a results file."""

from dataclasses import asdict
from typing import Any

from damp_hpc.cli.output import numbers, print_table
from damp_hpc.results.reader import Results, ResultsFile
from damp_hpc.settings import Status


def summary_values(results: ResultsFile, top: int) -> dict[str, Any]:
    rows, settings = Results(results), results.plan.settings
    return {
        "total": rows.total,
        "done": rows.done,
        "failed": rows.failed,
        "best": [asdict(placement) for placement in results.best(top)],
        "method": settings.method,
        "engine": settings.engine,
        "n_fallback": sum(int(results.read("n_fallback", piece).sum()) for piece in results.blocks()),
    }


def print_summary(results: ResultsFile, values: dict[str, Any]) -> None:
    if values["best"]:
        rows = (
            (str(rank), ", ".join(best["labels"]), numbers(best["nu"], 6), f"{best['f']:.8g}")
            for rank, best in enumerate(values["best"], 1)
        )
        print_table(("rank", "positions", "nu", "f"), rows)
    failures = [f"{n:,} {status.name}" for status, n in results.counts.items() if n and status > Status.converged]
    failed = f"{values['failed']:,} failed" + (f" ({', '.join(failures)})" if failures else "")
    print(f"{values['done']:,} of {values['total']:,} rows done, {failed}.")
    if values["n_fallback"]:
        print(f"{values['n_fallback']:,} evaluations fell back from {values['engine']} on another engine.")
