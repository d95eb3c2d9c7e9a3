"""The `report` command: turn a results file into an HTML page, and perhaps CSV files."""

from argparse import Namespace

from damp_hpc.cli.output import print_json, printable, tell
from damp_hpc.cli.points import file_page, print_file
from damp_hpc.cli.summary import as_json, print_summary, summary_values
from damp_hpc.report.csv_points import write_points_csv
from damp_hpc.report.csv_rows import write_csv
from damp_hpc.report.csv_schedule import write_point_schedules, write_schedule
from damp_hpc.report.outputs import PAGE, ROWS, SCHEDULE, replacing
from damp_hpc.report.page import run_page
from damp_hpc.results.vary.file import PointsFile, open_results
from damp_hpc.results.vary.public import StoredPoints


def run(arguments: Namespace) -> int:
    results = open_results(arguments.results)
    page, rows, schedule = arguments.output or results.path.with_suffix(".html"), arguments.csv, arguments.schedule
    with replacing({PAGE: page, ROWS: rows, SCHEDULE: schedule}) as write:
        if isinstance(results, PointsFile):
            write(SCHEDULE, lambda file: write_point_schedules(results.grid, StoredPoints(results, 1), file))
            write(ROWS, lambda file: write_points_csv(results, file))
            write(PAGE, lambda file: file.write(file_page(results)))
        else:
            write(SCHEDULE, lambda file: write_schedule(results.best_design(), file))
            write(ROWS, lambda file: write_csv(results, file))
            write(PAGE, lambda file: file.write(run_page(results, arguments.top)))

    if not results.finished:
        tell("warning: the run is unfinished, so these are the best placements so far")
    if isinstance(results, PointsFile):
        print_file(results, arguments)
    elif arguments.json:
        print_json(as_json(summary_values(results, arguments.top)))
    else:
        print_summary(results, summary_values(results, arguments.top))
    if not arguments.json:
        print(printable(f"The report is in {page}" + (f", and the rows are in {rows}." if rows else ".")))
        if schedule:
            print(printable(f"The schedule is in {schedule}."))
    return 0
