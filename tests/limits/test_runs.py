"""Sweeps and searches with cases: their rows, their files and their reports."""

import csv
import html
import signal

import numpy as np
import pytest
from limit_studies import DRIFT, MACHINE, MODEL, QUAKE, building, written
from limits_oracle import Reference
from support import alive, family, needs_mpi, read_rows, rows_done, run, run_json, start, strict_json, wait_for

import damp_hpc as dh

pytestmark = pytest.mark.slow
NAME = "=[red]<script>$a^$"
SOFT = {"name": "soft <i>", "model": {"stiffness": [4e7, 4e7, 3e7, 0.0]}}
STUDY = building(
    model=MODEL | {"heights": 3.0},
    damper=[{"storeys": [1, 2, 3], "count": 2, "upper": [4e6, 3e6, 2e6], "brace": [2e8, 3e8, 1e8]}],
    load=[QUAKE, MACHINE | {"check": True}],
    response=[DRIFT | {"name": NAME, "limit": 0.006}, {"quantity": "force", "limit": 5e5, "loads": "quake"}],
    scenario=[SOFT, {"name": "aged", "nu": 0.8}],
)
MASSES = building(
    "mass", damper=[{"at": [2, 3], "mass": {"upper": 6e4}, "spring": {"upper": 1e7}}], budget={"mass": 5e4},
    load=[MACHINE | {"hz": [1.0, 2.5]}], response=[DRIFT | {"limit": 0.006}], solver={"starts": 1e3},
)  # fmt: skip


def at(study, places):
    """The study with only these of its one table's places, by number."""
    table = {key: [own[i] for i in places] if isinstance(own, list) else own for key, own in study["damper"][0].items()}
    return study | {"damper": [table]}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    """The results file of `STUDY`, whose own file is gone, and the sweep's JSON."""
    study = written(STUDY, tmp_path_factory.mktemp("swept") / "study.toml")
    summary = run_json("sweep", study, "-o", study.with_suffix(".h5"), "--workers", 2)
    study.unlink()
    return study.with_suffix(".h5"), summary


def assert_rows_are_solves(results, study):
    for row, places in enumerate(results.candidates):
        alone = dh.solve(dh.load_study(at(study, places)))
        assert (results.f[row], results.utilisation[row]) == pytest.approx((alone.f, alone.utilisation), rel=1e-4)
        assert results.status[row] == {"converged": 1, "infeasible": 6}[alone.status]


def test_the_rows_are_those_of_solve(swept):
    results = dh.load_results(swept[0])
    assert_rows_are_solves(results, STUDY)
    assert 0 < results.infeasible == swept[1]["infeasible"] < 3
    assert [own.status for own in results.best()][-1] == "infeasible"


def test_the_file_alone_gives_every_case(swept):
    results = dh.load_results(swept[0])
    best = results.best(1)[0]
    again = dh.evaluate(dh.load_study(at(STUDY, results.candidates[best.row])), best.nu)
    assert [case.label for case in best.cases] == [case.label for case in again.cases]
    for case, known, printed in zip(best.cases, again.cases, swept[1]["best"][0]["cases"], strict=True):
        np.testing.assert_allclose([case.values[0], printed["values"][0]], [known.values[0]] * 2, rtol=1e-7)
        np.testing.assert_allclose([case.force, printed["force"]], [known.force] * 2, rtol=1e-7)


def test_optimised_masses_come_back_from_the_file(tmp_path):
    run_json("sweep", written(MASSES, tmp_path / "masses.toml"), "-o", tmp_path / "masses.h5", "--workers", 1)
    results = dh.load_results(tmp_path / "masses.h5")
    assert_rows_are_solves(results, MASSES)
    best = results.best(1)[0]
    table = at(MASSES, results.candidates[best.row])["damper"][0] | {"kind": "tuned-mass"}
    reference = Reference(MASSES | {"damper": [table]})
    f, uses = reference.judged(reference.unknowns(best))
    assert (best.f, best.utilisation) == pytest.approx((f[0], uses.max()), rel=1e-6)


def test_the_report_needs_only_the_file_and_keeps_names_as_text(swept, cli, tmp_path):
    status, out, err = cli("report", swept[0], "-o", tmp_path / "page.html", "--csv", tmp_path / "rows.csv")
    assert (status, err) == (0, "")
    assert out.startswith(f"Every limit is met. The largest utilisation is 1.0000: {NAME} at storey")
    assert f"3 of 3 rows done, {swept[1]['infeasible']} cannot meet the limits." in out
    page, rows = (tmp_path / "page.html").read_text(), read_rows(swept[0])
    assert html.escape(NAME) in page
    assert html.escape(SOFT["name"]) in page
    assert "<script" not in page
    assert SOFT["name"] not in page
    lines = list(csv.DictReader((tmp_path / "rows.csv").read_text(encoding="utf-8-sig").splitlines()))
    for name in ("f", "utilisation"):
        assert [float(line[name]) for line in lines] == rows[name].tolist()


@pytest.mark.parametrize("ranks", [None, pytest.param(3, marks=needs_mpi)])
def test_a_search_finds_the_sweeps_best(swept, tmp_path, ranks):
    study, workers = written(STUDY, tmp_path / "study.toml"), [] if ranks else ["--workers", 1]
    found = run_json("search", study, "-o", tmp_path / "found.h5", "--rounds", 2, *workers, ranks=ranks)["best"][0]
    assert (found["labels"], found["f"]) == (
        swept[1]["best"][0]["labels"],
        pytest.approx(swept[1]["best"][0]["f"], 1e-4),
    )


@needs_mpi
def test_ranks_give_the_same_rows(swept, tmp_path):
    run_json("sweep", written(STUDY, tmp_path / "study.toml"), "-o", tmp_path / "ranks.h5", ranks=3)
    np.testing.assert_equal(read_rows(tmp_path / "ranks.h5"), read_rows(swept[0]))


def test_a_killed_sweep_resumes_to_the_same_rows(tmp_path):
    tall = {"kind": "chain", "masses": [8e4] * 8, "stiffness": [7e7] * 8 + [0.0]}
    study = building(
        model=tall, damper=[{"storeys": "all", "count": 2, "upper": 2e7}], scenario=[{"lose": 1}, {"mass": 1.1}],
        response=[DRIFT | {"storeys": "all", "limit": 0.012}], solver={"starts": 1e7},
    )  # fmt: skip
    study, output = written(study, tmp_path / "tall.toml"), tmp_path / "killed.h5"
    run_json("sweep", study, "-o", tmp_path / "whole.h5", "--workers", 1)
    first = start("sweep", study, "-o", output, "--workers", 1)
    wait_for(lambda: rows_done(output), "rows")
    members = list(family(first.pid))
    first.send_signal(signal.SIGKILL)
    first.communicate()
    wait_for(lambda: not alive(members), "the workers to end", 30)
    stored = rows_done(output)
    if stored == 28:
        pytest.skip("the sweep ended before the kill")
    assert run_json("sweep", study, "-o", output, "--workers", 2)["computed"] == 28 - stored
    np.testing.assert_equal(read_rows(output), read_rows(tmp_path / "whole.h5"))


def test_a_file_of_other_limits_is_left_alone(swept, tmp_path):
    other, before = (
        STUDY | {"response": [STUDY["response"][0] | {"limit": 0.007}, STUDY["response"][1]]},
        swept[0].read_bytes(),
    )
    done = run("sweep", written(other, tmp_path / "other.toml"), "-o", swept[0])
    assert (done.returncode, swept[0].read_bytes()) == (2, before)
    assert "limit was 0.006, 0.006, 0.006 and is now 0.007" in done.stderr


@pytest.mark.parametrize("command", ["solve", "sweep", "search"])
def test_infeasible_says_first_which_limit_fails_where_and_by_how_much(tmp_path, command):
    study = building(
        damper=[{"storeys": 1 if command == "solve" else [1, 3], "upper": 1e6}], scenario=[{"name": "aged", "nu": 0.8}]
    )
    uses = Reference(study | {"damper": [{"storeys": 1}]}).judged(np.array([1e6]))[1]
    words = [command, written(study, tmp_path / "tight.toml")]
    words += (
        ["--report", tmp_path / "page.html"] if command == "solve" else ["-o", tmp_path / "tight.h5", "--workers", 1]
    )
    text, as_json = run(*words), run(*words, "--json")
    assert (text.returncode, as_json.returncode) == (1, 1)
    said = f"storey {uses.argmax() % 3 + 1} is {0.005 * uses.max():.4g} m in the case “quake, aged”, which is "
    said += f"{100 * (uses.max() - 1):.3g} % over its limit of 0.005 m"
    assert text.stdout.startswith(f"The limits cannot be met. In the nearest design, displacement at {said}")
    assert said in as_json.stderr
    assert "failed" not in text.stdout
    assert ("does not prove that no placement meets" in text.stdout) == (command == "search")
    found = strict_json(as_json.stdout)
    found = found if command == "solve" else found["best"][0]
    assert (found["status"], found["f"], found["utilisation"]) == ("infeasible", None, pytest.approx(uses.max(), 1e-6))
    if command != "solve":
        run_json("report", tmp_path / "tight.h5", "-o", tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text()
    assert said in page
    assert "The recommendation" not in page
    assert ("does not prove that no placement meets" in page) == (command == "search")
