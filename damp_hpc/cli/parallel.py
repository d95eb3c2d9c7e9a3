"""What `sweep` and `search` share: joining MPI, and stopping on a signal."""

import os
import sys
import time
from argparse import Namespace
from collections.abc import Callable

from damp_hpc.cli.activities import stop_showing_activities
from damp_hpc.cli.output import tell
from damp_hpc.common.system import command_line
from damp_hpc.errors import InputError, SweepStoppedError
from damp_hpc.results.overwrite import was_replaced
from damp_hpc.run.workers.launch import go_alone, launch
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.run.workers.together import join_ranks, together

EXIT_STOPPED = 75


def _ranks_with_this_command(arguments: Namespace) -> Ranks | None:
    """The ranks to work with. None if there are none, or if their commands differ: then each runs its own."""
    ranks = join_ranks()
    if ranks and not ranks.all_equal((os.path.realpath(os.curdir), vars(arguments))):
        ranks.disband()
        go_alone()
        return None
    return ranks


def run_on_workers(arguments: Namespace, lead: Callable[[Namespace, Ranks | None, StopRequest], int]) -> int:
    """Call `lead` on the leading process while any other ranks work for it. Returns the exit status."""
    stop = StopRequest()
    stop.listen()
    try:
        ranks = _ranks_with_this_command(arguments)
    except InputError:
        # The tasks are not connected, and the first to exit may end task 0 before it has said why.
        time.sleep(2.0 if launch().rank else 0.0)
        raise
    if ranks and ranks.rank:
        # Rank 0 alone reports the outcome: a launcher ends every task as soon as one fails.
        ranks.follow(stop)
        return 0
    try:
        return together(lambda: lead(arguments, ranks, stop), ranks, stop) or 0
    except SweepStoppedError as stopped:
        stop_showing_activities()
        again = command_line([word for word in sys.argv[1:] if word != "--overwrite" or not was_replaced()])
        tell(
            f"{arguments.command.capitalize()} {stopped}. To resume, with any number of workers, run the same command "
            f"again: damp-hpc {again}"
        )
    # Work may have been left running, on a rank or in a thread, that an orderly exit would wait for.
    settled = stop.settle(2.0)
    if ranks:
        ranks.leave(EXIT_STOPPED, abort=not settled)
    if not settled:
        os._exit(EXIT_STOPPED)
    return EXIT_STOPPED
