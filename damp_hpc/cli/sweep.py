"""`sweep`. Heavy imports wait until the signal handlers are in place."""

import sys
from argparse import Namespace
from contextlib import closing
from dataclasses import asdict

from damp_hpc.cli.output import print_fields, print_json, printable, tell
from damp_hpc.cli.parallel import run_on_workers
from damp_hpc.phrases import counted, size_text
from damp_hpc.run.entry import default_output
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest


def run(arguments: Namespace) -> int:
    return _dry_run(arguments) if arguments.dry_run else run_on_workers(arguments, _lead)


def _lead(arguments: Namespace, ranks: Ranks | None, stop: StopRequest) -> int:
    from damp_hpc.cli.progress import Display
    from damp_hpc.cli.summary import print_summary, summary_values
    from damp_hpc.run.sweep import Job, lead
    from damp_hpc.study.study import load_study

    study = stop.during(lambda: load_study(arguments.study))
    settings = study.settings.overridden(method=arguments.method, engine=arguments.engine)
    output = arguments.output or default_output(study)
    with closing(Display()) as display:
        finished = lead(Job(study, settings, output, arguments.workers, arguments.overwrite, display), ranks, stop)

    results, tally, check = finished.results, finished.tally, finished.check
    values = summary_values(results, arguments.top)
    if arguments.json:
        run = {"computed": tally.computed, "workers": len(tally.workers), "seconds": tally.seconds}
        error = check.truncation_error.max() if len(check.row) else None
        print_json(values | run | {"disagreement": check.disagreement(results), "truncation_error": error})
    else:
        print_summary(results, values)
        for statement in check.statements(results):
            print(statement)
        did = (
            f"This run computed {counted(tally.computed, 'row')} in {tally.seconds:.1f} s"
            if tally.computed
            else "Nothing to do"
        )
        print(printable(f"{did}. The results are in {output}."))
    sys.stdout.flush()
    if not values["best"]:
        tell("error: no row converged")
    return 0 if values["best"] else 1


def _dry_run(arguments: Namespace) -> int:
    from damp_hpc.run.estimate import estimate
    from damp_hpc.run.sweep import settled_plan
    from damp_hpc.study.study import load_study

    study = load_study(arguments.study)
    cost = estimate(settled_plan(study, study.settings.overridden(method=arguments.method, engine=arguments.engine)))
    if arguments.json:
        print_json(asdict(cost))
    else:
        print_fields(
            {
                "rows": f"{cost.total:,}",
                "file size": size_text(cost.bytes),
                "engine": f"{cost.engine}, with {cost.method}",
                "core-hours": f"{cost.core_hours:.3g} ({3600 * cost.core_hours:,.0f} core-seconds), "
                f"from {cost.sampled:,} rows timed on this machine",
            }
        )
    return 0
