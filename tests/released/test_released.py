"""The two promises: programs written against a release keep working, and its results files open and resume.

The files of format 1 were written by release 6fa5bbb, and those of format 2 by 395d8c3. The unfinished ones were
killed. Never make them again.
"""

import shutil
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from support import read_rows

import damp_hpc as dh

HERE = Path(__file__).parent


def contents(path):
    """The name of every dataset and attribute in a results file."""
    names = set()

    def add(name, item):
        names.update([name, *(f"{name}@{key}" for key in item.attrs)])

    with h5py.File(path) as file:
        add("", file)
        file.visititems(add)
    return names


@pytest.mark.slow
def test_a_released_program_passes(tmp_path):
    done = subprocess.run([sys.executable, HERE / "program.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "passed\n", done.stderr


@pytest.mark.parametrize("name", sorted(path.name for path in HERE.glob("*.h5")))
@pytest.mark.slow
def test_a_released_file_opens_whole_and_reports(name, tmp_path, cli):
    results, rows = dh.load_results(HERE / name), read_rows(HERE / name)
    done = np.count_nonzero(rows["status"])
    assert (results.total, results.done) == (done if "search" in name else len(rows["f"]), done)
    for dataset, values in rows.items():
        np.testing.assert_array_equal(results[dataset], values)
    assert results.best(1)[0].f == pytest.approx(np.nanmin(rows["f"]), rel=1e-9)
    assert cli("report", HERE / name, "-o", tmp_path / "page.html", "--csv", tmp_path / "rows.csv")[0] == 0


@pytest.mark.slow
def test_a_killed_format_1_sweep_resumes_and_a_new_file_keeps_its_datasets(tmp_path):
    old, study = shutil.copy(HERE / "format-1-unfinished.h5", tmp_path), dh.load_study(HERE / "unfinished.toml")
    before = read_rows(old)
    stored = before["status"] > 0
    assert 0 < stored.sum() < len(stored)
    resumed, fresh = dh.sweep(study, old, workers=1), dh.sweep(study, tmp_path / "new.h5", workers=1)
    assert (resumed.done, resumed.failed) == (90, 0)
    np.testing.assert_array_equal(resumed.positions, fresh.positions)
    np.testing.assert_allclose(resumed.f[~stored], fresh.f[~stored], rtol=1e-7)
    np.testing.assert_allclose(resumed.f[stored], before["f"][stored], rtol=1e-7)
    assert resumed.best(1)[0].labels == ("10", "22", "9~12")
    assert contents(HERE / "format-1-unfinished.h5") <= contents(tmp_path / "new.h5")


@pytest.mark.filterwarnings("ignore:keeping only")
@pytest.mark.slow
def test_a_truncated_format_1_file_resumes(tmp_path):
    old = Path(shutil.copy(HERE / "format-1.h5", tmp_path))
    with h5py.File(old, "r+") as file:
        old.with_suffix(".toml").write_text(file.attrs["study"])
        file["results/status"][3:7], file["results/f"][3:7] = 0, np.nan
    study = dh.load_study(old.with_suffix(".toml"))
    np.testing.assert_allclose(dh.sweep(study, old, workers=1).f, read_rows(HERE / "format-1.h5")["f"], rtol=1e-7)
    dh.sweep(study, tmp_path / "new.h5", workers=1)
    assert contents(HERE / "format-1.h5") <= contents(tmp_path / "new.h5")


@pytest.mark.filterwarnings("ignore:keeping only")
@pytest.mark.parametrize(("kind", "options"), [("sweep", {}), ("search", {"rounds": 4})])
@pytest.mark.slow
def test_a_killed_format_2_run_resumes_to_the_released_numbers(tmp_path, kind, options):
    study, released = dh.load_study(HERE / "format-2.toml"), dh.load_results(HERE / f"format-2-{kind}.h5")
    old = shutil.copy(HERE / f"format-2-{kind}-unfinished.h5", tmp_path)
    assert not read_rows(old)["status"].all()
    for path in (old, tmp_path / "new.h5"):
        results = getattr(dh, kind)(study, path, workers=1, **options)
        assert (results.done, results.failed) == (results.total, 0)
        if kind == "sweep":
            np.testing.assert_allclose(results.f, released.f, rtol=1e-7)
        for found, expected in zip(results.best(3), released.best(3), strict=True):
            assert (found.labels, found.f) == (expected.labels, pytest.approx(expected.f, rel=1e-7))
            np.testing.assert_allclose([found.nu, found.spring], [expected.nu, expected.spring], rtol=1e-4)
        assert contents(HERE / f"format-2-{kind}.h5") <= contents(path)
    with h5py.File(old) as file:
        assert file.attrs["format_version"] == 2
