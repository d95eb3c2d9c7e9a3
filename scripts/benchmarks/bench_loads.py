"""A placement's cost under a load and with devices, beside the energy criterion on the same placements."""

import numpy as np
from common import seconds, table

import damp_hpc as dh
from damp_hpc.api import solver_for
from damp_hpc.jit.threads import one_thread

FORCE = {"load": {"kind": "force", "x": 0.37, "spectrum": "white", "level": 1.0}}
WALKERS = {"load": {"kind": "force", "x": 0.37, "spectrum": "table", "hz": [5, 12, 100, 5e3], "psd": [0.1, 1, 1, 0.01]}}
ONE, MANY = ({"response": {"quantity": "displacement", "x": x}} for x in (0.61, np.linspace(0.005, 0.995, 100)))
CASES = {
    "the energy": ({}, {}),
    "a white force, 1 response": ({}, FORCE | ONE),
    "a white force, 100 responses": ({}, FORCE | MANY),
    "a tabulated force, 1 response": ({}, WALKERS | ONE),
    "the energy, with braces": ({"brace": 1e6}, {}),
    "the energy, with tuned masses": ({"mass": 0.01}, {}),
    "a white force, 1 response, with tuned masses": ({"mass": 0.01}, FORCE | ONE),
}


def cost(device: dict, load: dict) -> tuple[float, float, float]:
    """Seconds of set-up; then milliseconds and evaluations for each of all 3,276 triples of 28 positions."""
    tables = {"model": {"kind": "beam", "dofs": 1000}, "internal": {"kind": "modal", "ratio": 0.02}}
    dampers = {"x": np.arange(1, 29) / 29, "count": 3, "upper": 300} | device
    study = dh.load_study(tables | {"objective": {"modes": 80}, "damper": [dampers]} | load)
    placements, starts = study.plan(study.settings).at(np.arange(study.rows))
    solver_for(study, study.settings).solve(placements[:1], starts[:1])  # compiles
    solver, found = solver_for(study, study.settings), []
    setup = seconds(lambda: list(solver.engines.quadrature.pairs.batches(placements)))
    whole = seconds(lambda: found.append(solver.solve(placements, starts)), 2)
    assert (found[0].status == 1).all()
    return setup, 1e3 * whole / study.rows, found[0].n_eval.mean()


with one_thread():
    costs = {name: cost(*case) for name, case in CASES.items()}
table(
    ("criterion and devices", "set-up (s)", "a placement (ms)", "against the energy", "evaluations"),
    ((name, own[0], own[1], own[1] / costs["the energy"][1], own[2]) for name, own in costs.items()),
)
