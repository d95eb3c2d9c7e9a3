"""`structured` against LAPACK on one thread: speed, growth with n, memory, and SIMD in the inner loops."""

import re
import tracemalloc
from dataclasses import replace
from itertools import cycle

import numba
import numpy as np
from common import beam_study, seconds, table
from scipy import linalg

import damp_hpc as dh
from damp_hpc.engines.eigen import cauchy, eigenvector_sums, secular
from damp_hpc.engines.eigen.engine import EigenEngine
from damp_hpc.engines.eigen.structured import StructuredSolver
from damp_hpc.jit.threads import one_thread
from damp_hpc.study.study import Study


def evaluation(study: Study, nu: np.ndarray) -> None:
    """On a new engine, so with no roots to start from."""
    if EigenEngine(StructuredSolver(study.model.system(np.arange(len(nu))))).evaluate(nu) is None:
        raise SystemExit("the structured engine declined")


def against_eig(name: str, at: str) -> tuple[object, ...]:
    study = dh.load_study(name)
    nu = study.starts[0] if at == "start" else dh.solve(study).nu
    A = study.model.system(np.arange(len(nu))).matrix(nu)
    ours, theirs = seconds(lambda: evaluation(study, nu), 7), seconds(lambda: linalg.eig(A), 2)
    return name, at, 1e3 * ours, 1e3 * theirs, theirs / ours


def growth(dofs: int) -> tuple[int, float, float]:
    study, nu = dh.load_study(beam_study([f"x = {x}" for x in (0.15, 0.3, 0.7)], dofs)), np.full(3, 30.0)
    time = seconds(lambda: evaluation(study, nu), 7)
    tracemalloc.start()
    evaluation(study, nu)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return dofs, 1e3 * time, peak / 1e6


def with_hessian(ratio: float) -> tuple[float, float, float]:
    """Three dampers on the 1000-DOF beam. A warm start has the roots for a ν that differs by a tenth."""
    model = dh.load_study(beam_study([f"x = {x}" for x in (0.1429, 0.3128, 0.697)])).model
    system, nu = replace(model.system(np.arange(3)), gamma=2 * ratio * model.omega), np.array([160.0, 50.0, 60.0])
    engine, factors = EigenEngine(StructuredSolver(system)), cycle((1.0, 1.1))
    cold = seconds(lambda: EigenEngine(StructuredSolver(system)).evaluate(nu).hessian(), 7)
    return ratio, 1e3 * cold, 1e3 * seconds(lambda: engine.evaluate(nu * next(factors)).hessian(), 7)


def instructions(kernel: numba.core.dispatcher.Dispatcher) -> tuple[str, int, int]:
    """Cached code cannot be inspected, so the kernel is compiled again."""
    fresh = numba.jit(**kernel.targetoptions)(kernel.py_func)
    fresh.compile(kernel.signatures[0])
    code = fresh.inspect_asm(kernel.signatures[0])
    packed, scalar = (len(re.findall(rf"\bvfn?m(?:add|sub)\d+{width}d\b", code)) for width in "ps")
    return kernel.__name__, packed, scalar


with one_thread():
    cases = (against_eig(name, at) for name in ("damp2-a", "beam-b") for at in ("start", "optimum"))
    table(("problem", "ν", "f and gradient (ms)", "`eig` alone (ms)", "ratio"), cases)
    rows = [growth(dofs) for dofs in (250, 500, 1000, 2000)]
    powers = np.polyfit(np.log(rows)[:, 0], np.log(rows)[:, 1:], 1)[0]
    table(("n", "f and gradient (ms)", "memory (MB)"), [*rows, ("power of n", *powers)])
    table(("ζ", "cold start, with the Hessian (ms)", "warm start (ms)"), map(with_hessian, (0.02, 0.0)))
    kernels = (
        secular.corrections, eigenvector_sums.project, eigenvector_sums.resolvent_sums, cauchy.cauchy_product,
        cauchy.hessian_sums,
    )  # fmt: skip
    table(("kernel", "SIMD multiply-adds (x86)", "scalar ones"), map(instructions, kernels))
