"""Each point gives what that study alone would."""

import tomllib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from support import ROOT
from vary_cases import alone, assert_same_rows, chain

import damp_hpc as dh
from damp_hpc.model.matrices import Matrices
from damp_hpc.results.vary import store
from damp_hpc.results.vary.packing import pack, unpack
from damp_hpc.run.vary.runs import PointsRun, PointsSearch


def design(name, **tables):
    return tomllib.loads((ROOT / f"data/designs/{name}.toml").read_text()) | tables


def assert_same_design(found, expected):
    assert found.labels == expected.labels
    for key in ("f", "nu", "spring", "mass", "damping_ratios"):
        np.testing.assert_allclose(getattr(found, key), getattr(expected, key), rtol=1e-5 if key != "f" else 1e-9)
    assert found.utilisation == (expected.utilisation and pytest.approx(expected.utilisation, rel=1e-9))


def assert_as_alone(run, study, results, folder):
    for point, (values, own) in enumerate(alone(study)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", dh.DampingWarning)
            expected = run(dh.load_study(own), folder / f"{point}.h5", workers=1, overwrite=True)
        found = results.points[point]
        assert (found.values, found.error) == (values, None)
        assert sorted(found.warnings) == sorted(str(own.message) for own in caught)
        assert_same_rows(results, expected, results.point == point)
        for pair in zip(found.best[:3], expected.best(3), strict=True):
            assert_same_design(*pair)
        assert results.to_xarray()["f"].values.ravel()[point] == found.best[0].f


@pytest.mark.slow
@settings(max_examples=5)
@given(st.lists(st.floats(0.001, 0.1), min_size=1, max_size=2), st.lists(st.floats(1, 50), min_size=1, max_size=2))
def test_solve_and_evaluate(alphas, budgets):
    study = chain(damper=[{"at": 2}, {"at": 5}], vary={"internal.alpha": alphas, "budget.total": budgets})
    loaded = dh.load_study(study)
    each = dh.solve(loaded, workers=1).points, dh.evaluate(loaded, [0.3, 0.4], workers=1).points, alone(study)
    for solved, evaluated, (values, own) in zip(*each, strict=True):
        assert solved.values == evaluated.values == values
        np.testing.assert_array_equal(solved.best[0].nu, dh.solve(dh.load_study(own)).nu)
        assert evaluated.best[0].f == dh.evaluate(dh.load_study(own), [0.3, 0.4]).f


@pytest.mark.slow
def test_solve_on_workers(monkeypatch):
    monkeypatch.setattr("damp_hpc.run.vary.solving._WORTH_WORKERS_SECONDS", 0.0)
    study = dh.load_study(chain(damper=[{"at": 2}], vary={"budget.total": [1, 2, 3], "model.masses.1": [1, 2]}))
    shared, here = (dh.solve(study, workers=workers).to_xarray() for workers in (2, 1))
    np.testing.assert_allclose(shared["f"], here["f"], rtol=1e-12)
    np.testing.assert_allclose(shared["nu"].values[:, 0, 0], [1, 2, 3])


def test_matrices_as_values():
    stiffness = sparse.csr_array([[2.0, -1.0], [-1.0, 1.0]])
    model = {"kind": "matrices", "mass": np.eye(2), "stiffness": stiffness}
    study = chain(model=model, objective={"modes": 2}, damper=[{"at": 2}])
    study["vary"] = {"model.stiffness": [stiffness, 4 * stiffness.toarray()]}
    found = dh.evaluate(dh.load_study(study), 1.0).points
    assert [own.best[0].f for own in found] == [dh.evaluate(dh.load_study(own), 1.0).f for _, own in alone(study)]
    assert found[1].values == {"model.stiffness": "array 2 (2 × 2)"}


def test_points_share_their_files_and_modes(tmp_path, monkeypatch):
    (tmp_path / "ratio.txt").write_text("0.01\n" * 6)
    calls, basis = [], Matrices.basis
    monkeypatch.setattr(Matrices, "basis", lambda *given: calls.append(1) or basis(*given))
    vary = {"budget.total": range(1, 4), "model.masses.1": [1.0 + i / 50 for i in range(40)]}
    study = chain(damper=[{"at": 2}], internal={"kind": "modal", "ratio": str(tmp_path / "ratio.txt")}, vary=vary)
    reads, read_bytes = [], type(tmp_path).read_bytes
    monkeypatch.setattr(type(tmp_path), "read_bytes", lambda path: reads.append(path.name) or read_bytes(path))
    loaded = dh.load_study(study)
    assert calls == []
    assert 0 < reads.count("ratio.txt") < 5
    dh.evaluate(loaded, 1.0, workers=1)
    assert len(calls) == 40


@pytest.mark.parametrize(
    "name", ["stay-cable", "six-storeys-lost", "six-storeys-sizes", "footbridge-mass", "six-storeys-quake"]
)
def test_a_plan_is_packed_whole(name):
    study, heap = dh.load_study(design(name)), []
    plan = study.plan(study.settings)
    data = pack(plan, lambda large: heap.append(large) or len(heap) - 1)
    again = unpack(data, lambda at, _: np.frombuffer(heap[at], np.uint8))
    with np.printoptions(threshold=10**9, precision=17):
        assert repr(again).replace("np.", "") == repr(plan).replace("np.", "")


@pytest.mark.slow
@pytest.mark.parametrize("patience", [60.0, 0.0], ids=["whole", "in-parts"])
@pytest.mark.filterwarnings("ignore::damp_hpc.DampingWarning")
def test_sweep(tmp_path, monkeypatch, patience):
    """The second point has tuned masses, which the first has no columns for, and fewer rows."""
    monkeypatch.setattr(PointsRun, "patience", lambda *_: patience)
    monkeypatch.setattr(store, "HEAP_PER_POINT", 10)
    study = chain(vary={"damper.1.mass, damper.1.at": [[None, [1, 2, 3, 4, 5, 6]], [0.2, [2, 3, 5, 6]]]})
    study["solver"] = {"starts": [1.0, "auto"]}
    results = dh.sweep(dh.load_study(study), tmp_path / "all.h5", workers=2)
    assert_as_alone(dh.sweep, study, results, tmp_path)
    assert np.isnan(results.mass[:30]).all()
    assert (results.mass[30:] == 0.2).all()


@pytest.mark.slow
@pytest.mark.parametrize("patience", [60.0, 0.0], ids=["whole", "in-parts"])
def test_search_also_with_more_rounds(tmp_path, monkeypatch, patience):
    monkeypatch.setattr(PointsSearch, "patience", lambda *_: patience)
    monkeypatch.setattr(store, "_SPARE_ROWS", 5)
    study = chain(vary={"budget.total": [2.0, 30.0]})
    for rounds in (1, 3)[not patience :]:
        results = dh.search(dh.load_study(study), tmp_path / "all.h5", rounds=rounds, seed=4, workers=1)
    assert_as_alone(lambda *given, **more: dh.search(*given, rounds=3, seed=4, **more), study, results, tmp_path)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::damp_hpc.DampingWarning")
def test_limits_that_one_point_cannot_meet(tmp_path):
    study = design("six-storeys-least", vary={"response.1.limit": [0.03, 1e-5]})
    study["damper"][0] |= {"storeys": [1, 2], "count": 1}
    del study["response"][1], study["scenario"]
    results = dh.sweep(dh.load_study(study), tmp_path / "all.h5", workers=1)
    assert list(results.to_xarray()["status"].values) == ["converged", "infeasible"]
    assert_as_alone(dh.sweep, study, results, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("run", [dh.sweep, dh.search])
def test_a_point_that_fails_is_recorded(tmp_path, run):
    study = dh.load_study(chain(objective={"below_hz": 2.0}, vary={"objective.below_hz": [2.0, 0.001, 3.0]}))
    with pytest.warns(dh.DampingWarning, match="at objective.below_hz = 0.001: the point failed: .*no mode lies under"):
        results = run(study, tmp_path / "all.h5", workers=1)
    assert list(results.to_xarray()["status"].values) == ["converged", "error", "converged"]
    assert [bool(point.error) for point in results.points] == [not point.best for point in results.points]
    frame = results.to_dataframe()
    assert set(frame[frame["point"] == 1]["status"]) == ({"error"} if run is dh.sweep else set())
