"""The `sweep` command, and its dry run. Heavy imports wait until the signal handlers are in place."""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from damp_hpc.cli.leading import lead_and_print
from damp_hpc.cli.output import print_fields, print_json, tell
from damp_hpc.cli.parallel import run_on_workers
from damp_hpc.common.phrases import size_text
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest

# From this many core-hours on, a dry run points to `search`.
_LONG_SWEEP = 1.0


def run(arguments: Namespace) -> int:
    return _dry_run(arguments) if arguments.dry_run else run_on_workers(arguments, _lead)


def _lead(arguments: Namespace, ranks: Ranks | None, stop: StopRequest) -> int:
    from damp_hpc.run.sweep import Sweep

    return lead_and_print(Sweep, arguments, ranks, stop)


def _dry_run(arguments: Namespace) -> int:
    from damp_hpc.run.estimate import estimate
    from damp_hpc.run.sweep import Sweep, check_rows
    from damp_hpc.study.study import load_study

    study = load_study(arguments.study)
    check_rows(study)
    settings = study.settings.overridden(method=arguments.method, engine=arguments.engine)
    cost = estimate(Sweep(study, settings, Path()).header(study.rows))
    if arguments.json:
        print_json(asdict(cost))
    else:
        print_fields(
            {
                "rows": f"{cost.total:,}",
                "file size": size_text(cost.bytes),
                "engine": f"{cost.engine}, with {cost.method}",
                "core-hours": f"{cost.core_hours:.3g} ({3600 * cost.core_hours:,.1f} core-seconds), "
                f"from {cost.sampled:,} rows timed on this machine",
            }
        )
    if cost.core_hours >= _LONG_SWEEP:
        tell("note: `search` takes the same study, and usually finds the same best placement far sooner")
    return 0
