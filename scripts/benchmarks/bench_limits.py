"""Design to limits: the known optima, SciPy on dense models, the search, the choice of optimiser, and growth.

Arguments pick some of: known, seeded, frame, small, search, optimisers, growth.
"""

import json
import sys
import tomllib
import tracemalloc
import warnings
from collections.abc import Callable, Iterator

import numpy as np
from common import best_of_rounds, cpu, table, timed_run
from dense_model import Damper, DenseModel
from limits_oracle import Reference, limits_study
from scipy import optimize
from support import ROOT

import damp_hpc as dh
from damp_hpc.api import solver_for
from damp_hpc.criteria.assessment import situations_of
from damp_hpc.jit.threads import one_thread
from damp_hpc.sizing.case_program import PlacedCases
from damp_hpc.study.study import Study

DESIGNS = ROOT / "data/designs"
FRAME = DESIGNS / "frame-limits-search.toml"
FRAME_BEST, FRAME_BAYS = 1.93162e7, np.array([19, 20, 21, 23, 24, 25, 27, 33]) - 1


def known_rows() -> Iterator[tuple[object, ...]]:
    for name, expected in json.loads((DESIGNS / "limits.json").read_text()).items():
        found, spent = cpu(lambda name=name: dh.solve(dh.load_study(DESIGNS / f"{name}.toml")))
        yield f"`{name}`", f"{found.f:.7g}", f"{found.f / expected['f'] - 1:+.0e}", spent


def known() -> None:
    dh.solve(dh.load_study(DESIGNS / "six-storeys-least.toml"))  # loads the kernels
    table(("study", "f", "against the known optimum", "seconds"), known_rows())


def seeded() -> None:
    """Our designs are judged on the dense model too."""
    above, broken = [], 0
    for seed in range(50):
        reference = Reference(limits_study(seed))
        found = dh.solve(dh.load_study(reference.study))
        pieces, uses = reference.judged(reference.unknowns(found))
        broken += bool(reference.study["objective"]["minimise"] != "worst" and uses.max(initial=0) > 1)
        above.append(pieces.max() / reference.least(20) - 1)
        print(f"seed {seed}: {above[-1]:+.1e}", file=sys.stderr)
    headings = "problems", "within 0.2 % of SciPy's best", "more than 0.2 % below it", "worst", "breaking a limit"
    table(headings, [(50, sum(x < 2e-3 for x in above), sum(x < -2e-3 for x in above), f"{max(above):+.0e}", broken)])


def dense_frame(study: Study) -> Callable[[np.ndarray], np.ndarray]:
    """The utilisations as a function of ν, by Lyapunov solves on the same modes, without the residual terms."""
    plan, tables = study.plan(study.settings), tomllib.loads(FRAME.read_text())
    model, cases, response = plan.model, plan.cases, plan.cases.responses[0]
    probes, places = cases.scenarios[0].probes.shapes, model.at(FRAME_BAYS).shapes
    matrices = np.eye(len(model.omega)), np.diag(model.omega**2), np.diag(model.gamma)

    def utilisations(nu: np.ndarray) -> np.ndarray:
        brace, values = tables["damper"][0]["brace"], []
        dampers = [Damper("dashpot", place, own, brace=brace) for place, own in zip(places, nu, strict=True)]
        for load, keys in zip(cases.loads, tables["load"], strict=True):
            dense = DenseModel(*matrices, dampers, forces=probes[load.rows].T)
            values.append(dense.rms(probes[response.rows] @ dense.signals["displacement"], keys) / response.limit)
        return np.concatenate(values)

    return utilisations


def frame() -> None:
    study = dh.load_study(FRAME)
    solver, start = solver_for(study, study.settings), np.full((1, 8), 4e6)
    runs = [cpu(lambda: solver.solve(FRAME_BAYS[None], start)) for _ in range(4)]
    ours, spent, utilisations = runs[0][0], min(own[1] for own in runs), dense_frame(study)
    limits = {"type": "ineq", "fun": lambda y: 1 - utilisations(y * start[0])}
    options = {"method": "SLSQP", "bounds": [(1e-3, 2)] * 8, "constraints": limits, "options": {"eps": 1e-5}}
    peer, peers = cpu(lambda: optimize.minimize(np.mean, np.ones(8), **options))
    rows = ("damp_hpc", ours.f[0], spent, ""), ("SciPy, dense", peer.x @ start[0], peers, peers / spent)
    table(("one placement on the frame", "Σν", "seconds", "ratio"), rows)


def small() -> None:
    above = []
    for seed in range(100, 150):
        study = dh.load_study(limits_study(seed, places=5 + seed % 3))
        rows = solver_for(study, study.settings).solve(*study.plan(study.settings).at(np.arange(study.rows)))
        above.append(best_of_rounds(study) / rows.score.min() - 1)
        print(f"seed {seed}: {above[-1]:+.1e}", file=sys.stderr)
    headings = "problems", "as good as the sweep (to 1e-4)", "worst f above it"
    table(headings, [(50, sum(x < 1e-4 for x in above), f"{max(above):.0e}")])


def search() -> None:
    rows = []
    for study in (DESIGNS / "frame-search.toml", FRAME):
        timed_run("search", study, "--rounds", 1)  # compiles
        found, whole, peak = timed_run("search", study)
        agreed = f"{found['agreeing']} of {found['rounds']}"
        rows.append([f"`{study.stem}`", f"{found['best'][0]['f']:.7g}", agreed, whole, peak, ""])
    rows[1][-1] = f"{found['best'][0]['f'] / FRAME_BEST - 1:+.0e} in {rows[1][3] / rows[0][3]:.1f} times as long"
    table(("study", "f", "rounds agreeing", "seconds", "peak (MB)", "against the best known"), rows)


def optimiser_rows(name: str, study: Study, placement: np.ndarray) -> Iterator[tuple[object, ...]]:
    """Σν under the limits, from half the upper bounds, with our values and exact derivatives."""
    plan = study.plan(study.settings)
    upper, size = plan.variables.upper, plan.variables.size
    for method in ("SLSQP", "trust-constr", "COBYQA"):
        placed = PlacedCases(plan.cases, situations_of(plan.cases, plan.model, placement), plan.variables, 1e-9 * upper)
        own = slice(len(placed.labels), -2)

        def part(y: np.ndarray, which: int, placed: PlacedCases = placed, own: slice = own) -> np.ndarray:
            return placed(y * upper)[which][own]

        limits = optimize.NonlinearConstraint(lambda y: part(y, 0), -np.inf, 1, lambda y: part(y, 1) * upper)
        options = {"method": method, "jac": np.ones_like, "bounds": [(0, 1)] * size, "constraints": limits}
        found, spent = cpu(lambda options=options: optimize.minimize(np.sum, np.full(size, 0.5), **options))
        yield name, method, found.x @ upper, f"{part(found.x, 0).max():.6f}", placed.evaluations, spent


def optimisers() -> None:
    storeys = dh.load_study(DESIGNS / "six-storeys-least.toml")
    rows = (
        *optimiser_rows("six storeys", storeys, np.arange(6)),
        *optimiser_rows("the frame", dh.load_study(FRAME), FRAME_BAYS),
    )
    table(("problem", "SciPy's method", "Σν", "utilisation", "evaluations", "seconds"), rows)


def growth_rows() -> Iterator[tuple[object, ...]]:
    tables = tomllib.loads((DESIGNS / "six-storeys-least.toml").read_text())
    for count in (2, 6, 24, 96):
        scenarios = [{"stiffness": own} for own in np.linspace(1.01, 1.1, count - 1)]
        study = dh.load_study(tables | {"scenario": scenarios})
        solver, rows = solver_for(study, study.settings), study.plan(study.settings).at(np.arange(1))
        spent = min(cpu(lambda solver=solver, rows=rows: solver.solve(*rows))[1] for _ in range(3))
        tracemalloc.start()
        solver.solve(*rows)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield count, 1e3 * spent / count, peak / 1e3 / count


def growth() -> None:
    table(("cases, on six storeys", "ms a case", "kB a case"), growth_rows())


PARTS = {part.__name__: part for part in (known, seeded, frame, small, search, optimisers, growth)}
warnings.simplefilter("ignore")
with one_thread():
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
