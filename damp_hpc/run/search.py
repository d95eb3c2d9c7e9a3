"""A search: independent rounds, each of which proposes and optimises placements of its own."""

from dataclasses import dataclass, replace

from damp_hpc.errors import SweepStoppedError, note
from damp_hpc.results.round_store import RoundStore
from damp_hpc.results.writer import check_room
from damp_hpc.run.leader import Finished, Run, claimed, finish, run_tasks
from damp_hpc.run.search_rounds import SearchRounds
from damp_hpc.run.workers.dispatch import Tally
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.searching.rounds import Effort
from damp_hpc.study.identity import Identity


def usual_rounds(dampers: int, placements: float) -> int:
    """The default for so many dampers, or one if there is no placement to choose."""
    return Effort.for_dampers(dampers).rounds if placements > 1 else 1


@dataclass(frozen=True)
class Search(Run):
    """So many `rounds`, or the default for its dampers, from one `seed`."""

    kind, noun = "search", SearchRounds.noun

    seed: int = 0
    rounds: int | None = None

    @property
    def identity(self) -> Identity:
        return super().identity | {"the seed": str(self.seed)}

    def lead(self, ranks: Ranks | None, stop: StopRequest) -> Finished:
        with claimed(self) as (path, results):
            if results is None:
                check_room(path, 100_000)
                problem = self.study.problem
                rounds = self.rounds or usual_rounds(len(problem.variables.group), problem.candidates.total)
                header = replace(stop.during(lambda: self.header(0)), rounds=rounds, seed=self.seed)
            else:
                header = replace(results.header, rounds=max(self.rounds or 0, results.header.rounds))
                if (self.rounds or header.rounds) < header.rounds:
                    note(f"{path} was begun with {header.rounds} rounds, and keeps them all")
                if results.finished and header.rounds == results.header.rounds:
                    return finish(self, path, Tally(), stop)
            store, tasks = RoundStore(path, header, results), SearchRounds(header.plan, self.seed)
            tally = run_tasks(self, tasks, header.plan.settings, store.done(), store, ranks, stop, lambda: store.best_f)
            if not (done := store.done()).all():
                raise SweepStoppedError(f"stopped by {stop.by} with {done.sum()} of {header.rounds} rounds stored")
            store.close()
            return finish(self, path, tally, stop)
