"""What a parameter study or a search will cost, from timed samples."""

import time
from dataclasses import dataclass

import numpy as np

from damp_hpc.common.activity import activity
from damp_hpc.common.sharing import Shelf, sharing
from damp_hpc.errors import about
from damp_hpc.jit.threads import one_thread
from damp_hpc.problem.plan import Plan
from damp_hpc.problem.problem import Problem
from damp_hpc.results.layout import row_bytes
from damp_hpc.results.vary.packing import pack
from damp_hpc.results.vary.store import Arrays, Progress
from damp_hpc.run.estimate import Estimate
from damp_hpc.run.search import Search, usual_rounds
from damp_hpc.run.vary.runs import PointsRun
from damp_hpc.run.vary.tasks import Openings
from damp_hpc.run.vary.work import SearchWork, Work
from damp_hpc.sizing.solver import carry_on
from damp_hpc.study.remarks import Remarks, caught

# The time for computing the points' modes, for timing points, and for the parts of one of them.
_MODES_SECONDS, _SAMPLE_SECONDS, _POINT_SECONDS = 30.0, 4.0, 1.5


@dataclass(frozen=True)
class PointsEstimate(Estimate):
    """Of so many `points`, those `with_modes` had their modes computed and checked too."""

    points: int
    with_modes: int


@dataclass(frozen=True)
class _Sample:
    """One point: the seconds of each part and of its ending, the rows timed, and the rows that it would have."""

    part: float
    ending: float
    timed: int
    rows: int


def _sample(work: Work, plan: Plan, problem: Problem) -> _Sample:
    tasks, count, done, parts = work.tasks(plan), work.count(plan), 0, list[tuple[int, Arrays]]()
    tasks.prepare()
    began = time.perf_counter()
    while done < count and (not done or time.perf_counter() - began < _POINT_SECONDS):
        part = tasks.compute(done, count, carry_on)
        parts.append((done, part.arrays))
        done += part.count
    seconds, timed = time.perf_counter() - began, sum(len(arrays["status"]) for _, arrays in parts)
    shortlist = work.joined(plan, parts)
    whole = len(shortlist.arrays["status"]) // shortlist.rows.starts * shortlist.rows.starts
    shortlist.arrays.update({name: values[:whole] for name, values in shortlist.arrays.items()})
    work.end(Progress(0), shortlist, problem)
    rows = len(shortlist.rows.status) if done == count else min(timed * count // done, plan.rows)
    return _Sample(seconds / done, time.perf_counter() - began - seconds, timed, rows)


def estimate_search(run: Search) -> Estimate:
    """Time the first rounds of a search. Its rows are estimated from theirs."""
    plan = run.header(0).plan
    rounds = run.rounds or usual_rounds(len(plan.variables.group), plan.candidates.total)
    with one_thread(), caught([]), activity("timing the first rounds"):
        own = _sample(SearchWork(run.seed, rounds), plan, run.study.problem)
    size = 30_000 + _plan_bytes(plan, set()) + own.rows * row_bytes(plan.variables)
    hours = (rounds * own.part + own.ending) / 3600
    return Estimate(own.rows, size, plan.settings.method, plan.settings.engine, own.timed, hours)


def _plan_bytes(plan: Plan, known: set[int]) -> int:
    """What a plan adds to a file that holds the large arrays whose hashes are `known`."""
    added = [0]

    def put(data: bytes) -> int:
        added[0] += 0 if hash(data) in known else len(data)
        known.add(hash(data))
        return 0

    return len(pack(plan, put)) + added[0]


def estimate_points(run: PointsRun) -> PointsEstimate:
    """Compute the modes of as many points as time allows, refusing one that fails. Then time points drawn at random."""
    (header, work), grid = run.layout(), run.study.source.grid
    order, remarks = grid.by_structure(), Remarks(grid)
    openings, checked, heap, known = Openings(run.study.points, order, work, run.settings, 0.0), 0, 0, set[int]()
    with one_thread(), sharing(Shelf()), activity("computing the points' modes") as step:
        began = time.perf_counter()
        while checked < grid.size and (not checked or time.perf_counter() - began < _MODES_SECONDS):
            point, warned = int(order[checked]), list[str]()
            with about(f"[vary] at {grid.describe(point)}"), caught(warned):
                plan, problem = openings.plan(point)
            remarks.add(point, warned)
            checked, heap = checked + 1, heap + _plan_bytes(plan, known)
            step.update(f"{checked:,} of {grid.size:,}")
        building, samples = (time.perf_counter() - began) / checked, list[_Sample]()
        step.update("timing some of them")
        with caught([]):
            _sample(work, plan, problem)  # it loads the kernels, which a real run does once
            began = time.perf_counter()
            for point in np.random.default_rng(0).permutation(order[:checked]).tolist():
                samples.append(_sample(work, *openings.plan(point)))
                if time.perf_counter() - began > _SAMPLE_SECONDS:
                    break
    remarks.warn()
    rows = int(header.first_rows[-1]) or int(np.mean([own.rows for own in samples]) * grid.size)
    parts = header.rounds * grid.size or rows
    each_point = building + float(np.mean([own.ending for own in samples]))
    seconds = parts * float(np.mean([own.part for own in samples])) + grid.size * each_point
    size, timed = header.file_bytes(rows, heap * grid.size // checked), sum(own.timed for own in samples)
    return PointsEstimate(
        rows, size, plan.settings.method, plan.settings.engine, timed, seconds / 3600, grid.size, checked
    )
