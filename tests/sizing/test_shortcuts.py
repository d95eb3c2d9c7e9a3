"""Work that is left out because it cannot change the answer."""

import gc
import subprocess
import sys
import weakref

import numpy as np
import pytest
from search_cases import crowded_problem
from support import ROOT, strict_json

import damp_hpc as dh
from damp_hpc.analysis import verification
from damp_hpc.api import solver_for
from damp_hpc.settings import Status
from damp_hpc.sizing.outcomes import BEATEN
from damp_hpc.sizing.starts import automatic_starts

BEAM = {"model": {"kind": "beam", "dofs": 40}, "internal": {"kind": "modal", "ratio": 0.02}, "objective": {"modes": 6}}
FORCE = {"load": {"kind": "force", "x": 0.37, "spectrum": "white", "level": 1.0}}


@pytest.mark.slow
@pytest.mark.parametrize("study", [ROOT / "data/designs/six-storeys-braced.toml", "toy"])
def test_a_small_problem_is_solved_without_numba(study):
    program = (
        "import sys; from damp_hpc.cli import main; from damp_hpc.optimizers import newton; "
        "newton._interpreting = 60.0; "  # however slow this machine is
        "assert main(sys.argv[1:]) == 0; assert 'numba' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-c", program, "solve", study, "--json"], capture_output=True)
    assert done.returncode == 0, done.stderr
    compiled = dh.solve(dh.load_study(study), engine="frequency" if study != "toy" else "structured")
    assert strict_json(done.stdout)["f"] == pytest.approx(compiled.f, rel=1e-9)


@pytest.mark.parametrize(("engine", "ratio"), [("lyapunov", 0.0), ("frequency", 1e-7)])
def test_a_short_step_from_a_tiny_start_does_not_end_the_run(engine, ratio):
    model = {"kind": "chain", "masses": [1.0, 2.0], "stiffness": [3.0, 1.0, 0.0]}
    study = dh.load_study({"model": model, "internal": {"kind": "modal", "ratio": ratio}, "damper": [{"at": [1, 2]}]})
    solver, placements = solver_for(study, study.settings.overridden(engine=engine)), np.array([[0], [1]])
    tiny, usual = (solver.solve(placements, np.full((2, 1), start)).converged_f for start in (1e-6, 1.0))
    np.testing.assert_allclose(tiny, usual, rtol=1e-7)


def test_a_solver_frees_its_storage_without_the_garbage_collector():
    """A search for many dampers makes one for each count, and each reserves hundreds of megabytes."""
    study = dh.load_study(BEAM | {"damper": [{"x": [0.2, 0.3, 0.4], "count": 2}]})
    solver = solver_for(study, study.settings.overridden(engine="frequency"))
    for _ in range(2):  # the first may compile, which leaves cycles of Numba's
        solver = solver_for(study, solver.settings)
        solver.solve(np.array([[0, 1]]), np.full((1, 2), np.nan))
    grid = weakref.ref(solver.engines.quadrature)
    gc.disable()
    try:
        del solver
        assert grid() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("device", [{}, {"mass": 0.01}])
def test_a_ceiling_gives_up_most_rows_but_never_the_best(device):
    study = dh.load_study(BEAM | {"damper": [{"x": {"start": 0.05, "stop": 0.95, "step": 0.05}, "count": 2} | device]})
    solver = solver_for(study, study.settings)
    placements = study.problem.candidates.sample(np.random.default_rng(0), 60)
    every = solver.solve(placements, np.full((60, 2), np.nan))
    some = solver.solve(placements, 1.05 * every.unknowns, ceiling=np.median(every.f))
    finished = some.status == Status.converged
    assert finished[every.f.argmin()]
    assert np.count_nonzero(some.status == BEATEN) == 60 - finished.sum() > 40
    np.testing.assert_allclose(some.f[finished], every.f[finished], rtol=1e-7)


@pytest.mark.parametrize("count", [1, 3])
def test_rows_that_start_from_the_low_modes_of_a_truncated_undamped_beam_end_at_its_own_minima(count):
    places = {"x": np.sort(np.random.default_rng(count).uniform(0.02, 0.98, 6)).tolist(), "count": count}
    undamped = {"model": {"kind": "beam", "dofs": 300, "basis": 150}, "internal": {"kind": "modal", "ratio": 0.0}}
    study = dh.load_study(BEAM | undamped | {"damper": [places]})
    solver, placements = solver_for(study, study.settings), study.problem.candidates.sample(np.random.default_rng(0), 4)
    rows = solver.solve(placements, np.full((4, count), np.nan))
    assert (rows.strict_minimum & (rows.n_eval <= 2)).all()
    for placement, nu, f in zip(placements, rows.unknowns, rows.f, strict=True):
        dense = solver_for(study, study.settings.overridden(engine="lyapunov")).objective(placement)(nu)
        assert f == pytest.approx(dense.f, rel=1e-8)
        assert np.abs(np.linalg.solve(dense.hessian(), dense.gradient) / nu).max() < 1e-5


@pytest.mark.slow
def test_a_few_starts_that_agree_miss_no_better_minimum():
    for seed in range(10):
        tables = crowded_problem(seed)
        study = dh.load_study(tables)
        placements = study.problem.candidates.sample(np.random.default_rng(seed), 2)
        many, few = (solver_for(study, study.settings.overridden(engine=name)) for name in ("frequency", "lyapunov"))
        starts = automatic_starts(study.model, many.variables, placements, 40).reshape(80, -1)
        best = many.solve(placements.repeat(40, axis=0), starts).converged_f.reshape(2, 40).min(axis=1)
        assert (few.solve(placements, np.nan * starts[:2], thorough=True).f < best * (1 + 1e-5)).all()


@pytest.mark.slow
def test_many_light_tuned_masses_converge_in_few_evaluations():
    """Their bands are a hundredth as wide as Newton's longest step."""
    deck = {"kind": "beam", "dofs": 60, "length": 60.0, "bending_stiffness": 1.6e10, "mass_per_length": 1100.0}
    masses = [{"x": x, "mass": 50.0} for x in range(20, 40, 2)]
    study = dh.load_study(
        {"model": deck, "internal": {"kind": "modal", "ratio": 0.005}, "damper": masses} | {"objective": {"modes": 1}}
    )
    solver, placement = solver_for(study, study.settings), np.arange(10)[None]
    found = solver.solve(placement, automatic_starts(study.model, solver.variables, placement, 1)[:, 0])
    assert found.strict_minimum[0]
    assert found.n_line_search[0] < 0.5 * found.n_iter[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("more", "enough"), [({}, True), (FORCE | {"response": {"quantity": "velocity", "x": 0.6}}, False)]
)
def test_a_large_model_is_checked_on_its_low_modes_only_if_they_agree(more, enough):
    tables = BEAM | {"model": {"kind": "beam", "dofs": 420}, "damper": [{"x": 0.3, "mass": 0.01}]} | more
    design = dh.solve(dh.load_study(tables), engine="frequency")
    f, engine = verification.second_opinion(design, False)
    assert (f, engine) == (pytest.approx(design.f, rel=1e-7), "lyapunov")
    assert (f == verification._on_low_modes(design)) == enough
    wrong = dh.Design(design.plan, design.placement, design.unknowns, 1.001 * design.f)
    assert verification.second_opinion(wrong, False)[0] == pytest.approx(f, rel=1e-7)
