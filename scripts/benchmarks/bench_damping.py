"""Sweeps of three dampers over 99 positions, at the damping ratios of real structures."""

from collections.abc import Iterator

import numpy as np
from common import FOLDER, beam_study, scan, sweep_rate, table

import damp_hpc as dh
from damp_hpc.results.reader import ResultsFile
from damp_hpc.settings import Settings
from damp_hpc.sizing.solver import Solver

RATIOS = 0.1, 0.02, 0.005, 0.002, 0.0005


def worst_error() -> str:
    """The largest relative difference from `structured` in f, over 20 random rows of the last sweep."""
    results = ResultsFile(FOLDER / "rate.h5")
    plan, errors = results.plan, []
    solver = Solver(plan.model, plan.variables, Settings(engine="structured"), plan.candidates)
    for row in np.random.default_rng(0).choice(np.flatnonzero(results.status), 20):
        errors.append(
            solver.objective(results.placement(row))(results.value("nu", row)).f / results.value("f", row) - 1
        )
    assert dh.load_results(results.path).failed == 0
    return f"{np.abs(errors).max():.0e}"


def rows() -> Iterator[tuple[object, ...]]:
    for ratio in RATIOS:
        rate, memory = sweep_rate(beam_study([scan(99, 3)], ratio=ratio), limit=15)
        yield str(ratio), rate, memory, worst_error()


table(("ζ", "placements a second", "worker's peak (MB)", "error in f"), rows())
