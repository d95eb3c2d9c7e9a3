"""The `sweep` command. Heavy imports wait until the signal handlers are in place."""

from argparse import Namespace

from damp_hpc.cli.leading import lead_and_print
from damp_hpc.cli.parallel import run_on_workers
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest


def run(arguments: Namespace) -> int:
    if not arguments.dry_run:
        return run_on_workers(arguments, _lead)
    from damp_hpc.cli.dry_run import dry_run
    from damp_hpc.run.sweep import Sweep

    return dry_run(Sweep, arguments)


def _lead(arguments: Namespace, ranks: Ranks | None, stop: StopRequest) -> int:
    from damp_hpc.run.sweep import Sweep

    return lead_and_print(Sweep, arguments, ranks, stop)
