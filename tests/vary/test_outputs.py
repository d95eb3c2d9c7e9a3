"""What is printed and exported of a parameter study."""

import base64
import csv
import re
import shutil
import sys

import numpy as np
import pytest
from limit_studies import building, written
from support import ROOT, run, run_json, strict_json
from vary_cases import chain

import damp_hpc as dh

pytestmark = pytest.mark.slow
ODD = "=1+2,$x$ <b>.txt"


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """Two axes, of which one has files. The study and its inputs are gone afterwards."""
    folder, inputs = tmp_path_factory.mktemp("swept"), tmp_path_factory.mktemp("inputs")
    (inputs / ODD).write_text("1\n" * 4)
    (inputs / "heavy.txt").write_text("2\n" * 4)
    (inputs / "s.toml").write_text(
        '[model]\nkind = "chain"\nstiffness = 100\n[internal]\nkind = "critical"\nalpha = 0.02\n[[damper]]\n'
        f'at = [1, 2]\n[vary]\nmodel.masses = ["{ODD}", "heavy.txt"]\nbudget.total = [1, 2.5, 4]\n'
    )
    summary = run_json("sweep", inputs / "s.toml", "-o", folder / "s.h5", "--workers", 1, "--top", 1)
    assert run_json("sweep", inputs / "s.toml", "-o", folder / "s.h5")["computed"] == 0
    (inputs / "heavy.txt").write_text("3\n" * 4)
    assert "the input of some point has changed" in run("sweep", inputs / "s.toml", "-o", folder / "s.h5").stderr
    shutil.rmtree(inputs)
    return folder / "s.h5", summary


def test_json_frames_and_csv_agree(swept, cli, tmp_path):
    path, summary = swept
    results = dh.load_results(path)
    frame, best = results.to_dataframe(), results.to_xarray()
    assert best["nu"].dims == ("model.masses", "budget.total", "coefficient")
    assert list(frame["point"]) == list(np.repeat(range(6), 2))
    for point in summary["points"]:
        (design,), values = point["best"], point["values"]
        own = frame[
            (frame["model.masses"] == values["model.masses"]) & (frame["budget.total"] == values["budget.total"])
        ]
        assert design["f"] == own["f"].min() == best["f"].sel(values)
        assert design["labels"] == [own["name_1"][own["f"].idxmin()]] == list(best["labels"].sel(values).values)
        assert design["nu"] == pytest.approx([values["budget.total"]])

    status, out, _ = cli("report", path, "-o", tmp_path / "s.html", "--csv", tmp_path / "s.csv", "--json", "--top", 1)
    assert (status, strict_json(out)["points"]) == (0, summary["points"])
    with (tmp_path / "s.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [row["model.masses"] for row in rows] == [f"'{ODD}"] * 6 + ["heavy.txt"] * 6
    for name in ("budget.total", "f", "nu_1"):
        assert [float(row[name]) for row in rows] == list(frame[name])


def test_the_page_has_maps_and_the_terminal_every_point(swept, cli, tmp_path):
    _, out, _ = cli("report", swept[0], "-o", tmp_path / "s.html")
    assert all(f"{point['best'][0]['f']:.8g}" in out for point in swept[1]["points"])
    page = (tmp_path / "s.html").read_text(encoding="utf-8")
    assert re.findall(r'id="(\w+)-plot"', page) == ["f", "nu"]  # one place is best throughout
    assert "<b>" not in page
    assert "budget.total" in base64.b64decode(re.search(r"base64,([^\"]+)", page)[1]).decode()


def test_places_that_differ_have_a_map_and_points_that_fail_are_counted(cli, tmp_path):
    vary = {'"damper.1.storeys"': [1, 2], '"response.1.limit"': [1e-5, 1.0]}
    study = written(building(damper=[{"storeys": 1}], vary=vary), tmp_path / "s.toml")
    assert cli("evaluate", study, "--nu", 1e6, "--report", tmp_path / "s.html")[0] == 0
    page = (tmp_path / "s.html").read_text(encoding="utf-8")
    assert re.findall(r'id="(\w+)-plot"', page) == ["f", "utilisation", "nu", "places"]
    assert ("The limits are met at 2 of 4 points" in page, page.count('<tr class="fails">')) == (True, 2)


def test_solve_draws_the_trade_off(cli, tmp_path):
    text = (ROOT / "data/designs/six-storeys-least.toml").read_text()
    (tmp_path / "s.toml").write_text(text + '[vary]\n"response.1.limit" = [1e-5, 0.012]\n')
    status, out, _ = cli(
        "solve", tmp_path / "s.toml", "--report", tmp_path / "s.html", "--set", "damper.storeys=[1,2,3]"
    )
    assert (status, "2 points: 1 converged, 1 infeasible." in out) == (0, True), out
    page = (tmp_path / "s.html").read_text(encoding="utf-8")
    assert re.findall(r'id="(\w+)-plot"', page) == ["f", "utilisation", "nu", "places"]


def test_what_takes_one_study_says_so(swept, tmp_path):
    results = dh.load_results(swept[0])
    for call in (results.best, lambda: dh.plots.placement(results), lambda: dh.sweep(dh.load_study(chain()), swept[0])):
        with pytest.raises(dh.InputError, match=r"\[vary\]"):
            call()


def test_frames_of_a_plain_study(tmp_path, monkeypatch):
    results = dh.sweep(dh.load_study(chain()), tmp_path / "s.h5", workers=1)
    np.testing.assert_array_equal(results.to_dataframe()[["nu_1", "nu_2"]], results.nu)
    assert float(results.to_xarray()["f"]) == results.best(1)[0].f
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(dh.InputError, match="pip install pandas"):
        results.to_dataframe()


@pytest.mark.parametrize("command", ["sweep", "search"])
def test_a_dry_run_checks_the_modes_too_and_writes_nothing(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    text = '[model]\nkind = "chain"\nmasses = [1, 2, 3]\nstiffness = 100\n[internal]\nkind = "critical"\nalpha = 0.02\n'
    (tmp_path / "s.toml").write_text(text + '[[damper]]\nat = [1, 2]\n[vary]\n"objective.below_hz" = [3, 4]\n')
    cost = strict_json(cli(command, "s.toml", "--dry-run", "--json")[1])
    assert (cost["points"], cost["with_modes"], cost["total"], cost["core_hours"] > 0) == (2, 2, 4, True)
    assert strict_json(cli(command, "s.toml", "--dry-run", "--json", "--set", "objective.below_hz=3")[1])["total"] == 2
    (tmp_path / "s.toml").write_text(text + '[[damper]]\nat = [1, 2]\n[vary]\n"objective.below_hz" = [3, 0.01]\n')
    status, _, error = cli(command, "s.toml", "--dry-run")
    assert (status, "at objective.below_hz = 0.01" in error) == (2, True)
    assert [path.name for path in tmp_path.iterdir()] == ["s.toml"]
