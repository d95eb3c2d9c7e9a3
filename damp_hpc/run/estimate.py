"""What a sweep will cost, from a timed sample of its rows."""

import time
from dataclasses import dataclass

import numpy as np

from damp_hpc.jit.threads import one_thread
from damp_hpc.results.header import Header
from damp_hpc.results.layout import file_bytes
from damp_hpc.run.sweep_rows import SweepRows
from damp_hpc.run.workers.signals import StopRequest
from damp_hpc.run.workers.work import Worker

_SAMPLE_SECONDS = 2.0


@dataclass(frozen=True)
class Estimate:
    """The size and cost of a sweep of `total` rows, of which `sampled` were timed."""

    total: int
    bytes: int
    method: str
    engine: str
    sampled: int
    core_hours: float


def estimate(header: Header) -> Estimate:
    """Time runs of neighbouring rows, as a worker gets them, at random places in the sweep."""
    plan = header.plan
    worker, random = Worker(SweepRows(plan), StopRequest()), np.random.default_rng(0)
    with one_thread():
        warm_up = worker.compute(0, 1)  # it also builds the tables, which a real sweep does once
        rows, seconds, size = 0, 0.0, 1
        began = time.perf_counter()
        while rows < plan.rows and warm_up.seconds + time.perf_counter() - began < _SAMPLE_SECONDS:
            first = int(random.integers(plan.rows - size + 1))
            chunk = worker.compute(first, first + size)
            if chunk.seconds < 0.03 and 8 * size <= plan.rows:  # too short to share work as a real chunk does
                size *= 2
            else:
                rows, seconds = rows + chunk.done.count, seconds + chunk.seconds
    rows, seconds = (rows, seconds) if rows else (1, warm_up.seconds)
    settings, core_hours = plan.settings, plan.rows * seconds / rows / 3600
    return Estimate(
        plan.rows,
        file_bytes(header),
        settings.method,
        settings.engine,
        min(rows, plan.rows),
        core_hours,
    )
