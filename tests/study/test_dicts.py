"""Studies given in Python."""

import pickle
import subprocess
import sys
import tomllib

import h5py
import numpy as np
import pytest
from scipy import sparse
from support import MPIEXEC, ROOT, assert_done_rows_agree, needs_mpi, read_rows

import damp_hpc as dh
from damp_hpc.study.identity import identify

DESIGNS = ROOT / "data/designs"


def identity(study):
    loaded = dh.load_study(study)
    return identify(loaded.problem, loaded.starts, loaded.settings)


def in_numpy(value):
    if isinstance(value, dict):
        return {key: in_numpy(item) for key, item in value.items()}
    if isinstance(value, list) and isinstance(value[0], dict | list):
        return tuple(map(in_numpy, value))
    return np.array(value)[()]


@pytest.mark.parametrize("path", sorted(DESIGNS.glob("*.toml")), ids=lambda path: path.stem)
def test_a_dict_is_the_same_study_as_its_file(path, monkeypatch):
    tables = tomllib.loads(path.read_text())
    monkeypatch.chdir(DESIGNS)
    assert identity(tables) == identity(in_numpy(tables)) == identity(path)


def building(stiffness=100.0, form=sparse.csr_array, **damper):
    K = stiffness * (2 * np.eye(9) - np.eye(9, k=1) - np.eye(9, k=-1))
    return {
        "model": {"kind": "matrices", "mass": form(np.diag(np.arange(1.0, 10))), "stiffness": form(K)},
        "internal": {"kind": "modal", "ratio": 0.02},
        "objective": {"modes": 3},
        "damper": [(damper or {"at": range(1, 10)}) | {"count": 2}],
    }


def test_any_form_of_a_matrix_or_a_list_will_do(tmp_path):
    def saved(matrix):
        np.save(path := tmp_path / f"{matrix[0, 0]}.npy", matrix)
        return path

    expected = identity(building())
    for form in (np.array, np.float32, sparse.coo_matrix, sparse.dia_array, np.ndarray.tolist, saved):
        assert identity(building(form=form)) == expected
    for at in (tuple(range(1, 10)), np.arange(1, 10)[:, None], [range(1, 9), np.int8(9)], np.arange(1.0, 10)):
        assert identity(building(at=at)) == expected


def test_a_study_does_not_change_with_the_arrays_it_was_made_from():
    for form in (np.array, sparse.csr_array, sparse.csc_array):
        tables = building(form=form, vectors=form(np.eye(9)[:, 2:4]))
        study, expected = dh.load_study(tables), dh.evaluate(dh.load_study(tables), 3).f
        for matrix in (tables["model"]["mass"], tables["model"]["stiffness"], tables["damper"][0]["vectors"]):
            matrix *= 3
        assert dh.evaluate(study, 3).f == expected


def test_a_sweep_resumes_and_refuses_a_changed_matrix(tmp_path):
    path = tmp_path / "out.h5"
    dh.sweep(dh.load_study(building()), path, workers=1)
    whole = read_rows(path)
    with h5py.File(path, "r+") as file:
        file["results/status"][20:], file["results/f"][20:] = 0, 0
    with pytest.raises(dh.InputError, match="stiffness has changed"):
        dh.sweep(dh.load_study(building(101.0)), path, workers=1)
    assert dh.sweep(dh.load_study(building(form=np.array)), path, workers=1).done == 36
    assert_done_rows_agree(read_rows(path), whole)


@needs_mpi
@pytest.mark.slow
def test_a_sweep_runs_under_mpi(tmp_path):
    script = "import damp_hpc as dh, pickle; assert dh.sweep(dh.load_study(pickle.load(open('s', 'rb')))).done == 36"
    (tmp_path / "s").write_bytes(pickle.dumps(building()))
    subprocess.run([MPIEXEC, "-n", "2", sys.executable, "-c", script], cwd=tmp_path, check=True, timeout=200)
    dh.sweep(dh.load_study(building()), tmp_path / "local.h5", workers=1)
    assert_done_rows_agree(read_rows(tmp_path / "study.h5"), read_rows(tmp_path / "local.h5"))
