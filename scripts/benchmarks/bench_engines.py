"""How close `auto` comes to the fastest engine; and a damper in each of 100 storeys, against dense SciPy."""

import itertools
import warnings

import numpy as np
from common import seconds, table
from scipy import linalg

import damp_hpc as dh
from damp_hpc.api import solver_for
from damp_hpc.engines.choice import SUPPORT
from damp_hpc.jit.threads import one_thread
from damp_hpc.sizing.starts import automatic_starts


def building(storeys: int, dampers: dict, ratio: float, **more: object) -> dict:
    chain = {
        "kind": "chain",
        "masses": np.linspace(9e4, 7e4, storeys),
        "stiffness": [*np.linspace(9e8, 4e8, storeys), 0],
    }
    internal = {"kind": "modal", "ratio": ratio}
    return {"model": chain, "internal": internal, "objective": {"modes": min(storeys, 10)}, "damper": [dampers], **more}


def row(n: int, k: int, ratio: float) -> tuple[object, ...]:
    """Milliseconds a placement, with one start each. An engine that the cost model puts 10 times off is not run."""
    study, times = dh.load_study(building(n, {"storeys": "all", "count": k}, ratio)), {}
    auto = solver_for(study, study.settings)
    placements = study.problem.candidates.sample(np.random.default_rng(0), int(np.clip(0.3 / auto.seconds, 2, 200)))
    starts = automatic_starts(study.model, auto.variables, placements, 1)[:, 0]
    for name in SUPPORT:
        slower = np.inf if auto.engines.obstacles[name] else auto.engines.seconds(name, "newton", 10**6) / auto.seconds
        if slower < 10:
            solver, count = (
                solver_for(study, study.settings.overridden(engine=name)),
                max(2, int(len(starts) / max(slower, 1))),
            )
            if name == "frequency" or auto.seconds < 0.01:  # builds the grid, or loads the kernels
                solver.solve(placements[:1], starts[:1])
            times[name] = 1e3 * seconds(lambda own=solver, m=count: own.solve(placements[:m], starts[:m])) / count
    chosen = auto.settings.engine
    return (
        n,
        k,
        str(ratio),
        *(times.get(name, "") for name in SUPPORT),
        f"`{chosen}`",
        times[chosen] / min(times.values()),
    )


def tower() -> tuple[object, ...]:
    study = dh.load_study(building(100, {"storeys": "all", "count": "all"}, 0.02, budget={"total": 1e9}))
    system, found = study.model.system(np.arange(100)), []
    A, Z = system.matrix(np.full(100, 1e7)), np.diag(np.tile(system.z, 2))
    dense = seconds(lambda: [linalg.solve_continuous_lyapunov(B, -C) for B, C in ((A, Z), (A.T, np.eye(200)))], 5)
    own = seconds(lambda: found.append(dh.solve(study)))
    return f"{found[0].status}, on `{found[0].engine}`", found[0].n_eval, own, own / dense


warnings.simplefilter("ignore", dh.DampingWarning)
with one_thread():
    sizes = (10, 3), (20, 10), (80, 1), (80, 10), (80, 20), (80, 37), (300, 3), (200, 20), (150, 37)
    grid = (row(*size, ratio) for size, ratio in itertools.product(sizes, (0.02, 0.001)))
    table(("n", "k", "ζ", *(f"`{name}` (ms)" for name in SUPPORT), "`auto` picks", "against the fastest"), grid)
    table(("100 storeys, 100 dampers, a budget", "evaluations", "seconds", "in dense SciPy evaluations"), [tower()])
