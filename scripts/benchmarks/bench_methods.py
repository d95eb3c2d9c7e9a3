"""Five ways to optimise the same placements on one thread; growth with n and k; the kernels against GEMM."""

from collections.abc import Iterator

import numpy as np
from common import beam_study, scan, seconds, table
from scipy import linalg, optimize

import damp_hpc as dh
from damp_hpc.engines.eigen import cauchy
from damp_hpc.engines.frequency import integrand as frequency
from damp_hpc.engines.frequency.pairs import PairStore
from damp_hpc.kernels.lanes import WIDTH, aligned, to_lanes
from damp_hpc.kernels.threads import one_thread
from damp_hpc.placement.outcomes import Rows
from damp_hpc.placement.solver import Solver
from damp_hpc.settings import Settings
from damp_hpc.study.study import Study


def timed(study: Study, placements: np.ndarray, method: str, engine: str) -> tuple[float, Rows]:
    """Seconds for each placement, from the automatic start, and the rows."""
    solver = Solver(study.model, study.coefficients, Settings(method, engine))
    starts, found = np.full(placements.shape, np.nan), []
    Solver(study.model, study.coefficients, Settings(method, engine, max_iter=0)).solve(placements[:1], starts[:1])
    if solver.compiled:
        solver.solve(placements[:1], starts[:1])  # builds the tables, as a sweep does once
    return seconds(lambda: found.append(solver.solve(placements, starts))) / len(placements), found[0]


def scipy_evaluations(study: Study, placement: np.ndarray) -> int:
    """L-BFGS-B's count on our f, with exact gradients and f scaled to 1 so that its tolerances mean something."""
    objective = Solver(study.model, study.coefficients, Settings()).objective(placement)
    unit = objective(objective.scale).f

    def scaled(nu: np.ndarray) -> tuple[float, np.ndarray]:
        point = objective(nu)
        return point.f / unit, point.gradient / unit

    options = {"gtol": 1e-8 / unit}
    return optimize.minimize(scaled, objective.scale, jac=True, bounds=[(0, None)] * 3, options=options).nfev


def side_by_side() -> Iterator[tuple[object, ...]]:
    study = dh.load_study(beam_study([scan(99, 3)]))
    sample = study.placements.candidates(np.random.default_rng(0).integers(study.rows, size=12))
    system, nu = study.model.system(sample[0]), np.full(3, 30.0)
    A, Z = system.matrix(nu), np.diag(np.tile(system.z, 2))
    dense = seconds(lambda: [linalg.solve_continuous_lyapunov(B, -C) for B, C in ((A, Z), (A.T, np.eye(len(A))))])
    lapack = seconds(
        lambda: Solver(study.model, study.coefficients, Settings(engine="lapack")).objective(sample[0])(nu)
    )
    count = float(np.mean([scipy_evaluations(study, placement) for placement in sample]))
    base, paper = timed(study, sample, "spg", "structured")

    yield "SciPy Lyapunov with L-BFGS-B (extrapolated)", count, dense * count, base / (dense * count), ""
    count = paper.n_eval.mean()
    yield "`spg` on `lapack` (extrapolated)", count, lapack * count, base / (lapack * count), ""
    yield "`spg` on `structured`", count, base, 1.0, ""
    for engine in ("structured", "frequency"):
        time, rows = timed(study, sample, "newton", engine)
        yield f"`newton` on `{engine}`", rows.n_eval.mean(), time, base / time, f"{np.max(rows.f / paper.f) - 1:.0e}"


def growth(dofs: int, dampers: int) -> tuple[object, ...]:
    """On random placements, which share few pairs."""
    study, random = dh.load_study(beam_study([scan(99, 1)], dofs)), np.random.default_rng(0)
    several = dh.load_study(beam_study([scan(dampers, dampers)], dofs))
    vars(several)["model"] = study.model  # 99 candidates, with more placements of them than a study may have
    placements = np.sort([random.choice(99, dampers, replace=False) for _ in range(max(10, 3000 // dampers**2))])
    fast, rows = timed(several, placements, "newton", "frequency")
    slow = timed(several, placements[:2], "newton", "structured")[0]
    return dofs, dampers, rows.n_eval.mean(), 1e3 * fast, 1e3 * slow, f"{np.mean(rows.status == 1):.0%}"


def undamped() -> tuple[object, ...]:
    path = beam_study([f"x = {x}" for x in (0.1234, 0.4567, 0.8311)])
    path.write_text(path.read_text().replace("alpha = 0.2", "alpha = 0"))
    time, rows = timed(dh.load_study(path), np.arange(3)[None], "newton", "auto")
    return "n = 1,000, k = 3", int(rows.n_eval[0]), time


def kernel_rates() -> Iterator[tuple[object, ...]]:
    """Operations are the multiply-adds of the inner loops, counted as two."""
    random = np.random.default_rng(0)
    square = random.random((1500, 1500))
    peak = 2 * 1500**3 / seconds(lambda: square @ square, 5)
    yield "matrix product, 1500 × 1500", peak / 1e9, "100%"

    model = dh.load_study(beam_study([scan(99, 1)])).model
    for k in (2, 3, 5, 20):
        store = PairStore(model, k)
        tables = store.tables(0)
        blocks = tables.nodes // WIDTH
        given = frequency.specialisation(k), *store.alone(tables, 4 * np.arange(k)), tables.weights, blocks, np.ones(k)
        given += aligned(frequency.work_rows(k)), aligned(blocks), np.empty(k), np.empty((k, k))
        rate = (
            2 * tables.nodes * (22 * k**3 + 10 * k**2) / seconds(lambda given=given: frequency.integrate(*given), 200)
        )
        yield f"frequency integrand, k = {k}", rate / 1e9, f"{rate / peak:.0%}"

    columns, thin = random.random((2000, 12)) + 1j, random.random((5, 2000)) + 1j
    operands = to_lanes(columns), columns, thin, aligned(2 * cauchy.TILE), to_lanes(thin.T)
    rate = 2 * 2000**2 * (12 * 5 + 8) / seconds(lambda: cauchy.cauchy_product(*operands), 9)
    yield "Cauchy-Hadamard product, k = 5", rate / 1e9, f"{rate / peak:.0%}"


with one_thread():
    table(("way", "evaluations", "seconds a placement", "speed", "worst f over `spg`'s, less 1"), side_by_side())
    sizes = [(dofs, 3) for dofs in (250, 500, 1000, 2000)] + [(1000, dampers) for dampers in (1, 2, 5, 10, 20)]
    table(("n", "k", "evaluations", "`frequency` (ms)", "`structured` (ms)", "converged"), (growth(*s) for s in sizes))
    table(("no internal damping", "evaluations", "seconds a placement"), [undamped()])
    table(("kernel", "Gflop/s", "share"), kernel_rates())
