"""Results files of studies with devices, budgets and loads."""

import copy
import dataclasses
import shutil
import tomllib

import numpy as np
import pytest
from support import ROOT

import damp_hpc as dh
from damp_hpc.results.reader import ResultsFile

pytestmark = pytest.mark.filterwarnings("ignore::damp_hpc.DampingWarning")

BRIDGE = {
    "model": {"kind": "beam", "dofs": 40, "basis": 12, "tension": 50.0, "pins": [0.4]},
    "internal": {"kind": "modal", "ratio": 0.01},
    "objective": {"modes": 2},
    "damper": [{"x": [0.2, 0.7], "mass": 0.02}, {"at": [6, 30], "brace": 1e5, "exponent": 0.4}],
    "budget": {"total": 30.0},
    "load": {"kind": "force", "x": [0.1, 0.8], "spectrum": "table", "hz": [5, 50, 200], "psd": [1, 2, 0.1]},
    "response": {"quantity": "velocity", "x": [0.25, 0.75], "weights": [1, 2]},
}


def assert_same(stored, given, where):
    if dataclasses.is_dataclass(given):
        assert type(stored) is type(given), where
        for field in dataclasses.fields(given):
            assert_same(getattr(stored, field.name), getattr(given, field.name), f"{where}.{field.name}")
    else:
        np.testing.assert_equal(stored, given, err_msg=where)


@pytest.fixture(scope="module")
def bridge(tmp_path_factory):
    path = tmp_path_factory.mktemp("bridge") / "bridge.h5"
    dh.sweep(dh.load_study(BRIDGE), path, workers=1)
    return path


def assert_read_back_whole(study, path):
    header = ResultsFile(path).header
    assert_same(header.plan, study.plan(header.plan.settings), "plan")


def test_a_beam_with_every_key_is_read_back_whole(bridge):
    assert_read_back_whole(dh.load_study(BRIDGE), bridge)
    best = dh.load_results(bridge).best(1)[0]
    dampers = [BRIDGE["damper"][0] | {"x": best.positions[0]}, BRIDGE["damper"][1] | {"at": best.positions[1]}]
    again = dh.evaluate(dh.load_study(BRIDGE | {"damper": dampers}), best.nu, spring=best.spring)
    assert (again.labels, again.f) == (best.labels, pytest.approx(best.f, rel=1e-7))


@pytest.mark.slow
def test_an_imported_frame_under_ground_motion_is_read_back_whole(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT / "data/designs")
    tables = tomllib.loads((ROOT / "data/designs/frame-quake.toml").read_text())
    tables["damper"][0]["count"] = 2
    study = dh.load_study(tables)
    assert dh.sweep(study, tmp_path / "frame.h5", workers=1).failed == 0
    assert_read_back_whole(study, tmp_path / "frame.h5")


@pytest.mark.parametrize(
    ("table", "key", "value", "named"),
    [
        ("model", "tension", 0.0, "tension was 50"),
        ("model", "pins", [0.5], "pins was 0.4 and is now 0.5"),
        (0, "mass", 0.03, "mass was 0.02, 0"),
        (1, "brace", None, "brace was inf, 100000"),
        (1, "exponent", 0.5, "exponent"),
        ("budget", "total", 31, "total was 30"),
        ("load", "x", [0.1, 0.85], "forces has changed"),
        ("load", "psd", [1, 2, 0.2], "psd"),
        ("load", "hz", [5, 60, 200], "hz"),
        ("response", "x", [0.25, 0.8], "places has changed"),
        ("response", "quantity", "displacement", "quantity was velocity"),
        ("response", "weights", 1, "weights"),
    ],
)
def test_a_changed_key_refuses_to_resume(bridge, tmp_path, table, key, value, named):
    changed = copy.deepcopy(BRIDGE)
    (changed[table] if table in changed else changed["damper"][table])[key] = value
    with pytest.raises(dh.InputError, match=named):
        dh.sweep(dh.load_study(changed), shutil.copy(bridge, tmp_path), workers=1)
