"""The `search` command: look for the best placement, on local workers or MPI ranks."""

from argparse import Namespace

from damp_hpc.cli.leading import lead_and_print
from damp_hpc.cli.parallel import run_on_workers
from damp_hpc.run.entry import check_search
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest


def run(arguments: Namespace) -> int:
    check_search(arguments.rounds, arguments.seed)
    if not arguments.dry_run:
        return run_on_workers(arguments, _lead)
    from damp_hpc.cli.dry_run import dry_run
    from damp_hpc.run.search import Search

    return dry_run(Search, arguments, seed=arguments.seed, rounds=arguments.rounds)


def _lead(arguments: Namespace, ranks: Ranks | None, stop: StopRequest) -> int:
    from damp_hpc.run.search import Search  # a heavy import, which waits until the signal handlers are in place

    return lead_and_print(Search, arguments, ranks, stop, seed=arguments.seed, rounds=arguments.rounds)
