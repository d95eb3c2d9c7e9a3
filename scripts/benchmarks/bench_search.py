"""The search against full sweeps, the best known designs, large problems, and two other ways to place dampers.

Arguments pick some of: small, scan, known, large, growth, rivals.
"""

import sys
import time
import warnings
from collections.abc import Iterator

import numpy as np
from common import FOLDER, beam_study, best_of_rounds, scan, table, timed_run
from frames import write_braced_frame
from scipy import optimize
from search_cases import small_problem
from support import ROOT

import damp_hpc as dh
from damp_hpc.api import solver_for
from damp_hpc.jit.threads import one_thread
from damp_hpc.sizing.solver import Solver

BEST_KNOWN = {"chain": 58.052584, "beam": 0.00039468746, "frame": 0.55364016}


def small() -> None:
    above = []
    for seed in range(100, 150):
        study = dh.load_study(small_problem(seed))
        rows = solver_for(study, study.settings).solve(*study.plan(study.settings).at(np.arange(study.rows)))
        above.append(best_of_rounds(study) / rows.converged_f.min() - 1)
    table(
        ("small problems", "optimum found (to 1e-6)", "worst f above it"),
        [(50, sum(x < 1e-6 for x in above), f"{max(above):.0e}")],
    )


def beam_scan() -> None:
    study, rows = ROOT / "data/studies/beam-scan.toml", []
    timed_run("search", study, "--rounds", 1)  # compiles
    for command, *options in (["sweep"], ["search"], ["search", "--rounds", 2]):
        found, whole, _ = timed_run(command, study, *options)
        rows.append(
            (
                " ".join(map(str, [command, *options])),
                f"{found['best'][0]['f']:.9g}",
                found["total"],
                found["seconds"],
                whole,
            )
        )
    headings = (
        "`beam-scan.toml`",
        "f",
        "placements optimised",
        "their time (s)",
        "whole process (s)",
        "speed, of those two",
    )
    table(headings, [(*row, f"{rows[0][3] / row[3]:.0f}, {rows[0][4] / row[4]:.1f}") for row in rows])


def search_row(name: str, study: object, known: float | None = None) -> tuple[object, ...]:
    found, whole, peak = timed_run("search", study)
    f, agreed = found["best"][0]["f"], f"{found['agreeing']} of {found['rounds']}"
    return name, f"{found['placements']:.1e}", f"{f:.8g}", f"{f / known - 1:+.0e}" if known else "", agreed, whole, peak


HEADINGS = "study", "placements", "f", "against the best known", "rounds agreeing", "seconds", "peak (MB)"


def known() -> None:
    table(
        HEADINGS,
        (
            search_row(f"`{name}-search`", ROOT / f"data/designs/{name}-search.toml", f)
            for name, f in BEST_KNOWN.items()
        ),
    )


def large() -> None:
    studies = {
        "40 among 1,000 bays": write_braced_frame(FOLDER, 40),
        "5 among 49,999, 100,000 DOFs": beam_study([scan(49_999, 5)], 100_000),
    }
    table(HEADINGS, (search_row(*own) for own in studies.items()))


def growth() -> None:
    rows = (
        (m, timed_run("search", beam_study([scan(m, 4)]), "--workers", 1)[0]["seconds"]) for m in (100, 400, 1600, 6400)
    )
    table(("candidates for 4 dampers on the beam", "seconds, one worker"), rows)


def one_at_a_time(solver: Solver, candidates: int, dampers: int) -> float:
    """Each new damper is tried at every place, with all coefficients optimised again."""
    placed = np.empty(0, dtype=np.int64)
    for count in range(1, dampers + 1):
        free = np.setdiff1d(np.arange(candidates), placed)
        options = np.sort(np.column_stack([np.tile(placed, (len(free), 1)), free]), axis=1)
        f = solver.for_dampers(np.arange(count)).solve(options, np.full(options.shape, np.nan)).converged_f
        placed = options[f.argmin()]
    return float(f.min())


def evolved(solver: Solver, candidates: int, dampers: int, limit: float) -> float:
    """SciPy's defaults on whole numbers, each generation as one batch, until the time is up."""
    deadline = time.process_time() + limit

    def f(members: np.ndarray) -> np.ndarray:
        places = np.sort(members.T.round().astype(np.int64), axis=1)
        valid, values = (np.diff(places) > 0).all(axis=1), np.full(len(places), 1e9)
        if valid.any():
            values[valid] = solver.solve(places[valid], np.full(places[valid].shape, np.nan)).converged_f
        return values

    found = optimize.differential_evolution(
        f, [(0, candidates - 1)] * dampers, integrality=[True] * dampers, vectorized=True, updating="deferred", rng=0,
        maxiter=10**6, tol=0, polish=False, callback=lambda intermediate_result: time.process_time() > deadline,
    )  # fmt: skip
    return float(found.fun)


def rival_rows() -> Iterator[tuple[object, ...]]:
    for name in BEST_KNOWN:
        study = dh.load_study(ROOT / f"data/designs/{name}-search.toml")
        solver, began = solver_for(study, study.settings), time.process_time()
        f, own = best_of_rounds(study), time.process_time() - began
        sizes = study.problem.candidates.sizes[0], study.problem.candidates.counts[0]
        others = one_at_a_time(solver, *sizes), evolved(solver, *sizes, 10 * own)
        yield f"`{name}-search`", own, *(f"{other / f - 1:+.1e}" for other in others)


def rivals() -> None:
    table(
        ("study", "our seconds, one core", "f above ours: one at a time", "differential evolution, ten times as long"),
        rival_rows(),
    )


PARTS = {"small": small, "scan": beam_scan, "known": known, "large": large, "growth": growth, "rivals": rivals}
warnings.simplefilter("ignore", dh.DampingWarning)
with one_thread():
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
