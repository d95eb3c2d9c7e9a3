"""How often the automatic start misses a better minimum on crowded dampers, and what its further starts cost."""

import time

import numpy as np
from common import beam_study, scan, table
from search_cases import crowded_problem

import damp_hpc as dh
from damp_hpc.api import solver_for
from damp_hpc.jit.threads import one_thread
from damp_hpc.sizing.starts import automatic_starts
from damp_hpc.study.study import Study


def trial(study: Study, count: int, rivals: int) -> np.ndarray:
    """For so many placements: the misses and the seconds with the first start alone, then with further starts."""
    random, solver = np.random.default_rng(0), solver_for(study, study.settings)
    placements = study.problem.candidates.sample(random, count)
    first = automatic_starts(study.model, solver.variables, placements, 1)[:, 0]
    starts = first.repeat(rivals, axis=0) * 10 ** random.uniform(-4, 1, (count * rivals, first.shape[1]))
    best = solver.solve(placements.repeat(rivals, axis=0), starts).converged_f.reshape(count, -1).min(axis=1)
    found = []
    for own in (first, np.nan * first):
        began = time.process_time()
        f = solver.solve(placements, own).converged_f
        found += [np.count_nonzero(f > best * (1 + 1e-5)), time.process_time() - began]
    return np.array([count, *found])


with one_thread():
    totals = {
        "crowded near a support, 100 models": sum(
            trial(dh.load_study(crowded_problem(seed)), 40, 30) for seed in range(100)
        ),
        "the beam, 3 of 99 positions": trial(dh.load_study(beam_study([scan(99, 3)])), 3000, 10),
    }
table(
    ("placements", "how many", "missed, first start alone", "missed, automatic", "speed with further starts"),
    (
        (name, int(n), int(alone), int(missed), before / after)
        for name, (n, alone, before, missed, after) in totals.items()
    ),
)
