"""The automatic start and the further starts that it goes on to."""

import h5py
import numpy as np
import pytest
from search_cases import crowded_problem

import damp_hpc as dh
from damp_hpc.api import solver_for

NEAR_A_CLAMP = {
    "model": {"kind": "beam", "dofs": 40, "supports": "clamped-free"},
    "internal": {"kind": "modal", "ratio": 0.02},
    "objective": {"modes": 1},
}


@pytest.mark.parametrize("engine", ["frequency", "structured"])
@pytest.mark.slow
def test_a_sweep_finds_the_minimum_that_the_first_start_misses(tmp_path, engine):
    study = dh.load_study(NEAR_A_CLAMP | {"damper": [{"x": 0.06}, {"x": [0.08, 0.10, 0.12]}]})
    best = dh.sweep(study, tmp_path / "out.h5", engine=engine, workers=1).best(1)[0]
    assert (best.positions[1], best.f) == pytest.approx((0.12, 0.15892758))
    np.testing.assert_allclose(best.nu, [0, 3172.3], rtol=1e-4)


@pytest.mark.parametrize("method", ["newton", "spg"])
def test_only_the_automatic_start_goes_on_to_others(method):
    study = dh.load_study(NEAR_A_CLAMP | {"damper": [{"x": 0.06}, {"x": 0.12}]})
    assert dh.solve(study, method=method).f == pytest.approx(0.15892758, rel=1e-4)
    assert dh.solve(study, nu0=[1.3e5, 8e3]).f > 0.2


@pytest.mark.slow
def test_the_best_rows_of_a_sweep_get_many_starts(tmp_path):
    """The first run has only the poor start, and the second finds that file unchecked, as after a kill."""
    tables = NEAR_A_CLAMP | {"damper": [{"x": 0.06}, {"x": [0.10, 0.12]}]}
    poor = dh.sweep(dh.load_study(tables | {"solver": {"starts": [[1.3e5, 8e3]]}}), tmp_path / "poor.h5", workers=1)
    good = dh.sweep(dh.load_study(tables), tmp_path / "out.h5", workers=1).f
    assert poor.f[1] > 1.2 * good[1]
    with h5py.File(tmp_path / "out.h5", "r+") as file:
        file["results/f"][:], file["results/nu"][:], file["check/row"][:] = poor.f, poor.nu, -1
    np.testing.assert_allclose(dh.sweep(dh.load_study(tables), tmp_path / "out.h5", workers=1).f, good, rtol=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_crowded_dampers_end_where_many_starts_do(seed):
    study, random = dh.load_study(crowded_problem(seed)), np.random.default_rng(seed)
    solver, placements = solver_for(study, study.settings), study.problem.candidates.sample(random, 20)
    found = solver.solve(placements, np.full(placements.shape, np.nan))
    starts = found.start.repeat(12, axis=0) * 10 ** random.uniform(-4, 1, (240, placements.shape[1]))
    many = solver.solve(placements.repeat(12, axis=0), starts).converged_f.reshape(20, 12).min(axis=1)
    assert (found.converged_f < many * (1 + 1e-6)).all()


def test_each_tuned_mass_finds_its_own_mode():
    """A mass at midspan sees only mode 1, so the one at the quarter must take mode 2, though alone it takes mode 1."""
    tables = {
        "model": {"kind": "beam", "dofs": 40},
        "internal": {"kind": "modal", "ratio": 0.005},
        "objective": {"modes": 2},
    }
    for places, modes in (([0.25], [0]), ([0.25, 0.5], [1, 0])):
        study = dh.load_study(tables | {"damper": [{"x": x, "mass": 0.01} for x in places]})
        np.testing.assert_allclose(np.sqrt(dh.solve(study).spring / 0.01), study.model.omega[modes], rtol=0.05)
