"""Ways to optimise the same placements on one thread; the kernels against GEMM.

SLICOT is used through the `slycot` package, which `scripts/benchmark` installs.
"""

from collections.abc import Iterator

import numpy as np
from common import beam_study, scan, seconds, table
from scipy import linalg, optimize
from slycot import sb03md57

import damp_hpc as dh
from damp_hpc.api import solver_for
from damp_hpc.engines.frequency import adaptive
from damp_hpc.engines.frequency.engine import FrequencyEngine
from damp_hpc.engines.frequency.quadrature import GROUP_NODES
from damp_hpc.jit.threads import one_thread
from damp_hpc.settings import Settings
from damp_hpc.sizing.solver import Solver


def one_by_one(solver: Solver, placements: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each placement's seconds, evaluations and f, from the automatic start."""
    found, auto = [], np.full((1, placements.shape[1]), np.nan)
    times = [seconds(lambda own=own: found.append(solver.solve(own[None], auto))) for own in placements]
    return np.array(times), *(np.concatenate([getattr(rows, name) for rows in found]) for name in ("n_eval", "f"))


def together(solver: Solver, placements: np.ndarray, repeat: int) -> tuple[np.ndarray, ...]:
    """The same for a batch, which shares the interpreter's overhead as a sweep does. The first builds the grid."""
    found, auto = [], np.full(placements.shape, np.nan)
    solver.solve(placements[:1], auto[:1])
    time = seconds(lambda: found.append(solver.solve(placements, auto))) / len(placements)
    return np.full(repeat, time), found[0].n_eval[:repeat], found[0].f[:repeat]


def scipy_evaluations(solver: Solver, placement: np.ndarray) -> int:
    """L-BFGS-B's count on our f, with exact gradients and f scaled to 1 so that its tolerances mean something."""
    objective = solver.objective(placement)
    unit = objective(objective.scale).f

    def scaled(nu: np.ndarray) -> tuple[float, np.ndarray]:
        point = objective(nu)
        return point.f / unit, point.gradient / unit

    options = {"gtol": 1e-8 / unit}
    return optimize.minimize(scaled, objective.scale, jac=True, bounds=[(0, None)] * 3, options=options).nfev


def dense_evaluations(solver: Solver, placement: np.ndarray) -> dict[str, float]:
    """Seconds for the two Lyapunov solves of f and its gradient. SLICOT's second solve reuses the Schur form."""
    system = solver.model.system(placement)
    A, Z = system.matrix(np.full(3, 30.0)), np.diag(np.tile(system.z, 2))

    def slicot() -> None:
        schur, vectors = sb03md57(A, C=-Z, trana="T")[:2]
        sb03md57(schur, vectors, -np.eye(len(A)), fact="F")

    return {"SciPy": 2 * seconds(lambda: linalg.solve_continuous_lyapunov(A, -Z)), "SLICOT": seconds(slicot)}


def side_by_side(ratio: float, dense: dict[str, float]) -> Iterator[tuple[object, ...]]:
    study = dh.load_study(beam_study([scan(99, 3)], ratio=ratio))
    many, fast = study.problem.candidates.sample(np.random.default_rng(0), 300), solver_for(study, Settings())
    sample = many[:11]
    dense |= {} if dense else dense_evaluations(fast, sample[0])
    solver_for(study, Settings(engine="structured", max_iter=0)).solve(sample[:1], np.full((1, 3), np.nan))  # compiles
    ways = {
        f"`{method}` on `structured`": one_by_one(
            solver_for(study, Settings(method, "structured", max_iter=100)), sample
        )
        for method in ("spg", "newton")
    }
    ways["`newton` on `frequency`"] = together(fast, many, len(sample))
    base, _, paper_f = ways["`spg` on `structured`"]
    counts = np.array([scipy_evaluations(fast, placement) for placement in sample])
    for name, each in dense.items():
        yield (
            str(ratio),
            f"{name} with L-BFGS-B (extrapolated)",
            np.median(counts),
            np.median(each * counts),
            np.median(base / (each * counts)),
            "",
        )
    for name, (times, evaluations, f) in ways.items():
        yield (
            str(ratio),
            name,
            np.median(evaluations),
            np.median(times),
            np.median(base / times),
            f"{np.max(f / paper_f) - 1:.0e}",
        )


def kernel_rates() -> Iterator[tuple[object, ...]]:
    """Operations are the multiply-adds of the inner loops, counted as two."""
    square = np.random.default_rng(0).random((1500, 1500))
    peak = 2 * 1500**3 / seconds(lambda: square @ square, 5)
    yield "matrix product, 1500 × 1500", peak / 1e9, "100%"
    study = dh.load_study(beam_study([scan(99, 3)], ratio=0.005))
    quadrature = solver_for(study, Settings()).engines.quadrature
    for k in (2, 3, 4, 10, 20):
        engine = FrequencyEngine(quadrature, 4 * np.arange(k))
        engine.evaluator.integrand.sizes[0] = 30.0
        time = seconds(lambda own=engine: adaptive.evaluate(own.evaluator, own._placed, 2, 1.0), 30)
        rate = 2 * len(quadrature.nodes) * GROUP_NODES * (18 * k**3 + 24 * k**2) / time
        yield f"frequency integrand, k = {k}", rate / 1e9, f"{rate / peak:.0%}"


with one_thread():
    dense: dict[str, float] = {}
    headings = "ζ", "way", "evaluations", "seconds a placement", "speed", "worst f over `spg`'s, less 1"
    table(headings, (row for ratio in (0.1, 0.02) for row in side_by_side(ratio, dense)))
    table(("f and gradient, n = 1,000", "seconds"), dense.items())
    table(("kernel", "Gflop/s", "share"), kernel_rates())
