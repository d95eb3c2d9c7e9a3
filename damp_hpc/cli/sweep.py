"""`sweep`. Heavy imports wait until the signal handlers are in place."""

import os
import shlex
import sys
import time
from argparse import Namespace
from contextlib import closing
from dataclasses import asdict

from damp_hpc.cli.output import print_fields, print_json, printable, tell
from damp_hpc.errors import InputError, SweepStoppedError
from damp_hpc.phrases import counted, size_text
from damp_hpc.sweeping.entry import default_output, join_ranks, together
from damp_hpc.sweeping.launch import launch
from damp_hpc.sweeping.ranks import Ranks
from damp_hpc.sweeping.signals import StopRequest

EXIT_STOPPED = 75


def run(arguments: Namespace) -> int:
    if arguments.dry_run:
        return _dry_run(arguments)
    stop = StopRequest()
    stop.listen()
    try:
        ranks = join_ranks()
    except InputError:
        # The tasks are not connected, and the first to exit may end task 0 before it has said why.
        time.sleep(2.0 if launch().rank else 0.0)
        raise
    if ranks and ranks.rank:
        # Rank 0 alone reports the outcome: a launcher ends every task as soon as one fails.
        ranks.follow(stop)
        return 0
    try:
        return together(lambda: _lead(arguments, ranks, stop), ranks, stop) or 0
    except SweepStoppedError as stopped:
        again = shlex.join(word for word in sys.argv[1:] if word != "--overwrite")
        tell(f"Sweep {stopped}. To resume, with any number of workers, run the same command again: damp-hpc {again}")
    # Work may have been left running, on a rank or in a thread, that an orderly exit would wait for.
    settled = stop.settle(2.0)
    if ranks:
        ranks.leave(EXIT_STOPPED, abort=not settled)
    if not settled:
        os._exit(EXIT_STOPPED)
    return EXIT_STOPPED


def _lead(arguments: Namespace, ranks: Ranks | None, stop: StopRequest) -> int:
    from damp_hpc.cli.progress import Display
    from damp_hpc.cli.summary import print_summary, summary_values
    from damp_hpc.study.study import load_study
    from damp_hpc.sweeping.lead import Job, lead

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
    from damp_hpc.study.study import load_study
    from damp_hpc.sweeping.estimate import estimate
    from damp_hpc.sweeping.lead import settled_plan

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
