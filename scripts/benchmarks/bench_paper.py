"""Tables 2 and 3 of Li and Tisseur: eigendecompositions as printed, and ours on `structured`."""

import warnings

import numpy as np
from common import table
from scipy import optimize

import damp_hpc as dh
from damp_hpc.api import Solution
from damp_hpc.study.study import Study

# Problem and start: BBRMA and SPG in Table 2, then FODA and SPG in Table 3.
PRINTED = {
    ("damp1-a", 1): (1001, 14, 23, 12),
    ("damp1-b", 1): (30, 12, 159, 11),
    ("damp1-c", 10): (30, 30, 59, 24),
    ("damp1-c", 1): ("fails", 259, "fails", 254),
    ("damp2-a", 100): (25, 25, 87, 14),
    ("damp2-b", 100): (29, 29, 109, 21),
    ("damp2-c", 100): (21, 21, 93, 14),
    ("beam-a", 1): (22, 22),
    ("beam-b", 1): (34, 34),
}


def count(found: Solution) -> str:
    return str(found.n_eig) + ("" if found.status == "converged" else f" ({found.status})")


def rounded(nu: np.ndarray) -> str:
    return ", ".join(f"{value:.4g}" for value in nu)


def foda_stand_in(study: Study, start: float) -> tuple[int, str]:
    """Built as FODA is: nonlinear conjugate gradients, finite differences, no bounds, stopped by (5.3).

    A value of f counts as one eigendecomposition. Our engines take no negative ν, so f is continued evenly there.
    """
    values: list[float] = []

    def f(nu: np.ndarray) -> float:
        values.append(dh.evaluate(study, np.abs(nu)).f)
        return values[-1]

    last = optimize.OptimizeResult(x=np.full(study.problem.variables.coefficients, float(start)), fun=np.inf)

    def stop(intermediate_result: optimize.OptimizeResult) -> None:
        change, step = abs(intermediate_result.fun / last.fun - 1), np.linalg.norm(intermediate_result.x - last.x)
        last.update(x=intermediate_result.x.copy(), fun=intermediate_result.fun)
        if change <= 1e-6 or step <= 1e-2:
            raise StopIteration

    options = {"gtol": 1e-8, "norm": 2, "finite_diff_rel_step": 1e-6}
    found = optimize.minimize(f, last.x, method="CG", jac="2-point", callback=stop, options=options)
    return len(values), rounded(np.abs(found.x))


warnings.simplefilter("ignore", dh.DampingWarning)
second, third = [], []
for (name, start), printed in PRINTED.items():
    study = dh.load_study(name)
    bbrma, spg, newton = (dh.solve(study, method=m, engine="structured", nu0=start) for m in ("bbrma", "spg", "newton"))
    automatic = dh.solve(study, engine="structured", nu0="auto")
    second.append(
        (
            name,
            start,
            printed[0],
            count(bbrma),
            printed[1],
            count(spg),
            count(newton),
            count(automatic),
            f"{newton.f:.5g}",
        )
    )
    if len(printed) > 2:
        early = dh.solve(study, method="spg", engine="structured", nu0=start, stop="foda")
        third.append(
            (name, start, printed[2], *foda_stand_in(study, start), printed[3], count(early), rounded(early.nu))
        )
table(
    ("problem", "start", "BBRMA, printed", "`bbrma`", "SPG, printed", "`spg`", "`newton`", "`newton` from auto", "f"),
    second,
)
table(("problem", "start", "FODA, printed", "stand-in", "its ν", "SPG, printed", "`spg`", "its ν"), third)
