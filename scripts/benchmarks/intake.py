"""A sweep whose ranks send canned rows, so that only rank 0's work is timed. Run by `bench_scale.py` under mpiexec."""

import sys

import numpy as np

from damp_hpc.cli import main
from damp_hpc.results.layout import columns
from damp_hpc.run.tasks import Done
from damp_hpc.run.workers import chunks, ranks, work
from damp_hpc.settings import Status


def canned(worker: work.Worker, first: int, last: int) -> work.Chunk:
    layout = columns(worker.tasks.plan.variables)
    arrays = {
        name: np.full((last - first, *shape), Status.stalled, dtype=kind) for name, (kind, shape) in layout.items()
    }
    return work.Chunk(first, Done(last - first, arrays), 1e-6, "canned", None)


work.Worker.compute, chunks._MOST_TASKS = canned, int(sys.argv[1])
ranks._FEW_RANKS = 0  # as in a large job: rank 0 only leads
sys.exit(main(sys.argv[2:]))
