"""The command's outputs: the CSV, the JSON, and the files it must not harm."""

import csv
import json
import os

import h5py
import numpy as np
import pytest

import damp_hpc as dh
from damp_hpc.cli import main
from damp_hpc.results import reader
from damp_hpc.settings import Status

pytestmark = pytest.mark.usefixtures("blank_pictures")


def exported(path):
    assert main(["report", str(path), "--csv", str(path.with_suffix(".csv")), "-o", os.devnull]) == 0
    with path.with_suffix(".csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_csv_holds_the_finished_rows_exactly(swept, chain, alter, monkeypatch):
    monkeypatch.setattr(reader, "BLOCK", 8)
    path = swept(chain, "at = [1, 2, 3, 4, 5]", "between = [5, 6]", solver="starts = [1, 3]")
    alter(path, slice(3, 8), status=Status.pending)
    alter(path, 1, status=Status.error, f=np.nan)
    rows, results, done = exported(path), dh.load_results(path), [0, 1, 2, 8, 9]
    assert [int(row["row"]) for row in rows] == done
    assert [row["status"] for row in rows] == ["converged", "error", *["converged"] * 3]
    assert [row["f"] for row in rows] == [repr(float(results.f[i])) if i != 1 else "" for i in done]
    assert [[float(row["nu_1"]), float(row["nu_2"])] for row in rows] == results.nu[done].tolist()
    assert [rows[-1][key] for key in ("position_1", "position_2", "partner_1", "partner_2")] == ["5", "5", "0", "6"]


def test_no_cell_is_a_formula(swept, chain):
    names = ["=1+1", "+A1", "-7:UX", "@SUM(A1)", "\t=1", 'a,"b"\n=c']
    path = swept(chain, "at = { start = 1, stop = 6 }")
    with h5py.File(path, "r+") as file:
        file["model"].create_dataset("names", data=[[name, ""] for name in names], dtype=h5py.string_dtype())
    assert [row["name_1"] for row in exported(path)] == [*("'" + name for name in names[:5]), names[5]]


def test_json_is_all_that_is_printed_and_the_page_is_written(swept, chain, capsys):
    path = swept(chain, "at = [1, 2, 3]")
    assert main(["sweep", str(path.with_suffix(".toml")), "-o", str(path), "--overwrite", "--workers", "1"]) == 0
    capsys.readouterr()
    assert main(["report", str(path), "--json", "--top", "2"]) == 0
    values = json.loads(capsys.readouterr().out)
    assert (values["total"], values["done"], values["failed"]) == (3, 3, 0)
    assert [best["f"] for best in values["best"]] == sorted(dh.load_results(path).f)[:2]
    assert path.with_suffix(".html").read_text(encoding="utf-8").startswith("<!DOCTYPE html>")


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        (["-o", "study.h5"], "never replaces results"),
        (["--csv", "link"], "never replaces results"),
        (["-o", "study.toml"], "study.toml is a study"),
        (["--csv", "study.toml"], "study.toml is a study"),
        (["--csv", "copy.csv"], "copy.csv is a study"),
        (["-o", "index.html"], "index.html is not a damp_hpc report"),
        (["--csv", "index.html"], "index.html is not a CSV file"),
        (["--csv", "places.csv"], "places.csv is not a CSV file that damp_hpc wrote"),
        (["--csv", "study.html"], "different names"),
        (["-o", "missing/page.html"], "cannot write missing/page.html"),
        (["--csv", "."], "cannot write ."),
    ],
)
def test_a_bad_output_is_refused_before_any_work(swept, chain, tmp_path, monkeypatch, capsys, options, reason):
    (tmp_path / "places.csv").write_text("1\n")
    path = swept(chain, 'at = "places.csv"')
    (tmp_path / "copy.csv").write_text(path.with_suffix(".toml").read_text())
    (tmp_path / "index.html").write_text("<!DOCTYPE html><title>My own page</title>")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("damp_hpc.cli.report.run_page", None)
    (tmp_path / "link").symlink_to(path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    assert main(["report", path.name, *options]) == 2
    assert reason in capsys.readouterr().err
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_a_failure_leaves_the_old_outputs(swept, chain, tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    path = swept(chain, "at = 1")
    path.with_suffix(".csv").write_text("row,status,older")
    for _ in range(2):  # the second time over our own page and rows
        assert main(["report", str(path), "--csv", str(path.with_suffix(".csv"))]) == 0
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    monkeypatch.setattr("damp_hpc.cli.report.run_page", interrupted)
    assert main(["report", str(path), "--csv", str(path.with_suffix(".csv"))]) == 130
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_the_csv_of_a_search_has_its_own_places_springs_and_rounds(swept, building):
    path = swept(building, 'storeys = "all"', "at = [2, 3]\nmass = 0.1", rounds=3, done=2)
    rows, results = exported(path), dh.load_results(path)
    assert len(rows) == results.done
    assert [row["name_1"] for row in rows] == [f"storey {row['position_1']}" for row in rows]
    assert {row["round"] for row in rows} == {"0", "1"}
    assert {row["spring_1"] for row in rows} == {""}
    assert [float(row["spring_2"]) for row in rows] == results.spring[: results.done, 1].tolist()


@pytest.mark.parametrize("option", ["-o", "--report"])
def test_solve_writes_a_page_but_not_over_its_study(write_study, chain, cli, option):
    study = write_study(chain, ["at = 1"], modes=3)
    text, page = study.read_text(), study.with_suffix(".html")
    status, out, error = cli("solve", study, option, study)
    assert (status, out, study.read_text()) == (2, "", text)
    assert "is a study" in error
    status, out, _ = cli("solve", study, option, page, "--json")
    assert status == 0
    assert f"{json.loads(out)['f']:.6g} s" in page.read_text()


def test_a_solve_that_fails_leaves_the_old_page(write_study, chain, cli, tmp_path):
    page = tmp_path / "page.html"
    assert cli("solve", write_study(chain, ["at = 1"], modes=3), "-o", page)[0] == 0
    old = page.read_bytes()
    status, _, error = cli(
        "solve", write_study(chain, ["at = 1"], modes=3, solver="max_iter = 1\nstarts = 500"), "-o", page
    )
    assert (status, page.read_bytes(), len(list(tmp_path.iterdir()))) == (1, old, 2)
    assert "no report was written" in error
