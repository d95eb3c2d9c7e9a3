"""`sweep`, `search` and `report` under records, from real files."""

import csv
import shutil

import h5py
import numpy as np
import pytest
from history_oracle import Damper
from record_formats import G, peer
from record_studies import EC8, MOTIONS, STEP, STOREYS, building, exact, shaking
from support import ROOT, needs_mpi, read_rows, run_json, strict_json

import damp_hpc as dh
from damp_hpc import plots

pytestmark = pytest.mark.slow
STUDY = """
[model]
kind = "chain"
masses = [2e3, 1.5e3, 1e3]
stiffness = [2e6, 1.6e6, 1e6, 0]
[internal]
kind = "modal"
ratio = 0.03
[objective]
minimise = "damping"
[[damper]]
storeys = "all"
count = 2
exponent = 0.5
brace = 4e6
[response]
quantity = "displacement"
storeys = "all"
limit = 0.012
[[load]]
name = "quake"
kind = "ground"
combine = "mean"
records = "motions/*.AT2"
"""


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "motions").mkdir()
    for name, values in zip("ab", MOTIONS, strict=False):
        (tmp_path / f"motions/{name}.AT2").write_text(peer(values / G, STEP))
    (tmp_path / "study.toml").write_text(STUDY)
    return tmp_path / "study.toml"


@pytest.fixture
def swept(study):
    return dh.sweep(dh.load_study(study), "out.h5", workers=1)


def test_the_best_placement_holds_in_the_ode_solution(swept):
    best = swept.best(1)[0]
    dampers = [
        Damper("dashpot", STOREYS[int(i) - 1], own, 0.5, 4e6)
        for i, own in zip(best.positions, best.nu, strict=True)
        if own
    ]
    drifts = np.mean([exact(dampers, MOTIONS[[i]])[:3] for i in (0, 1)], axis=0)
    np.testing.assert_allclose(best.values[0], drifts, rtol=1e-3)
    assert 0.999 < best.utilisation <= 1
    assert swept["utilisation"][best.row] == pytest.approx(best.utilisation, rel=1e-9)


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=needs_mpi)])
@pytest.mark.parametrize("command", [["sweep"], ["search", "--rounds", 2]], ids=lambda own: own[0])
def test_workers_and_ranks_agree(study, swept, command, ranks):
    found = run_json(*command, study, "-o", "other.h5", *([] if ranks else ["--workers", 2]), ranks=ranks)
    best, known = found["best"][0], swept.best(1)[0]
    assert (found["engine"], tuple(best["labels"])) == ("time-history", known.labels)
    assert best["f"] == pytest.approx(known.f, rel=1e-9 if command == ["sweep"] else 1e-3)
    assert best["utilisation"] <= 1
    np.testing.assert_allclose(np.mean(best["cases"][0]["records"]["force"], axis=0), best["force"])


def test_a_sweep_resumes(study, swept):
    whole = read_rows(shutil.copy("out.h5", "part.h5"))
    with h5py.File("part.h5", "r+") as file:
        file["results/status"][1:], file["results/f"][1:], file["check/row"][:] = 0, np.nan, -1
    np.testing.assert_allclose(dh.sweep(dh.load_study(study), "part.h5", workers=1).f, whole["f"], rtol=1e-9)


def test_a_search_takes_more_rounds(study):
    dh.search(dh.load_study(study), "out.h5", rounds=1, workers=1)
    assert dh.search(dh.load_study(study), "out.h5", rounds=2, workers=1).rounds == 2


def test_a_changed_record_does_not_resume(study, swept):
    changed = MOTIONS[1] + 0.01 * (np.arange(MOTIONS.shape[1]) == 20)
    (study.parent / "motions/b.AT2").write_text(peer(changed / G, STEP))
    with pytest.raises(dh.InputError, match=r"records.* has changed"):
        dh.sweep(dh.load_study(study), "out.h5", workers=1)


@pytest.mark.parametrize(
    ("records", "victim"),
    [
        ('"motions/*.AT2"', "motions/b.AT2"),
        ('["motions/a.AT2", "motions/b.AT2"]', "motions/b.AT2"),
        ('[["motions/b.*"]]', "motions/b.AT2"),
        ('"motions/a.AT2"\ntarget = { file = "site.csv" }', "site.csv"),
    ],
)
def test_overwrite_spares_the_inputs(study, records, victim):
    study.write_text(STUDY.replace('"motions/*.AT2"', records))
    (study.parent / "site.csv").write_text("0,0.4\n0.3,1\n4,0.1\n")
    before = (study.parent / victim).read_bytes()
    with pytest.raises(dh.InputError, match="one of its inputs"):
        dh.sweep(dh.load_study(study), victim, workers=1, overwrite=True)
    assert (study.parent / victim).read_bytes() == before


def test_the_report_needs_only_the_results_and_calls_c_by_its_name(study, swept, cli):
    shutil.rmtree("motions")
    study.unlink()
    status, out, _ = cli("report", "out.h5", "--csv", "out.csv")
    page = (study.parent / "out.html").read_text()
    assert status == 0
    assert "mean of the peaks in its 2 records" in page
    assert "check = true" in page
    assert "single records give more" in page
    assert not [word for word in ("ν", "N·s/m", "amping ratio") if word in page + out]
    with (study.parent / "out.csv").open() as file:
        np.testing.assert_array_equal([float(row["nu_1"]) for row in csv.DictReader(file)], swept.nu[:, 0])
    best = strict_json(cli("report", "out.h5", "--json")[1])["best"][0]
    assert (best["damping_ratios"], best["power_law"]) == ([None] * 3, best["nu"])


def test_the_plots_call_c_by_its_name(swept):
    from matplotlib.figure import Figure
    from matplotlib.text import Text

    for plot in (plots.placement, plots.solver_work, plots.landscape):
        texts = " ".join(own.get_text() for own in plot(swept, Figure().subplots()).figure.findobj(Text))
        assert "(s/m)^α" in texts
        assert "ν" not in texts
        assert "N·s/m" not in texts
    with pytest.raises(dh.InputError, match=r"nonlinear.*damping ratios"):
        plots.damping_ratios(swept, Figure().subplots())


def test_the_terminal_says_how_records_were_combined_and_advises_a_check(study, cli):
    study.write_text(text := STUDY.replace("count = 2", 'count = "all"'))
    status, out, _ = cli("solve", study)
    assert status == 0
    assert "“quake”, a value is the mean of the peaks in its 2 records" in out
    assert "check = true" in out
    assert "stays linear" in out
    assert not [word for word in ("ν", "\nnu ", "N·s/m", "amping ratio") if word in out]
    study.write_text(text + '[[load]]\nkind = "ground"\nrecords = "motions/*"\nscale = 3.0\ncheck = true\n')
    status, out, err = cli("solve", study)
    assert status == 0
    assert "“load 2”, a value is the largest of the peaks" in out
    assert "check = true" not in out
    assert "warning: a check load fails" in err


@pytest.mark.parametrize(
    "target",
    [
        EC8,
        {"code": "asce7", "sds": 1.0, "sd1": 0.6, "tl": 8.0},
        {"period": [0, 0.5, 4], "sa": [0.4, 1, 0.1]},
        {"file": "site.csv"},
    ],
    ids=["ec8", "asce7", "table", "file"],
)
def test_each_target_is_stored_and_documented(study, target):
    (study.parent / "site.csv").write_text("0,0.4\n0.3,1\n4,0.1\n")
    tables = building([{"storeys": 1, "exponent": 0.5, "lower": 1e4, "upper": 1e4}], shaking(2, target=target))
    known = dh.evaluate(dh.load_study(tables), 1e4)
    dh.sweep(dh.load_study(tables), "out.h5", workers=1)
    best = dh.load_results("out.h5").best(1)[0]
    np.testing.assert_allclose(best.values, known.values, rtol=1e-12)
    np.testing.assert_allclose(best.time_history(2).force, known.time_history(2).force, rtol=1e-12)
    stored, given = (own.plan.cases.loads[0].form.records for own in (best, known))
    np.testing.assert_array_equal(*(own.target.sa(np.array([0.1, 1.0, 3.0])) for own in (stored, given)))
    names, manual = set(), (ROOT / "docs/results-file.md").read_text()
    with h5py.File("out.h5") as file:
        file["cases/loads"].visititems(lambda path, item: names.update(path.split("/"), item.attrs))
    assert not [name for name in names if not name.isdecimal() and f"`{name}`" not in manual]
