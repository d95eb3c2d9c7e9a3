"""What the commands print and write of a study with `[vary]`."""

from argparse import Namespace
from collections.abc import Iterable
from typing import Any

from damp_hpc.cli.design_files import print_files
from damp_hpc.cli.design_tables import json_values
from damp_hpc.cli.output import json_text, print_table, printable, tell
from damp_hpc.common.phrases import counted
from damp_hpc.report.tables.of_points import best_designs, tally
from damp_hpc.results.vary.file import PointsFile
from damp_hpc.results.vary.overview import Overview, Point
from damp_hpc.results.vary.public import PointResults, StoredPoints
from damp_hpc.run.vary.runs import FinishedPoints
from damp_hpc.run.vary.solving import SolvedPoints
from damp_hpc.settings import Status
from damp_hpc.study.remarks import remarks_of
from damp_hpc.study.source import Source


def _print_json(values: dict[str, Any], points: Iterable[Point]) -> None:
    """One object, with these values and `points`. It is printed point by point, so that few are in memory."""
    print(json_text(values | {"points": []}).removesuffix("]}"), end="")
    for number, point in enumerate(points):
        print(
            ", " if number else "",
            json_text(vars(point) | {"best": list(map(json_values, point.best))}),
            sep="",
            end="",
        )
    print("]}")


def _print_overview(overview: Overview) -> None:
    table = best_designs(overview)
    print_table(table.headings, table.rows, table.align)
    if table.total > len(table.rows):
        print(f"The first {len(table.rows):,} points are listed. --json has them all.")
    print(tally(overview))


def _exit_status(overview: Overview) -> int:
    """As in a sweep, a run has failed only if nothing converged."""
    if (overview.status == Status.converged).any():
        return 0
    infeasible = (overview.status == Status.infeasible).any()
    tell(f"error: no point meets the limits. {Status.infeasible.advice}" if infeasible else "error: no point converged")
    return 1


def print_file(file: PointsFile, arguments: Namespace, **more: Any) -> None:
    """Print a results file's points, as JSON with `more` keys or as a table."""
    rows = PointResults(file)
    if arguments.json:
        counts = {"total": rows.total, "done": rows.done, "failed": rows.failed, "infeasible": rows.infeasible}
        _print_json(counts | more, StoredPoints(file, arguments.top))
        return
    _print_overview(file.overview)
    print(f"{rows.counts_text}.")
    if file.header.rounds:
        print(
            f"Each point had {counted(file.header.rounds, 'round')}. A search does not prove that it found the optimum."
        )


def print_run(finished: FinishedPoints, arguments: Namespace, output: object) -> int:
    """Print a finished sweep or search, and return the exit status."""
    file, work = finished.results, finished.tally
    checked = {name: file.largest(name) for name in ("disagreement", "truncation_error")}
    print_file(file, arguments, computed=work.rows, workers=len(work.workers), seconds=work.seconds, **checked)
    if not arguments.json:
        if (gap := checked["disagreement"]) >= 0:
            print(f"Checked the points' best placements on an independent engine: they agree to {gap:.1e}.")
        did = f"This run computed {counted(work.rows, 'row')} in {work.seconds:.1f} s"
        print(printable(f"{did if work.computed else 'Nothing to do'}. The results are in {output}."))
    return _exit_status(file.overview)


def print_solved(found: SolvedPoints, arguments: Namespace) -> int:
    """Print what `solve` or `evaluate` found, and return the exit status."""
    if arguments.json:
        _print_json({}, found.points)
    else:
        _print_overview(found.overview)
    print_files(found, arguments)
    return _exit_status(found.overview)


def solved_page(found: SolvedPoints, source: Source) -> str:
    """The page of what `solve` or `evaluate` found."""
    from damp_hpc.report.points_page import points_page  # matplotlib and jinja2 are slow to import

    example = next((point.best[0] for point in found.points if point.best), None)
    warnings = remarks_of(found.grid, ((point.warnings, point.error) for point in found.points)).lines()
    name = source.path.name if source.path else source.label
    return points_page(found.overview, example, warnings, name=source.name, study=source.text, source=name)


def file_page(file: PointsFile) -> str:
    """The page of a results file. What it warns of is raised as a warning too."""
    from damp_hpc.report.points_page import points_page

    overview, remarks = file.overview, file.all_remarks()
    remarks.warn()
    first = next((point for point, labels in enumerate(overview.labels) if labels), None)
    example = None if first is None else StoredPoints(file, 1)[first].best[0]
    header = file.header
    return points_page(overview, example, remarks.lines(), name=header.name, study=header.study, source=file.path.name)
