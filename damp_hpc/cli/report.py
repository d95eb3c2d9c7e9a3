"""The `report` command: turn a results file into an HTML page, and perhaps a CSV file."""

import os
from argparse import Namespace
from contextlib import ExitStack

from damp_hpc.cli.output import print_json, printable, tell
from damp_hpc.cli.points import file_page, print_file
from damp_hpc.cli.summary import as_json, print_summary, summary_values
from damp_hpc.errors import InputError
from damp_hpc.report.csv_points import write_points_csv
from damp_hpc.report.csv_rows import write_csv
from damp_hpc.report.outputs import replacing_csv, replacing_page
from damp_hpc.report.page import run_page
from damp_hpc.results.reader import ResultsFile
from damp_hpc.results.vary.file import PointsFile, open_results
from damp_hpc.results.writer import writing


def run(arguments: Namespace) -> int:
    results = open_results(arguments.results)
    page, table = arguments.output or results.path.with_suffix(".html"), arguments.csv
    if table and os.path.realpath(table) == os.path.realpath(page):
        raise InputError(f"the page and the CSV would both be {page}: give them different names")
    with ExitStack() as outputs:
        page_file = outputs.enter_context(replacing_page(page))
        if table and isinstance(results, PointsFile):
            write_points_csv(results, outputs.enter_context(replacing_csv(table)))
        elif table and isinstance(results, ResultsFile):
            write_csv(results, outputs.enter_context(replacing_csv(table)))
        with writing(page):
            page_file.write(file_page(results) if isinstance(results, PointsFile) else run_page(results, arguments.top))
            page_file.flush()

    if not results.finished:
        tell("warning: the run is unfinished, so these are the best placements so far")
    if isinstance(results, PointsFile):
        print_file(results, arguments)
    elif arguments.json:
        print_json(as_json(summary_values(results, arguments.top)))
    else:
        print_summary(results, summary_values(results, arguments.top))
    if not arguments.json:
        print(printable(f"The report is in {page}" + (f", and the rows are in {table}." if table else ".")))
    return 0
