"""The page and the schedule that `solve` and `evaluate` write when asked to."""

from argparse import Namespace
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from damp_hpc.analysis.design import Design
from damp_hpc.cli.loading import study_from
from damp_hpc.cli.output import printable, tell
from damp_hpc.common.activity import activity
from damp_hpc.study.study import Study

if TYPE_CHECKING:
    from damp_hpc.api import Evaluation, Solution
    from damp_hpc.run.vary.solving import SolvedPoints

Found = TypeVar("Found", bound="Solution | Evaluation | SolvedPoints")


def computed_and_written(arguments: Namespace, compute: Callable[[Study], Found]) -> Found:
    """What `compute` makes of the command's study. A file that cannot be written is refused before that work."""
    if not arguments.report and not arguments.csv:
        return compute(study_from(arguments))
    # These imports are slow, and a plain command needs none of them.
    from damp_hpc.report.csv_schedule import write_point_schedules, write_schedule
    from damp_hpc.report.outputs import PAGE, SCHEDULE, replacing

    with replacing({PAGE: arguments.report, SCHEDULE: arguments.csv}) as write:
        study = study_from(arguments)
        found: Solution | Evaluation | SolvedPoints = (result := compute(study))
        with activity("writing the report" if arguments.report else "writing the schedule"):
            if not isinstance(found, Design):
                from damp_hpc.cli.points import solved_page

                write(PAGE, lambda file: file.write(solved_page(found, study.source)))
                write(SCHEDULE, lambda file: write_point_schedules(found.grid, found.points, file))
            elif found.presentable:
                write(PAGE, lambda file: file.write(_page(found, study)))
                write(SCHEDULE, lambda file: write_schedule(found, file))
    return result


def _page(design: "Solution | Evaluation", study: Study) -> str:
    from damp_hpc.report.page import design_page  # with matplotlib and jinja2

    return design_page(design, study.source)


def print_files(found: object, arguments: Namespace) -> None:
    """Say where the files are, or why there are none."""
    asked = {name: path for name, path in (("report", arguments.report), ("schedule", arguments.csv)) if path}
    if isinstance(found, Design) and not found.presentable:
        for name in asked:
            tell(f"note: there is no design to show, so no {name} was written")
    elif not arguments.json:
        for name, path in asked.items():
            print(printable(f"The {name} is in {path}."))
