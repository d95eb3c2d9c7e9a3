"""The page and the plots of studies with limits, against dense models and an ODE solver."""

import base64
import shlex

import numpy as np
import pytest
import record_studies
from history_oracle import Damper
from limit_studies import DRIFT, MACHINE, QUAKE, building, written
from limits_oracle import Reference
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import signal
from support import strict_json

import damp_hpc as dh
from damp_hpc import plots
from damp_hpc.report.figures import style

NU = np.array([1e6, 5e5, 2e5])
GIVEN = ("--nu", "1e6,5e5,2e5")
SCENARIOS = [{"name": "heavy", "mass": 1.2, "nu": 0.8}, {"name": "one lost", "lose": 1}]
# The first mode is at 1.8 Hz, below this band.
SHAKEN = building(load=[MACHINE | {"hz": [2.5, 6.0], "amplitude": [1e4, 3e4]}], scenario=SCENARIOS)


def drifts(study, nu):
    """States × storeys, under the study's one load."""
    return np.array([state[0][0][0] for state in Reference(study).cases(nu)])


@pytest.mark.usefixtures("blank_pictures")
@pytest.mark.parametrize(("margin", "outcome"), [(1.01, "Pass"), (0.99, "Fail")])
def test_the_first_screen_says_whether_the_design_passes(page_of, tmp_path, margin, outcome):
    after, before = drifts(SHAKEN, NU), drifts(SHAKEN, 0 * NU)
    study = SHAKEN | {"response": [DRIFT | {"limit": margin * after.max()}]}
    page = page_of(written(study, tmp_path / "s.toml"), *GIVEN)
    assert page.sections == ["recommendation", "schedule", "response", "assumptions", "checks", "study"]
    assert f"{outcome} The design as given" in page.text
    assert "Warning" not in page.text
    assert "go by the checks" not in page.text
    assert page.column("recommendation", "Utilisation") == pytest.approx(
        after.max(axis=0) / after.max() / margin, abs=6e-4
    )
    names = ["machine", "machine, heavy", *(f"machine, one lost, D{i} lost" for i in (1, 2, 3))]
    for row, old, new in zip(page.rows["recommendation"][1:], before.T, after.T, strict=True):
        assert row[2:5] == ["steady peak", f"{old.max():.4g} m", f"{new.max():.4g} m"]
        assert row[7] == names[new.argmax()]
    assert page.column("response", "Utilisation") == pytest.approx(after.max(axis=1) / after.max() / margin, abs=6e-4)
    assert page.column("response", "Amplitude (m)") == pytest.approx([before.max(), after.max()], rel=6e-4)
    assert ["heavy", "× 1.2", "× 0.8"] in [row[:3] for row in page.rows["assumptions"]]


@pytest.mark.usefixtures("blank_pictures")
def test_a_check_load_that_fails_fails_the_page(page_of, tmp_path):
    loads = [QUAKE | {"level": 1e-3}, MACHINE | {"check": True, "amplitude": 1e6}]
    page = page_of(written(building(load=loads), tmp_path / "s.toml"), *GIVEN)
    assert "Failwith 1 warning" in page.text
    assert "Checks: 3 of 6 fail" in page.text


@pytest.mark.usefixtures("blank_pictures")
def test_the_energy_in_several_scenarios_has_no_checks(page_of, tmp_path):
    study = building("sum", load=None, response=None, scenario=SCENARIOS[:1])
    page = page_of(written(study, tmp_path / "s.toml"), *GIVEN)
    assert "No limits" in page.text
    assert page.column("recommendation", "Before") == [2, 2]
    assert page.plots == ["upright", "ratios", "decay"]


@pytest.mark.slow
@pytest.mark.usefixtures("blank_pictures")
def test_the_page_s_command_repeats_its_design(page_of, cli, tmp_path):
    study = building(
        "mass", damper=[{"at": 3, "mass": {"upper": 6e4}}], load=[MACHINE], response=[DRIFT | {"limit": 0.006}]
    )
    text = page_of(path := written(study, tmp_path / "s.toml")).text
    options = shlex.split(text.split("damp-hpc evaluate STUDY")[1])[:6]
    again = strict_json(cli("evaluate", path, *options, "--json")[1].splitlines()[-1])
    assert f"f is {again['f']:,.6g} (kg)" in text
    assert 0.999 < again["utilisation"] <= 1


def test_the_curves_peak_inside_the_band_at_each_scenario_s_value(drawn):
    ax, lines = drawn(plots.frequency_response, dh.evaluate(dh.load_study(SHAKEN), NU))
    after = drifts(SHAKEN, NU).max(axis=1)
    expected = {
        "without dampers": drifts(SHAKEN, 0 * NU).max(), "as given": after[0], "heavy": after[1],
        f"one lost, D{after[2:].argmax() + 1} lost": after[2:].max(),
    }  # fmt: skip
    for name, peak in expected.items():
        hz, amplitude = lines[name]
        assert np.nanmax(amplitude) == pytest.approx(peak, rel=1e-5)
        assert hz[np.isfinite(amplitude)][[0, -1]] == pytest.approx([2.5, 6])
    assert lines["limit"][1][0] == DRIFT["limit"]
    assert (ax.patches[0].get_x(), ax.patches[0].get_width()) == (2.5, 3.5)


def test_limits_that_differ_by_place_make_the_curve_a_utilisation(drawn):
    study = SHAKEN | {"response": [DRIFT | {"limit": [0.004, 0.002, 0.001]}], "scenario": []}
    design = dh.evaluate(dh.load_study(study), NU)
    lines = drawn(plots.frequency_response, design)[1]
    assert np.nanmax(lines["with the dampers"][1]) == pytest.approx(Reference(study).judged(NU)[1].max(), rel=1e-5)
    lines = drawn(plots.responses, design)[1]
    np.testing.assert_allclose(lines["with the dampers"], [drifts(study, NU)[0], [1, 2, 3]], rtol=1e-5)
    assert lines["limit"][0].tolist() == [0.004, 0.002, 0.001]


@pytest.mark.usefixtures("blank_pictures")
def test_the_peak_after_is_taken_within_a_random_load_s_band(page_of, tmp_path):
    band = {"kind": "force", "at": 3, "hz": [2.5, 6.0]}
    study = building(
        "sum",
        load=[band | {"spectrum": "table", "psd": [1, 1]}],
        response=[{"quantity": "displacement", "storeys": [1, 2, 3]}],
    )
    page, unit = page_of(written(study, tmp_path / "s.toml"), *GIVEN), study | {"load": [band | {"amplitude": 1.0}]}
    peaks = [drifts(unit, 0 * NU).max(), drifts(unit, NU).max()]
    assert page.column("response", "Amplitude (m per unit load)") == pytest.approx(peaks, rel=6e-4)
    assert peaks[1] < 0.5 * drifts(unit | {"load": [unit["load"][0] | {"hz": [1, 6]}]}, NU).max()


def test_wrong_sizes_and_lost_dampers_are_shown_as_utilisations(drawn):
    study = building(scenario=SCENARIOS[:1])
    design, reference = dh.evaluate(dh.load_study(study), NU), Reference(study)
    factors, uses = drawn(plots.sensitivity, design)[1]["D2"][:, ::4]
    assert uses == pytest.approx([reference.judged(NU * [1, own, 1])[1].max() for own in factors], rel=1e-6)
    lost = drawn(plots.damper_loss, design)[0].lines[0].get_xdata()
    assert lost == pytest.approx([reference.judged(NU * (np.arange(3) != i))[1].max() for i in (-1, 0, 1, 2)], rel=1e-6)


def test_plots_take_a_load_and_a_response_by_name_or_number(drawn):
    responses = [DRIFT, {"name": "top", "quantity": "velocity", "at": [2, 3], "loads": "quake"}]
    design = dh.evaluate(dh.load_study(building(load=[QUAKE, MACHINE], response=responses)), NU)
    for chosen in ("top", 2):
        assert plots.responses(design, Figure().subplots(), response=chosen).get_xlabel() == "RMS top (m/s)"
    assert "per m/s²" in plots.frequency_response(design, Figure().subplots(), load="quake", response=2).get_ylabel()
    with pytest.raises(dh.InputError, match="'top' is not one that is read at places under that load: choose from 1"):
        plots.frequency_response(design, load="machine", response="top")
    for plot in (plots.spectra, plots.time_history, plots.force_stroke):
        with pytest.raises(dh.InputError, match="records"):
            drawn(plot, design)


@pytest.mark.usefixtures("blank_pictures")
def test_the_decrement_is_the_logarithm_of_the_ratio_of_two_peaks(page_of, cli, tmp_path):
    study = {
        "model": {"kind": "chain", "masses": [1], "stiffness": [4, 0]}, "internal": {"kind": "none"},
        "objective": {"minimise": "worst"}, "damper": [{"at": 1}],
        "response": {"quantity": "damping-ratio", "limit": 0.2},
    }  # fmt: skip
    motion = signal.impulse(([1], [1, 1.2, 4]), T=np.linspace(0, 6, 6001))[1]
    first, second = motion[signal.find_peaks(motion)[0]]
    path, decrement = written(study, tmp_path / "s.toml"), np.log(first / second)
    assert strict_json(cli("evaluate", path, "--nu", 1.2, "--json")[1])["log_decrements"] == [
        pytest.approx(decrement, 1e-5)
    ]
    assert f"{decrement:.3g}" in cli("evaluate", path, "--nu", 1.2)[1].split()
    with pytest.warns(dh.DampingWarning, match="overdamped"):
        assert dh.evaluate(dh.load_study(path), 5).log_decrements.tolist() == [np.inf]
    page = page_of(path, "--nu", "1.2")
    assert page.column("recommendation", "Log decrement") == pytest.approx([decrement], rel=6e-4)
    assert page.column("response", "Log decrement after") == pytest.approx([decrement], rel=6e-3)


@pytest.fixture(scope="module")
def on_records():
    target = {"period": [0.05, 1.0], "sa": [0.5, 0.3]}
    load = record_studies.shaking(2, combine="mean", target=target, periods=[0.1, 0.5])
    dampers, drift = [{"storeys": 1, "exponent": 0.5}], record_studies.DRIFTS | {"limit": 0.002}
    return dh.evaluate(dh.load_study(record_studies.building(dampers, load, [drift], "damping")), 3e3)


@pytest.mark.slow
def test_the_plots_under_records_against_an_ode_solver(on_records, drawn):
    records = on_records.plan.cases.loads[0].form.records
    motions = records.scales[:, None] * record_studies.MOTIONS[:2]
    damper = Damper("dashpot", record_studies.STOREYS[0], 3e3, exponent=0.5)
    after, before = (np.array([record_studies.exact(own, one[None]) for one in motions]) for own in ([damper], []))
    record, storey = np.unravel_index(after[:, :3].argmax(), (2, 3))

    ax, lines = drawn(plots.responses, on_records)
    assert lines["with the dampers"][0] == pytest.approx(after[:, :3].mean(axis=0), rel=2e-3)
    x, y = ax.collections[0].get_paths()[0].vertices.T
    np.testing.assert_allclose([np.unique(x[y == i]) for i in (1, 2, 3)], np.sort(after[:, :3].T), rtol=2e-3)
    lines = drawn(plots.time_history, on_records)[1]
    for name, peaks in (("with the dampers", after), ("without dampers", before)):
        assert np.abs(lines[name][1]).max() == pytest.approx(peaks[record, storey], rel=5e-3)
    stroke, force = np.abs(drawn(plots.force_stroke, on_records)[1]["D1"]).max(axis=1)
    assert [force, stroke] == pytest.approx(after[record, 6:8], rel=5e-3)

    lines, times = drawn(plots.spectra, on_records)[1], np.linspace(0, 49 * record_studies.STEP, 49 * 20 + 1)
    for period, mean in lines["their mean"].T[10::30]:
        omega, fine = 2 * np.pi / period, [np.interp(times, times[::20], own) for own in motions]
        peaks = [np.abs(signal.lsim(([omega**2], [1, 0.1 * omega, omega**2]), own, times)[1]).max() for own in fine]
        assert mean == pytest.approx(np.mean(peaks) / 9.80665, rel=2e-3)
    periods, target = lines["target"]
    np.testing.assert_allclose(target, np.interp(periods, [0.05, 1], [0.5, 0.3], np.nan, np.nan))


@pytest.mark.slow
def test_the_page_under_records_lists_their_factors_and_the_largest_peaks(page_of, tmp_path):
    load = record_studies.shaking(2, combine="mean", scale=[2.0, -0.5])
    study = record_studies.building([{"storeys": 1}], load, [record_studies.DRIFTS | {"limit": 0.002}], "damping")
    study["model"] = {key: np.asarray(own).tolist() for key, own in study["model"].items()}
    page = page_of(written(study, tmp_path / "s.toml"), "--nu", "3e3")
    assert page.plots == ["upright", "responses", "ratios", "spectra", "history", "loop"]
    motions = np.array([[2.0], [-0.5]]) * record_studies.MOTIONS[:2]
    assert page.column("records", "Scale factor") == [2, -0.5]
    assert page.column("records", "Scaled peak (g)") == pytest.approx(np.abs(motions).max(axis=1) / 9.80665, rel=5e-3)
    damper = Damper("dashpot", record_studies.STOREYS[0], 3e3)
    forces = [record_studies.exact([damper], one[None])[6] for one in motions]
    assert page.column("schedule", "Peak force (N)") == pytest.approx([np.mean(forces)], rel=2e-3)
    assert page.column("records", "Largest force (N)") == pytest.approx([max(forces)], rel=2e-3)


@pytest.mark.slow
def test_users_names_stay_text_in_the_tables_and_the_pictures(page_of, drawn, tmp_path):
    name = "_$\\bad^$<b>"
    study = building(
        load=[MACHINE | {"name": name}], response=[DRIFT | {"name": name}], scenario=[{"name": name, "nu": 0.5}]
    )
    page = page_of(path := written(study, tmp_path / "s.toml"), *GIVEN)
    assert "b" not in {tag for tag, _ in page.tags}
    assert page.rows["recommendation"][1][0] == name
    for source in (attributes["src"] for tag, attributes in page.tags if tag == "img"):
        assert b"<b>" not in base64.b64decode(source.partition(",")[2])
    ax, _ = drawn(plots.frequency_response, dh.evaluate(dh.load_study(path), NU))
    ax.figure.draw_without_rendering()
    assert name in [text.get_text().replace("\\$", "$").strip() for text in ax.get_legend().findobj(Text)]


@pytest.mark.parametrize("count", [5, 40])
def test_a_legend_stays_within_its_figure(count):
    ax = Figure((4.8, 3.9), layout="constrained").add_subplot()
    for index in range(count):
        ax.plot([0, index], label=f"D{index}, deflection")
    ax.plot([], label="best placement")
    style.legend(ax)
    ax.figure.draw_without_rendering()
    box, whole = ax.get_legend().get_window_extent(), ax.figure.bbox
    assert (box.x1 <= whole.x1, box.y1 <= whole.y1, ax.bbox.height > 0.5 * whole.height) == (True,) * 3
    assert ax.get_legend().get_texts()[-1].get_text() == "best placement"


@pytest.mark.parametrize("kind", ["tid", "tvmd"])
def test_an_inerter_s_symbol_stays_clear_of_the_floors(drawn, kind):
    study = building(damper=[{"kind": kind, "storeys": 2, "inertance": 2e4, "brace": 3e8}])
    x, y = drawn(plots.placement, dh.evaluate(dh.load_study(study), 5e4, spring=3e6))[0].lines[0].get_xydata().T
    symbol = y[np.flatnonzero(np.isnan(x))[1] :]  # after the two leads
    assert 1.1 < np.nanmin(symbol) < np.nanmax(symbol) < 1.9


@pytest.mark.slow
@pytest.mark.usefixtures("blank_pictures")
def test_a_study_s_own_warnings_are_in_every_report(cli, tmp_path):
    # Two masses that nothing but the damper joins.
    study = {
        "model": {"kind": "chain", "masses": [1, 1], "stiffness": [4, 0, 9]},
        "internal": {"kind": "modal", "ratio": 0.02},
        "damper": [{"between": [1, 2], "lower": 0.1, "upper": 1}], "response": {"quantity": "displacement", "at": 2},
        "load": {"kind": "force", "at": 1, "spectrum": "white", "level": 1},
    }  # fmt: skip
    path, page, said = written(study, tmp_path / "s.toml"), tmp_path / "s.html", "the load does not reach any response"
    assert said in cli("sweep", path, "-o", tmp_path / "s.h5", "--workers", 1)[2]
    for words in (("solve", path), ("evaluate", path, "--nu", 0.5), ("report", tmp_path / "s.h5")):
        assert cli(*words, "-o", page)[2].count(said) == 1
        assert page.read_text(encoding="utf-8").count(said) == 1


@pytest.mark.usefixtures("blank_pictures")
def test_the_cautions_are_computed_once(page_of, write_study, chain, monkeypatch):
    calls = []
    monkeypatch.setattr("damp_hpc.analysis.cautions._detuned", lambda _: calls.append(1) or "it is odd")
    assert "Warning: it is odd" in page_of(write_study(chain, ["at = 1"], modes=3)).text
    assert calls == [1]


@pytest.mark.usefixtures("blank_pictures")
def test_a_damper_at_zero_does_not_make_a_new_alternative(swept, chain, page_of, capsys):
    path = swept(chain, "at = [1, 2, 3]", "at = [4, 5, 6]\nupper = 0")
    rows, results = page_of(path, "--top", "3").rows["ranking"][1:], dh.load_results(path)
    best = sorted(results.f[results.positions[:, 0] == place].min() for place in (1, 2, 3))
    assert [float(row[3]) for row in rows] == pytest.approx(best, rel=1e-5)
    assert all("could stand elsewhere" in row[-1] for row in rows)
    printed = capsys.readouterr().out
    assert [printed.count(f"{f:.8g}") for f in best] == [1, 1, 1]
