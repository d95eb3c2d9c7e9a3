"""Sweeps at the damping ratios of real structures, against the release 6fa5bbb at a ratio of 0.1; and a stay cable."""

from collections.abc import Iterator

import numpy as np
from common import FOLDER, beam_study, scan, sweep_rate, table
from support import ROOT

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


def rows(positions: int) -> Iterator[tuple[object, ...]]:
    base = sweep_rate(beam_study([scan(positions, 3)]), old=True)[0]
    yield positions, "0.1, 6fa5bbb", base, 1.0, "", ""
    for ratio in RATIOS:
        rate, memory = sweep_rate(beam_study([scan(positions, 3)], ratio=ratio), limit=20)
        yield positions, str(ratio), rate, base / rate, memory, worst_error()


headings = "positions", "ζ", "placements a second", "time against 6fa5bbb at 0.1", "worker's peak (MB)", "error in f"
table(headings, (row for positions in (28, 99) for row in rows(positions)))

cable = FOLDER / "cable.toml"
cable.write_text((ROOT / "data/designs/stay-cable.toml").read_text().replace("x = 2.0", "x = { start = 1, stop = 99 }"))
table(
    ("`stay-cable.toml`", "placements a second", "error in f"), [("99 positions", sweep_rate(cable)[0], worst_error())]
)
