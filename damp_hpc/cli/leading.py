"""`sweep` and `search` on the leading process. Heavy imports wait until the signal handlers are in place."""

import sys
from argparse import Namespace
from contextlib import closing
from typing import TYPE_CHECKING, Any

from damp_hpc.cli.output import print_json, printable, tell
from damp_hpc.common.phrases import counted
from damp_hpc.run.entry import default_output
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.settings import Status

if TYPE_CHECKING:
    from damp_hpc.run.leader import Run


def lead_and_print(
    kind: "type[Run]", arguments: Namespace, ranks: Ranks | None, stop: StopRequest, **options: Any
) -> int:
    """Lead a run of this `kind`, with its own `options`. Then print its summary and return the exit status."""
    from damp_hpc.analysis.checks import verdict
    from damp_hpc.cli.design_tables import print_design
    from damp_hpc.cli.loading import study_from
    from damp_hpc.cli.points import print_run
    from damp_hpc.cli.progress import Display
    from damp_hpc.cli.summary import as_json, print_summary, summary_values
    from damp_hpc.run.vary.runs import FinishedPoints, run_of

    study = stop.during(lambda: study_from(arguments))
    settings = study.settings.overridden(method=arguments.method, engine=arguments.engine)
    output = arguments.output or default_output(study)
    with closing(Display()) as display:
        given = study, settings, output, arguments.workers, arguments.overwrite, display
        finished = run_of(kind, study)(*given, **options).lead(ranks, stop)
    if isinstance(finished, FinishedPoints):
        return print_run(finished, arguments, output)

    results, tally, check = finished.results, finished.tally, finished.check
    values = summary_values(results, arguments.top)
    if arguments.json:
        run = {"computed": tally.rows, "workers": len(tally.workers), "seconds": tally.seconds}
        print_json(as_json(values) | run | {"disagreement": check.disagreement, "truncation_error": check.truncation})
    else:
        print_summary(results, values)
        if values["best"]:
            print_design(results.best_design())
            print()
        for statement in check.statements:
            print(statement)
        did = f"This run computed {counted(tally.computed, kind.noun)} in {tally.seconds:.1f} s"
        print(printable(f"{did if tally.computed else 'Nothing to do'}. The results are in {output}."))
    sys.stdout.flush()
    if not values["best"]:
        tell("error: no row converged")
    elif values["best"][0].status == "infeasible":
        said = f"{verdict(values['best'][0])} " if arguments.json else ""
        which = "no placement that was tried" if results.rounds else "no placement"
        tell(f"error: {which} meets the limits. {said}{Status.infeasible.advice}")
    return 0 if values["best"] and values["best"][0].status == "converged" else 1
