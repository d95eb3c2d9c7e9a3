"""The search against full sweeps, and its file under interruptions."""

import signal
import tomllib

import h5py
import numpy as np
import pytest
from kills import kill_and_resume, search_trial
from search_cases import KINDS, small_problem
from support import ROOT, needs_mpi, read_rows, run, run_json

import damp_hpc as dh
from damp_hpc.api import solver_for
from damp_hpc.results import round_store
from damp_hpc.searching import proposals
from damp_hpc.searching.rounds import Searcher

pytestmark = pytest.mark.filterwarnings("ignore::damp_hpc.DampingWarning")


def plan_of(tables):
    study = dh.load_study(tables)
    return study.plan(solver_for(study, study.settings).settings), solver_for(study, study.settings)


def swept(plan, solver):
    return solver.solve(*plan.at(np.arange(plan.rows))).converged_f


def best_of_rounds(plan, count):
    search = Searcher(plan, 0)
    return np.fmin.reduce([search.round(number).by_count for number in range(count)])


@pytest.mark.parametrize("seed", range(10, 20), ids=KINDS)
@pytest.mark.slow
def test_it_finds_the_optimum_of_a_full_sweep(seed):
    plan, solver = plan_of(small_problem(seed))
    assert best_of_rounds(plan, 4)[-1] == pytest.approx(swept(plan, solver).min(), rel=1e-6)


def test_by_count_is_the_optimum_of_each_count_and_above_the_floor():
    tables = small_problem(21)
    each = [plan_of(tables | {"damper": [tables["damper"][0] | {"count": count}]}) for count in (1, 2, 3)]
    found = best_of_rounds(each[-1][0], 4)
    np.testing.assert_allclose(found, [swept(*own).min() for own in each], rtol=1e-6)
    assert found[-1] > each[0][0].model.least_energy


@pytest.mark.slow
def test_with_too_many_places_to_rank_it_samples_them(monkeypatch):
    tables = small_problem(0) | {"damper": [{"x": np.arange(1, 300) / 300, "count": 2}]}
    plan, solver = plan_of(tables)
    monkeypatch.setattr(proposals, "_ALL_RANKED", 50)
    monkeypatch.setattr(proposals, "_SAMPLED", 40)
    assert best_of_rounds(plan, 6)[-1] == pytest.approx(swept(plan, solver).min(), rel=1e-6)


def test_a_beam_with_over_5000_places_keeps_its_residual_flexibility(tmp_path):
    tables = small_problem(0) | {"model": {"kind": "beam", "dofs": 400, "basis": 20}}
    best = dh.search(
        dh.load_study(tables | {"damper": [{"x": np.arange(1, 6000) / 6000, "count": 2}]}),
        tmp_path / "out.h5",
        rounds=1,
    ).best(1)[0]
    alone = dh.load_study(tables | {"damper": [{"x": x} for x in best.positions]})
    assert dh.evaluate(alone, best.nu, engine="lyapunov").f == pytest.approx(best.f, rel=1e-7)


@pytest.mark.slow
def test_a_users_starts_run_as_given(tmp_path):
    study = dh.load_study(small_problem(11) | {"solver": {"starts": [2, 50], "method": "spg"}})
    results = dh.search(study, tmp_path / "out.h5", rounds=1, workers=1)
    assert set(results.nu0.ravel()) <= {2, 50}
    assert results.total == len(np.unique(results.candidates, axis=0)) == len(results.f)


@pytest.mark.slow
def test_the_frame_reaches_its_best_known_design(tmp_path):
    found = run_json("search", ROOT / "data/designs/frame-search.toml", "--rounds", 2, cwd=tmp_path)
    assert (read_rows(tmp_path / "frame-search.h5")["candidates"][found["best"][0]["row"]] + 1).tolist() == [
        18, 19, 21, 23, 24, 33, 37, 43
    ]  # fmt: skip
    assert found["best"][0]["f"] == pytest.approx(0.55364016, rel=1e-7)
    assert (found["rounds"], found["agreeing"], found["by_count"][-1]) == (2, 2, found["best"][0]["f"])
    assert (found["placements"], found["total"]) == (pytest.approx(2.2e11, rel=0.03), found["done"])
    assert np.all(np.diff(found["by_count"]) < 0)


def test_under_a_budget_no_round_leaves_a_useful_damper_at_zero(monkeypatch):
    """The best four bays are a local optimum unless the other two dampers are tried at small sizes."""
    monkeypatch.chdir(ROOT / "data/studies")
    tables = tomllib.loads((ROOT / "data/studies/building.toml").read_text())
    search = Searcher(plan_of(tables | {"model": tables["model"] | {"basis": 40}})[0], 0)
    grown, *from_random_places = (search.round(number).by_count for number in range(4))
    assert grown[-1] < 0.995 * grown[3]
    np.testing.assert_allclose([own[-1] for own in from_random_places], grown[-1], rtol=1e-6)


@needs_mpi
@pytest.mark.slow
def test_one_seed_gives_one_file_however_it_is_run(long_study, tmp_path):
    def searched(name, *options, **more):
        summary = run_json("search", long_study[0], "-o", tmp_path / name, *options, **more)
        return summary, read_rows(tmp_path / name)

    summary, expected = searched("one.h5", "--rounds", 6, "--seed", 5, "--workers", 1)
    assert summary["best"][0]["f"] == pytest.approx(long_study[1]["f"].min(), rel=1e-7)
    searched("more.h5", "--rounds", 2, "--seed", 5)
    for name, more in (("more.h5", {}), ("mpi.h5", {"ranks": 3})):
        again, rows = searched(name, "--rounds", 6, "--seed", 5, **more)
        assert [again[key] for key in ("best", "agreeing", "by_count")] == [
            summary[key] for key in ("best", "agreeing", "by_count")
        ]
        for dataset, values in expected.items():
            np.testing.assert_array_equal(rows[dataset], values)
    assert searched("one.h5", "--seed", 5)[0]["computed"] == 0
    assert searched("other.h5", "--rounds", 6)[1]["candidates"].tolist() != expected["candidates"].tolist()
    for words, message in ((["search"], "the seed was 5 and is now 0"), (["sweep"], "holds a search")):
        refused = run(*words, long_study[0], "-o", tmp_path / "one.h5")
        assert (refused.returncode, message in refused.stderr) == (2, True), refused.stderr


@pytest.mark.slow
def test_the_file_grows_and_has_the_datasets_of_a_sweep(tmp_path, monkeypatch):
    study = dh.load_study(small_problem(13))
    roomy = dh.search(study, tmp_path / "roomy.h5", rounds=3, workers=1)
    monkeypatch.setattr(round_store, "_SPARE_ROWS", 1)
    tight = dh.search(study, tmp_path / "tight.h5", rounds=3, workers=1)
    np.testing.assert_array_equal(tight.f, roomy.f)
    assert (tight.by_count, tight.rounds, tight.placements) == (None, 3, study.rows)
    with h5py.File(ROOT / "tests/released/format-1-unfinished.h5") as old, h5py.File(tmp_path / "tight.h5") as new:
        old.visit(lambda name: None if name in new else pytest.fail(name))


@pytest.mark.parametrize(
    ("options", "message"), [({"rounds": 0}, "rounds"), ({"seed": -1}, "seed"), ({"seed": 0.5}, "seed")]
)
def test_bad_options(tmp_path, options, message):
    with pytest.raises(dh.InputError, match=f"{message} must be a whole number"):
        dh.search(dh.load_study("toy"), tmp_path / "out.h5", **options)


@pytest.mark.slow
def test_a_killed_search_resumes_to_the_same_file(long_study, tmp_path):
    trial = search_trial(long_study[0], tmp_path / "undisturbed.h5")
    stored = [
        kill_and_resume(trial, tmp_path / f"{number.name}.h5", np.random.default_rng(seed), number)[1]
        for seed, number in ((2, signal.SIGKILL), (3, signal.SIGTERM))
    ]
    assert all(stored)
