"""A sweep: every placement from every start."""

from dataclasses import dataclass

import numpy as np

from damp_hpc.common.activity import activity
from damp_hpc.common.arrays import Ints
from damp_hpc.errors import InputError, SweepStoppedError
from damp_hpc.results.layout import as_columns, row_bytes
from damp_hpc.results.reader import RankedRows, ResultsFile
from damp_hpc.results.writer import Writer, check_room, create
from damp_hpc.run.checking import stored_check
from damp_hpc.run.leader import Finished, Run, claimed, finish, run_tasks
from damp_hpc.run.sweep_rows import SweepRows
from damp_hpc.run.workers.ranks import Ranks
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.sizing.choice import solver_of
from damp_hpc.study.study import Study

MAX_ROWS = 200_000_000
# So many of the best placements get many further starts, or fewer if the engines' cost model makes that slow.
POLISHED, _POLISHING_SECONDS = 20, 3.0


def check_rows(study: Study) -> None:
    """Refuse a sweep that is too large."""
    if study.rows > MAX_ROWS:
        count = f"{study.rows:,}" if study.rows < 1e30 else f"over 1e{len(str(study.rows)) - 1}"
        raise InputError(
            f"{study.source.label}: the sweep has {count} rows, and the limit is {MAX_ROWS:,}. Use `search`, which "
            "takes the same study and any number of placements"
        )


@dataclass(frozen=True)
class Sweep(Run):
    """Once all rows are done, the best placements get further starts."""

    kind, noun = "sweep", SweepRows.noun

    def lead(self, ranks: Ranks | None, stop: StopRequest) -> Finished:
        check_rows(self.study)
        with claimed(self) as (path, results):
            if results is None:
                check_room(path, self.study.rows * row_bytes(self.study.problem.variables))
                create(path, stop.during(lambda: self.header(self.study.rows)))
                results = ResultsFile(path)
            with Writer(results) as writer:
                plan = results.plan
                tally = run_tasks(self, SweepRows(plan), plan.settings, results.status, writer, ranks, stop)
                results = ResultsFile(path)
                if not results.finished:
                    done = np.count_nonzero(results.status)
                    raise SweepStoppedError(f"stopped by {stop.by} with {done:,} of {plan.rows:,} rows stored")
                if not stored_check(results):
                    with activity("trying further starts on the best placements"):
                        improved = stop.during(lambda: polish(results))
                    for row, arrays in improved:
                        writer.withdraw(row)
                        writer.store([(row, arrays)])
            return finish(self, path, tally, stop)


def polish(results: RankedRows) -> list[tuple[int, dict[str, np.ndarray]]]:
    """The automatic rows of the best placements that many further starts improve, with their new columns."""
    plan = results.plan
    automatic = np.flatnonzero(np.isnan(plan.starts[:, 0]))
    if not len(automatic):
        return []
    solver = solver_of(plan, keeps_pairs=False)
    count = int(
        np.clip(_POLISHING_SECONDS / (solver.seconds * (1 + solver.thorough_starts)), 1 if plan.smooth else 3, POLISHED)
    )
    rows: Ints = np.sort([best.row - best.row % results.starts + automatic[0] for best in results.best(count)])
    if not len(rows):
        return []
    placements = results.candidates(rows)
    found = solver.solve(placements, plan.starts[rows % results.starts], tolerant=True, thorough=True)
    before = results.scores(rows)
    columns = as_columns(plan, placements, found)
    better = np.flatnonzero(found.score < before * (1 - plan.settings.f_tolerance))
    return [(int(rows[i]), {name: values[[i]] for name, values in columns.items()}) for i in better]
