"""The numbers in the plots, against the rows of the file and against dense algebra on M, K and D."""

import subprocess
import sys

import h5py
import numpy as np
import pytest
from oracles import chain_stiffness, dense_f
from scipy import linalg

import damp_hpc as dh
from damp_hpc import plots
from damp_hpc.report.figures.style import INK
from damp_hpc.settings import Status

K = chain_stiffness([4] * 7)
EVERYWHERE = "at = { start = 1, stop = 6 }"
BEAM = 'kind = "beam"\ndofs = 12\nlength = 3'


def damping(positions, nu):
    D = 0.04 * linalg.sqrtm(K)
    np.add.at(D, (positions.astype(int) - 1,) * 2, nu)
    return D


def chain_f(positions, nu):
    return dense_f(np.eye(6), K, damping(positions, nu), 3)


def test_one_swept_damper_shows_converged_rows_and_marks_the_rest(swept, chain, alter, drawn):
    path = swept(chain, "at = 1", "at = [6, 2, 3, 4, 5]")
    f = dh.load_results(path).f.copy()
    alter(path, 1, status=Status.stalled, f=1e-9)
    alter(path, 3, status=Status.pending, f=0.0)
    ax, lines = drawn(plots.landscape, path)
    np.testing.assert_array_equal(lines["D2"], [[2, 3, 4, 5, 6], [np.nan, f[2], np.nan, f[4], f[0]]])
    assert (lines["failed"][0].tolist(), lines["pending"][0].tolist()) == ([2], [4])
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("mass number", "f (s)")


def test_a_beam_has_a_curve_for_deflections_and_one_for_rotations(swept, drawn):
    path = swept(BEAM, "at = { start = 1, stop = 12 }")
    f, (_, lines) = dh.load_results(path).f, drawn(plots.landscape, path)
    np.testing.assert_allclose(lines["D1, deflection"], [np.arange(1, 6) / 2, f[1:10:2]])
    np.testing.assert_allclose(lines["D1, rotation"], [np.arange(7) / 2, f[[0, 2, 4, 6, 8, 10, 11]]])


@pytest.mark.parametrize("dampers", [[EVERYWHERE + "\ncount = 2"], ["at = [3, 1, 2]", "at = [4, 6, 5, 3]"]])
def test_a_heat_map_has_each_pair_in_its_cell(swept, chain, alter, drawn, dampers):
    path = swept(chain, *dampers, solver="starts = [0.1, 10]")
    alter(path, slice(0, 3), status=Status.error)
    alter(path, slice(4, 6), status=Status.pending)
    results, (ax, _) = dh.load_results(path), drawn(plots.landscape, path)
    corner = results.positions.min(axis=0 if len(dampers) == 2 else None)
    cells = (results.positions - corner).astype(int)
    f, pending, failed = (mesh.get_array().T for mesh in ax.collections)
    expected = np.full(f.shape, np.nan)
    for row in np.flatnonzero(results.status == Status.converged):
        for cell in (cells[row], cells[row][::-1])[: 3 - len(dampers)]:
            expected[tuple(cell)] = np.fmin(expected[tuple(cell)], results.f[row])
    np.testing.assert_array_equal(f.filled(np.nan), expected)
    assert failed.count() == pending.count() == 3 - len(dampers)
    assert failed[tuple(cells[0])]
    assert pending[tuple(cells[4])]


def test_more_dampers_show_the_best_f_with_one_at_each_position(swept, chain, drawn):
    path = swept(chain, EVERYWHERE + "\ncount = 3")
    results = dh.load_results(path)
    expected = [results.f[(results.positions == mass).any(axis=1)].min() for mass in range(1, 7)]
    assert drawn(plots.landscape, path)[1]["D1, D2, D3"][1].tolist() == expected


def test_pooling_keeps_the_best_position(swept, drawn):
    path = swept(BEAM, "x = { start = 0.001, stop = 2.5, step = 0.001 }")
    results, (x, f) = dh.load_results(path), drawn(plots.landscape, path)[1]["D1"]
    assert len(x) == 834
    assert (x[f.argmin()], f.min()) == (results.positions[results.f.argmin(), 0], results.f.min())


def test_a_pooled_heat_map_holds_the_best_of_each_pool(swept, drawn):
    path = swept(BEAM, "x = { start = 0.005, stop = 2, step = 0.005 }", "x = [2.2, 2.6]")
    shown = drawn(plots.landscape, path)[0].collections[0].get_array().T
    np.testing.assert_array_equal(shown, dh.load_results(path).f.reshape(200, 2, 2).min(axis=1))


def test_the_best_design_against_dense_algebra(swept, chain, drawn):
    path = swept(chain, 'at = [1, 5]\ncount = 2\ngroup = "pair"\nupper = 2', "at = 3")
    best = dh.load_results(path).best(1)[0]
    positions, nu = best.positions, best.nu[[0, 0, 1]]

    time, energy = drawn(plots.energy_decay, path)[1]["with the dampers"]
    assert np.trapezoid(energy, time) == pytest.approx(chain_f(positions, nu), rel=2e-4)

    lines = drawn(plots.sensitivity, path)[1]
    for name, own in (("D1, D2", [1, 1, 0]), ("D3", [0, 0, 1])):
        factors, f = lines[name][:, ::6]
        assert factors == pytest.approx([0.25, 0.5, 1, 2, 4])
        scaled = [nu * np.where(own, factor, 1) for factor in factors]
        expected = [chain_f(positions, values) if values[0] <= 2 else np.nan for values in scaled]
        assert f == pytest.approx(expected, rel=1e-7, nan_ok=True)

    lost = drawn(plots.damper_loss, path)[0].lines[0].get_xdata()
    assert lost == pytest.approx([chain_f(positions, nu * (np.arange(3) != i)) for i in (-1, 0, 1, 2)], rel=1e-7)


def test_ratios_mark_the_mode_that_becomes_overdamped(swept, drawn):
    path = swept('kind = "chain"\nmasses = [1, 1]\nstiffness = [4, 0, 9]', "at = 1\nlower = 11.92", "at = 2", modes=2)
    lines = drawn(plots.damping_ratios, path)[1]
    np.testing.assert_allclose(lines["without dampers"], [[1, 2], [0.02, 0.02]])
    np.testing.assert_allclose(lines["becomes overdamped"], [[1], [3.0]], rtol=2e-6)
    # The optimum of a lone mass is critical damping, which is not overdamping.
    np.testing.assert_allclose(lines["with the dampers"], [[2], [1.0]], rtol=2e-6)


def test_work_and_minima_by_start(swept, chain, alter, drawn):
    path = swept(chain, "at = [1, 2]", solver='starts = [0.01, "auto", 100]\nengine = "lapack"')
    alter(path, 5, status=Status.pending, n_eval=10**6)
    alter(path, slice(0, 6, 3), status=Status.max_iter)
    results, (ax, _) = dh.load_results(path), drawn(plots.solver_work, path)
    means = [[*counts.reshape(2, 3).mean(axis=0)[:2], counts[2]] for counts in (results.n_eval, results.n_eig)]
    assert [bar.get_height() for bar in ax.patches] == np.ravel(means).tolist()
    assert [label.get_text() for label in ax.get_xticklabels()] == ["0.01", "auto", "100"]
    lines = drawn(plots.minima, path)[1]
    assert lines["converged"][:, 0] == pytest.approx([2, results.best(1)[0].f])
    assert lines["failed"][0].tolist() == [1]


@pytest.mark.parametrize(
    ("supports", "x", "unit"),
    [
        ("pinned-pinned", 3.0, "N·m·s/rad"),
        ("clamped-pinned", 3.0, "N·m·s/rad"),
        ("clamped-free", 3.0, "N·s/m"),
        ("clamped-clamped", 2.5, "N·m·s/rad"),
    ],
)
def test_a_beam_s_last_dof_is_drawn_where_it_is(swept, drawn, supports, x, unit):
    ax, _ = drawn(plots.placement, swept(f'{BEAM}\nsupports = "{supports}"', f"at = {12 if x == 3 else 11}"))
    assert ax.texts[0].xy[0] == x
    assert ax.texts[0].get_text().endswith(unit)


def test_names_are_not_typeset_as_mathematics(swept, chain, drawn):
    path = swept(chain, "between = [[1, 2], [2, 3]]")
    with h5py.File(path, "r+") as file:
        file["model"].create_dataset("names", data=[["$\\bad", "b$"], ["c", "d"]], dtype=h5py.string_dtype())
    ax, _ = drawn(plots.landscape, path)
    ax.figure.draw_without_rendering()
    assert [label.get_text() for label in ax.get_xticklabels()] == ["$\\bad~b$", "c~d"]


def test_plots_that_do_not_apply_are_refused(swept, chain, alter, drawn):
    path = swept(chain, "at = 2\nupper = 0")
    reasons = {"landscape": "one placement", "minima": "one start", "sensitivity": "is 0", "damper_count": "a search"}
    for name, reason in (reasons | dict.fromkeys(("responses", "frequency_response"), r"no \[load\]")).items():
        with pytest.raises(dh.InputError, match=reason):
            drawn(getattr(plots, name), path)
    alter(path, 0, status=Status.pending)
    for name in plots.__all__:
        with pytest.raises(dh.InputError):
            drawn(getattr(plots, name), path)
    with pytest.raises(dh.InputError, match="load_results"):
        plots.placement(path)
    with pytest.raises(dh.InputError, match="not Solution"):
        plots.landscape(dh.solve(dh.load_study(path.with_suffix(".toml"))))


@pytest.mark.slow
def test_plots_and_the_page_change_no_global_setting(swept, chain):
    script = """
import sys, matplotlib
matplotlib.use("pdf")
matplotlib.rcParams["font.size"] = 7
before = dict(matplotlib.rcParams)
import damp_hpc as dh
from damp_hpc.cli import main
assert main(["report", sys.argv[1]]) == 0 and dh.plots
assert "matplotlib.pyplot" not in sys.modules
for name in set(dh.plots.__all__) - {"damper_count", "responses", "frequency_response", *sys.argv[2:]}:
    assert getattr(dh.plots, name)(dh.load_results(sys.argv[1])).get_xlabel()
assert dict(matplotlib.rcParams) == before
"""
    path = swept(chain, EVERYWHERE, solver="starts = [1, 2]")
    subprocess.run([sys.executable, "-c", script, path, "spectra", "time_history", "force_stroke"], check=True)


def test_places_with_no_order_are_ranked_and_drawn_from_the_nodes(swept, truss, drawn):
    path = swept(truss, "along = [[1, 4], [2, 3], [1, 3], [3, 4]]\ncount = 2")
    results, (ax, lines) = dh.load_results(path), drawn(plots.landscape, path)
    placements = results.best(6)
    labels = [label.get_text() for label in ax.get_yticklabels()]
    expected = [min(own.f for own in placements if label in own.labels) for label in labels]
    assert [*lines["best placement"][0], *lines["other places"][0]] == expected == sorted(expected)
    assert (len(labels), ax.get_xlabel()) == (4, "best f with a damper here (s)")

    ax, lines = drawn(plots.placement, path)
    nodes = {"1": [0, 0], "2": [4, 0], "3": [0, 3], "4": [4, 3]}
    assert lines["node"].T.tolist() == list(nodes.values())
    assert len(ax.collections[0].get_segments()) == 4
    bold = [line.get_xydata().tolist() for line in ax.lines if line.get_zorder() == 3]
    assert bold == [[nodes[node] for node in label.split("~")] for label in placements[0].labels]


@pytest.mark.parametrize(("nodes", "title", "places"), [("4,4,6", "y (m)", [3, 6]), ("4,4,3", "", [0, 1])])
def test_an_imported_model_s_responses_stand_at_their_heights(swept, truss, drawn, tmp_path, nodes, title, places):
    (tmp_path / "nodes.csv").write_text(f"node,x,y\n1,0,0\n2,4,0\n3,0,3\n{nodes}\n")
    load = '[load]\nkind = "force"\nat = 1\nspectrum = "white"\nlevel = 1\n'
    path = swept(truss, "at = 2\nupper = 1", more=load + '[response]\nquantity = "velocity"\nat = [1, 3]')
    ax, lines = drawn(plots.responses, path)
    assert (ax.get_ylabel(), lines["with the dampers"][1].tolist()) == (title, places)
    assert lines["with the dampers"][0].tolist() == dh.load_results(path).best(1)[0].rms.tolist()


def test_a_damper_at_zero_does_not_make_its_place_look_good(swept, truss, drawn):
    path = swept(truss, "along = [[1, 4], [2, 3], [1, 3], [3, 4]]\ncount = 2\n[budget]\ntotal = 1e-3")
    placements, (ax, lines) = dh.load_results(path).best(6), drawn(plots.landscape, path)
    least = {label: own.f for own in placements[::-1] for label, nu in zip(own.labels, own.nu, strict=True) if nu}
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert any(own.nu.min() == 0 for own in placements)
    assert dict(zip(labels, [*lines["best placement"][0], *lines["other places"][0]], strict=True)) == least


def test_a_building_stands_upright_with_its_devices_at_their_storeys(load, building, drawn):
    found = dh.solve(load(building, ["storeys = 1", "between = [2, 3]\nbrace = 900", "at = 3\nmass = 0.1"], modes=2))
    ax, _ = drawn(plots.placement, found)
    assert ax.get_ylabel() == "floor"
    assert [text.xy[1] for text in ax.texts] == pytest.approx([0.5, 2.5, 3])
    assert ax.texts[2].get_text() == f"D3: 0.1 kg, {np.sqrt(found.spring[2] / 0.1) / (2 * np.pi):.4g} Hz"


def test_a_tall_building_has_a_bar_for_each_damper(load, drawn):
    model = f'kind = "chain"\nmasses = {[1] * 30}\nstiffness = {[100] * 30 + [0]}'
    nu = np.arange(30.0, 0, -1)
    ax, _ = drawn(plots.placement, dh.evaluate(load(model, ['storeys = "all"\ncount = "all"'], modes=2), nu))
    start, end = np.array(ax.collections[-2].get_segments()).transpose(1, 2, 0)
    np.testing.assert_allclose([(end - start)[0] / (end - start)[0, -1], end[1]], [nu, np.arange(30) + 0.5])


def test_a_beam_shows_its_pins_and_tension(load, drawn):
    ax, _ = drawn(plots.placement, dh.evaluate(load(BEAM + "\npins = [1]\ntension = 2000", ["x = 2"], modes=2), 1))
    assert sorted(line.get_xdata()[0] for line in ax.lines if line.get_color() == INK) == [0, 1, 3]
    assert "tension 2,000 N" in [text.get_text() for text in ax.texts]


def test_very_many_dampers_are_bars_as_long_as_their_coefficients(load, drawn):
    nu = np.arange(1.0, 30)
    study = load(BEAM, ['x = { start = 0.1, stop = 2.95, step = 0.1 }\ncount = "all"'], modes=2)
    ends = np.array(drawn(plots.placement, dh.evaluate(study, nu))[0].collections[0].get_segments())[:, 1]
    np.testing.assert_allclose(ends / [1, ends[0, 1]], np.column_stack([nu / 10, nu]))
