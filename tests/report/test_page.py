"""What the page says, for finished, unfinished and awkward sweeps."""

import base64
import re

import h5py
import numpy as np
import pytest
from oracles import chain_stiffness, dense_f
from scipy import linalg

import damp_hpc as dh
from damp_hpc.report.tables.of_run import ranking
from damp_hpc.results.reader import ResultsFile
from damp_hpc.results.summaries.mirrors import mirror_images
from damp_hpc.settings import Status

PAIRS = "at = { start = 1, stop = 6 }\ncount = 2"
BEAM = 'kind = "beam"\ndofs = 12'


@pytest.mark.usefixtures("blank_pictures")
def test_a_finished_sweep(swept, chain, page_of):
    path = swept(chain, PAIRS)
    page, results, K = page_of(path, "--top", "4"), dh.load_results(path), chain_stiffness([4] * 7)
    assert page.sections == [
        "recommendation", "schedule", "response", "ranking", "landscape", "forgiveness", "assumptions", "checks",
        "solver", "study",
    ]  # fmt: skip
    assert page.plots == ["placement", "ratios", "decay", "heat_map", "sensitivity", "losses"]
    f0 = dense_f(np.eye(6), K, 0.04 * linalg.sqrtm(K), 3)
    assert f"f is {results.f.min():.6g} s with the dampers, and {f0:.6g} s without" in page.text
    hz = np.sqrt(linalg.eigvalsh(K)[:3]) / (2 * np.pi)
    assert page.column("recommendation", "Frequency (Hz)") == pytest.approx(hz, rel=5e-4)
    assert page.column("recommendation", "Before") == [2, 2, 2]
    assert "one start given" not in page.text
    assert [float(row[3]) for row in page.rows["ranking"][1:]] == pytest.approx(np.sort(results.f)[:4], rel=1e-5)
    assert page.rows["solver"][1][2:6] == ["15", "15", "15", f"{results.n_eval.mean():.3g}"]
    assert "on the independent" in page.text
    assert "so far" not in page.text
    assert "Warning" not in page.text


def test_the_page_is_self_contained_and_users_text_stays_text(swept, chain, page_of):
    markup = '</pre><script src="x.js"></script>{{ 7 * 7 }}'
    path = swept(f"{chain} # {markup}", "at = [1, 2]")
    with h5py.File(path, "r+") as file:
        file.attrs["name"] = "</title><b>name"
        file["model"].create_dataset("names", data=[["<u>one", ""], ["<u>two", ""]], dtype=h5py.string_dtype())
    page = page_of(path.rename(path.with_name("<i>&lt;.h5")))
    assert not {"script", "link", "a", "b", "i", "u"} & {tag for tag, _ in page.tags}
    for text in (markup, "</title><b>name", "<u>one", "<i>&lt;.h5"):
        assert text in page.text
    sources = [attributes["src"] for _, attributes in page.tags if "src" in attributes]
    assert len(sources) == 6
    for source in sources:
        assert base64.b64decode(source.removeprefix("data:image/svg+xml;base64,"), validate=True).startswith(b"<?xml")


@pytest.mark.usefixtures("blank_pictures")
def test_an_unfinished_sweep_counts_converged_rows_alone(swept, chain, alter, page_of, capsys):
    path = swept(chain, PAIRS)
    f = dh.load_results(path).f.copy()
    alter(path, slice(4, None), status=Status.pending, f=0.0)
    alter(path, 1, status=Status.stalled, f=1e-3)
    page = page_of(path)
    assert page.text.index("This sweep is unfinished: 4 of 15 rows") < page.text.index("The recommendation so far")
    assert [float(row[3]) for row in page.rows["ranking"][1:]] == pytest.approx(np.sort(f[[0, 2, 3]]), rel=1e-5)
    assert page.rows["solver"][-1][:4] == ["stalled", "1", "25 %", "1, 3"]
    for said in (page.text, capsys.readouterr().err):
        assert "1 row did not converge but reached a lower f" in said


@pytest.mark.parametrize(
    ("status", "reason", "sections"),
    [(Status.pending, "no row is done", ["study"]), (Status.unstable, "no row converged", ["solver", "study"])],
)
def test_no_recommendation_without_a_converged_row(swept, chain, alter, page_of, status, reason, sections):
    path = swept(chain, PAIRS, solver="starts = [1, 2]")
    alter(path, slice(None), status=status, f=np.inf)
    page = page_of(path)
    assert reason in page.text
    assert page.sections == sections


@pytest.mark.usefixtures("blank_pictures")
def test_a_wrong_f_in_the_file_is_exposed(swept, chain, alter, page_of):
    path = swept(chain, "at = 2")
    alter(path, 0, f=dh.load_results(path).f[0] / 1.25)
    text = page_of(path).text
    assert "Warning: the area under the energy curve differs from f by 25 %" in text
    assert "in f here: do not trust it" in text


def test_no_internal_damping_and_a_loss_that_leaves_a_mode_undamped(swept, page_of):
    # The middle mass is a node of the second mode.
    path = swept('kind = "chain"\nmasses = [1, 1, 1]\nstiffness = 1', "at = 1", "at = 2", internal='kind = "none"')
    text = page_of(path).text
    assert "Without dampers the structure never comes to rest" in text
    assert "Without D1 the structure never comes to rest" in text
    assert "unstable" not in text
    assert "Warning" not in text


@pytest.mark.filterwarnings("ignore:ratio = 2")
def test_a_lone_mass_that_no_damper_helps(swept, page_of):
    model = 'kind = "chain"\nmasses = [1]\nstiffness = 1'
    page = page_of(swept(model, "at = 1", internal='kind = "modal"\nratio = 2', modes=1))
    assert "do not help" in page.text
    assert page.rows["schedule"][1][2:] == ["dashpot", "mass 1", "0", "Best left out."]
    assert page.plots == ["placement", "ratios", "decay"]


@pytest.mark.slow
def test_bounds_groups_and_units(swept, page_of):
    group = 'x = [0.3, 0.7]\ncount = 2\ngroup = "a"\nupper = 0.5'
    path = swept(BEAM + "\nbasis = 8", group, "at = 1\nlower = 900", "between = [4, 6]\nupper = 0")
    page = page_of(path)
    first, _, third, fourth = page.rows["schedule"][1:]
    assert first[3:] == ["", "0.5 N·s/m", "On its upper bound. One size for D1, D2."]
    assert third[3:] == ["rotation at x = 0 m", "900 N·m·s/rad", "On its lower bound."]
    assert (fourth[1], fourth[4]) == ("4~6", "0 N·s/m")
    assert [row[0] for row in page.rows["forgiveness"][1:]] == ["D1, D2", "D3"]
    assert re.search("(lowest|only) 8 modes", page.text)


@pytest.mark.usefixtures("blank_pictures")
def test_an_imported_model_has_names_and_no_drawing(swept, tmp_path, page_of):
    np.save(tmp_path / "m.npy", np.eye(3))
    np.save(tmp_path / "k.npy", chain_stiffness([1, 2, 3, 4]))
    (tmp_path / "map.dof").write_text("7.1\n7.2\n9.3\n")
    page = page_of(swept('kind = "matrices"\nmass = "m.npy"\nstiffness = "k.npy"\ndof_map = "map.dof"', "at = [1, 3]"))
    assert page.plots[:3] == ["ratios", "decay", "places"]
    assert page.rows["ranking"][0][2:4] == ["ν (model units)", "f (model units)"]
    assert {row[1] for row in page.rows["ranking"][1:]} == {"7:UX", "9:UZ"}


@pytest.mark.usefixtures("blank_pictures")
def test_starts_that_end_at_different_minima(swept, chain, alter, page_of):
    path = swept(chain, "at = [1, 2, 3]", solver="starts = [0.1, 1, 10]")
    results = dh.load_results(path)
    f, nu = results.f.copy(), results.nu.copy()
    alter(path, 1, f=1.5 * f[1])
    alter(path, 5, nu=3 * nu[5], f=f[5] * (1 + 1e-9))
    alter(path, 7, f=2 * f[7], status=Status.max_iter)
    page = page_of(path)
    assert "different minima in 2 placements" in page.text
    assert [row[4] for row in page.rows["solver"][1:4]] == ["3", "1", "3"]
    assert [(row[0], row[3]) for row in page.rows["solver"][5:7]] == [("1", "+50 %"), ("2", "0 %")]


@pytest.mark.usefixtures("blank_pictures")
def test_one_placement_from_many_starts(swept, chain, page_of):
    page = page_of(swept(chain, "at = 1", "at = 4", solver="starts = [{ start = 0.5, stop = 30, step = 0.5 }]"))
    assert "landscape" not in page.sections
    assert page.plots[-2:] == ["work", "minima"]
    assert "The first 50 of 60 are listed" in page.text


@pytest.mark.parametrize(
    ("model", "damper", "mirrored"),
    [
        (BEAM, "at = [2, 10]", True),
        (BEAM, "at = [1, 12]", True),
        (BEAM, "between = [[2, 4], [8, 10]]", True),
        (BEAM + '\nsupports = "clamped-clamped"', "x = [0.3, 0.7]", True),
        (BEAM + '\nsupports = "clamped-pinned"', "x = [0.3, 0.7]", False),
        (BEAM + "\nbending_stiffness = [1, 1, 1, 1, 1, 1.01]", "at = [2, 10]", False),
        ('kind = "chain"\nmasses = [1, 2, 2, 1]\nstiffness = 1', "at = [1, 4]", True),
        ('kind = "chain"\nmasses = [1, 2, 2, 1]\nstiffness = 1', "at = [1, 2]\nupper = 0", False),
        ('kind = "chain"\nmasses = [1, 2, 2, 1]\nstiffness = [1, 1, 1, 1, 0]', "at = [1, 4]\nupper = 0", False),
        ('kind = "two-row"\nmasses = [1, 2, 1, 2, 3]\nstiffness = [1, 1, 2]', "at = [2, 4]", True),
    ],
)
def test_mirror_images(swept, model, damper, mirrored):
    results = ResultsFile(swept(model, damper))
    assert mirror_images(results, results.best(2)) == [None, 0 if mirrored else None]
    assert ("Mirror image of 1." in ranking(results, results.best_design(), 10).rows[-1][-1]) == mirrored


@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.parametrize(("error", "heads"), [(5e-4, False), (0.02, True)])
def test_only_a_large_truncation_error_heads_the_page(swept, page_of, monkeypatch, capsys, error, heads):
    monkeypatch.setattr("damp_hpc.analysis.verification.truncation_error", lambda *_: error)
    text = page_of(swept(BEAM + "\nbasis = 8", "x = 0.3")).text
    assert ("Warning" in text) == heads
    assert (text.index(f"an error of {error:.1e}") < text.index("Schedule of the dampers")) == heads
    assert "try basis" in capsys.readouterr().err


@pytest.mark.parametrize("done", [2, 3])
def test_a_search_is_not_a_proof(swept, chain, page_of, drawn, blank_pictures, done):
    path = swept(chain, PAIRS, rounds=3, done=done, solver="starts = [1, 2]")
    page, results = page_of(path), dh.load_results(path)
    assert f"not proved to be the optimum. {results.agreeing} of {done} rounds ended at its f" in page.text
    assert ("This search is unfinished: it has done 2 of 3 rounds" in page.text) == (done == 2)
    assert {"count", "profile"} <= set(page.plots)

    K = chain_stiffness([4] * 7)
    floor, lines = np.mean(linalg.eigvalsh(K)[:3] ** -0.5), drawn(dh.plots.damper_count, path)[1]
    assert lines[f"floor: {floor:.6g}"][1] == pytest.approx(floor)
    f0 = dense_f(np.eye(6), K, 0.04 * linalg.sqrtm(K), 3)
    np.testing.assert_allclose(lines["best f found"], [[0, 1, 2], [f0, *results.by_count]])

    lines, converged = drawn(dh.plots.landscape, path)[1], results.status == Status.converged
    least = [
        np.fmin.reduce(results.f[converged & (results.positions == i).any(axis=1)], initial=np.nan) for i in range(1, 7)
    ]
    np.testing.assert_array_equal(lines["D1, D2"][1], least)
    assert "pending" not in lines


@pytest.mark.usefixtures("blank_pictures")
def test_many_dampers_are_summed_up(swept, page_of):
    model = 'kind = "chain"\nmasses = { start = 1, stop = 15 }\nstiffness = 4'
    path = swept(model, "at = { start = 1, stop = 15 }\ncount = 14\nlower = 0.1", modes=12)
    page, (first, second) = page_of(path), dh.load_results(path).best(2)
    (added,), (removed,) = set(second.labels) - set(first.labels), set(first.labels) - set(second.labels)
    assert page.rows["ranking"][2][1] == f"{added} in place of {removed}"
    assert len(page.rows["schedule"]) == 1 + 14
    assert [row[0] for row in page.rows["forgiveness"][1:]] == ["all dampers"]
    assert "4 more modes" in page.text
    assert "the 12 dampers whose loss" in page.text

    page = page_of(swept(model, 'at = { start = 1, stop = 12 }\ncount = "all"\nupper = 0', "at = 14"))
    assert [row[:2] for row in page.rows["schedule"][1:]] == [["D13", "14"]]
    assert "With 1 of the 13 dampers" in page.text
    assert "Not listed: 12 dampers" in page.text
