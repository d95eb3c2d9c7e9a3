"""A search: independent rounds, each of which proposes and optimises placements of its own."""

from dataclasses import replace

from damp_hpc.errors import SweepStoppedError, note
from damp_hpc.results.reader import ResultsFile
from damp_hpc.results.round_store import RoundStore
from damp_hpc.results.writer import check_room
from damp_hpc.run.leader import Finished, Job, claimed, finish, run_tasks
from damp_hpc.run.workers.dispatch import Tally
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.searching.rounds import Effort


def lead_search(job: Job, ranks: Ranks | None, stop: StopRequest) -> Finished:
    """On the leading process: make or resume the file, run the rounds that are not done, and check the best."""
    with claimed(job) as (job, results):
        if results is None:
            check_room(job.output, 100_000)
            rounds = job.rounds or Effort.for_dampers(len(job.study.description.coefficients.group)).rounds
            header = stop.during(lambda: job.header(0, rounds))
        else:
            header = replace(results.header, rounds=max(job.rounds or 0, results.header.rounds))
            if (job.rounds or header.rounds) < header.rounds:
                note(f"{job.output} was begun with {header.rounds} rounds, and keeps them all")
            if results.finished and header.rounds == results.header.rounds:
                return finish(job.output, Tally(), stop)
        store = RoundStore(job.output, header, results)
        assert store.results.rounds is not None
        tally = run_tasks(job, header.plan, store.results.rounds.done, store, ranks, stop, lambda: store.best_f)
        stored = ResultsFile(job.output).rounds
        assert stored is not None
        if not stored.done.all():
            raise SweepStoppedError(f"stopped by {stop.by} with {stored.done.sum()} of {header.rounds} rounds stored")
        store.close()
        return finish(job.output, tally, stop)
