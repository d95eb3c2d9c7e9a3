"""The `search` command: look for the best placement, on local workers or MPI ranks."""

from argparse import Namespace

from damp_hpc.cli.leading import lead_and_print
from damp_hpc.cli.parallel import run_on_workers
from damp_hpc.run.entry import check_search


def run(arguments: Namespace) -> int:
    check_search(arguments.rounds, arguments.seed)
    return run_on_workers(arguments, lead_and_print)
