"""The schedule as CSV, and what every command says of one design."""

import csv
import os

import h5py
import numpy as np
import pytest
from limit_studies import DRIFT, MACHINE, QUAKE, building, written
from limits_oracle import Reference
from support import strict_json

import damp_hpc as dh

pytestmark = pytest.mark.usefixtures("blank_pictures")

DEVICES = [
    {"storeys": 1, "brace": 2e8, "upper": 4e6, "exponent": 0.5},
    {"kind": "tuned-mass", "at": 3, "mass": {"lower": 1e3, "upper": 5e3}},
    {"kind": "tid", "storeys": 2, "inertance": 2e4},
]
MIXED = building(damper=DEVICES, load=[QUAKE, MACHINE])
SIZES = ("--nu", "1e6,8e3,5e4", "--spring", "4e5,3e6", "--mass", "3e3")


def lines_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(lines, name):
    return [float(line[name] or "nan") for line in lines]


def test_peaks_and_rms_values_are_kept_apart_and_match_a_dense_model(cli, page_of, tmp_path):
    page = page_of(written(MIXED, tmp_path / "mixed.toml"), *SIZES, "--csv", tmp_path / "s.csv")
    lines, x = lines_of(tmp_path / "s.csv"), np.array([1e6, 8e3, 5e4, 4e5, 3e6, 3e3])
    ((rms, rms_force), (peak, peak_force)) = next(Reference(MIXED | {"response": [{"quantity": "stroke"}]}).cases(x))
    for name, heading, expected in (
        ("rms_force", "RMS force (N)", rms_force), ("peak_force", "Peak force (N)", peak_force),
        ("rms_stroke", "RMS stroke (m)", rms[0]), ("peak_stroke", "Peak stroke (m)", peak[0]),
    ):  # fmt: skip
        assert column(lines, name) == pytest.approx(expected, rel=1e-5)
        assert page.column("schedule", heading) == pytest.approx(expected, rel=6e-4)
    nan = np.nan
    sizes = {
        "nu": x[:3], "exponent": [0.5, 1, 1], "spring": [nan, 4e5, 3e6], "mass": [nan, 3e3, nan],
        "inertance": [nan, nan, 2e4], "brace": [2e8, nan, nan],
        "tuned_hz": np.sqrt([nan, 4e5 / 3e3, 3e6 / 2e4]) / (2 * np.pi),
    }  # fmt: skip
    for name, expected in sizes.items():
        assert column(lines, name) == pytest.approx(expected, nan_ok=True)
    values = strict_json(cli("evaluate", tmp_path / "mixed.toml", *SIZES, "--json")[1].splitlines()[-1])
    assert column(lines, "C") == [values["power_law"][0], 8e3, 5e4]
    assert [line["C_unit"] for line in lines] == ["N*(s/m)^0.5", "N*s/m", "N*s/m"]
    assert [line["kind"] for line in lines] == ["dashpot", "tuned mass", "tuned inerter damper"]
    assert {(line["peak_is"], line["limits"]) for line in lines} == {("steady peak", "fail")}
    assert (tmp_path / "s.csv").read_bytes().isascii()


@pytest.mark.slow
@pytest.mark.parametrize("response", [DRIFT | {"limit": 0.008}, {"quantity": "displacement", "storeys": [1, 2]}])
def test_every_command_gives_the_same_design_keys_and_schedule(cli, tmp_path, response):
    dampers = [DEVICES[0], {"at": 3, "mass": 3e3}]
    study = written(
        building("damping" if "limit" in response else "sum", damper=dampers, response=[response]), tmp_path / "s.toml"
    )
    solved = strict_json(cli("solve", study, "--json", "--csv", tmp_path / "solve.csv")[1])
    keys, expected = set(solved) & set(dh.Design.KEYS), lines_of(tmp_path / "solve.csv")
    assert set(dh.Design.KEYS) - keys == {"inertance"}
    for command in ("sweep", "search"):
        run = cli(command, study, "-o", tmp_path / f"{command}.h5", "--workers", 1, "--json")[1]
        report = cli("report", tmp_path / f"{command}.h5", "--schedule", tmp_path / "run.csv", "--json")[1]
        for best in (strict_json(text)["best"][0] for text in (run, report)):
            assert set(best) & set(dh.Design.KEYS) == keys
            assert set(best["cases"][0]) == set(solved["cases"][0])
        lines = lines_of(tmp_path / "run.csv")
        assert [[key for key in line if line[key]] for line in lines] == [
            [k for k in own if own[k]] for own in expected
        ]
        for name in ("force", "stroke", "velocity"):
            assert column(lines, f"rms_{name}") == best[name]
        assert column(lines, "nu") == best["nu"]
        assert best["f"] == pytest.approx(solved["f"], rel=1e-3)


@pytest.mark.slow
def test_no_name_is_a_formula_and_every_point_has_its_lines(cli, tmp_path):
    np.save(tmp_path / "m.npy", np.eye(2))
    for name, factor in (("=soft.npy", 1), ("stiff.npy", 4)):
        np.save(tmp_path / name, factor * np.diag([1.0, 9]))
    study = {
        "model": {"kind": "matrices", "mass": "m.npy", "stiffness": "stiff.npy"},
        "internal": {"kind": "modal", "ratio": 0.01}, "objective": {"modes": 1}, "damper": [{"at": 1}],
        "vary": {'"model.stiffness"': ["=soft.npy", "stiff.npy"]},
    }  # fmt: skip
    path, out = written(study, tmp_path / "s.toml"), tmp_path / "s.csv"
    assert cli("sweep", path, "-o", tmp_path / "s.h5", "--workers", 1)[0] == 0
    for words in (("solve", path, "--csv"), ("report", tmp_path / "s.h5", "--schedule")):
        assert cli(*words, out)[0] == 0
        lines = lines_of(out)
        assert [(line["point"], line["model.stiffness"]) for line in lines] == [("0", "'=soft.npy"), ("1", "stiff.npy")]
        assert column(lines, "C") == pytest.approx([2 * 0.99, 4 * 0.99], rel=1e-5)  # critical damping
        assert lines[0]["C_unit"] == "model units"
    assert cli("evaluate", path, "--nu", 3, "--csv", out, "--report", tmp_path / "s.html")[0] == 0
    assert column(lines_of(out), "C") == [3, 3]
    assert "The design as given" in (tmp_path / "s.html").read_text(encoding="utf-8")


def test_a_place_is_no_formula(swept, chain, cli, tmp_path):
    path = swept(chain, "at = 1")
    with h5py.File(path, "r+") as file:
        file["model"].create_dataset("names", data=[['=A1,"b"', ""]], dtype=h5py.string_dtype())
    assert cli("report", path, "--schedule", tmp_path / "s.csv", "-o", os.devnull)[0] == 0
    assert lines_of(tmp_path / "s.csv")[0]["place"] == '\'=A1,"b"'


def test_only_an_untouched_schedule_is_replaced(write_study, chain, cli, tmp_path):
    study, out = write_study(chain, ["at = 1"], modes=3), tmp_path / "s.csv"
    for nu in (1, 2):
        assert cli("evaluate", study, "--nu", nu, "--csv", out)[0] == 0
        assert column(lines_of(out), "C") == [nu]
    out.write_text(priced := out.read_text().replace("\n", ",price\n"))
    for words, reason in (
        (["--csv", out], "is not a schedule"), (["--csv", study], "is a study"),
        (["--csv", tmp_path / "a", "--report", tmp_path / "a"], "different names"),
    ):  # fmt: skip
        status, printed, error = cli("solve", study, *words)
        assert (status, printed, reason in error) == (2, "", True)
    assert (out.read_text(), len(list(tmp_path.iterdir()))) == (priced, 2)


def test_a_design_that_never_comes_to_rest_has_no_files(write_study, chain, cli, tmp_path):
    study = write_study(chain, ["at = 1"], internal='kind = "none"', modes=3)
    status, _, error = cli("evaluate", study, "--nu", 0, "--csv", tmp_path / "s.csv", "-o", tmp_path / "s.html")
    assert (status, list(tmp_path.iterdir())) == (1, [study])
    assert "no schedule was written" in error


@pytest.mark.parametrize(
    ("changed", "said"),
    [
        (["--mass", "6e3"], "for D2, the mass of 6000 is above the study's upper bound of 5000"),
        (["--mass", "10"], "for D2, the mass of 10 is below the study's lower bound of 1000"),
        (["--nu", "5e6,8e3,5e4"], "for D1, the ν of 5e+06 is above the study's upper bound of 4e+06"),
        (["--set", "budget.mass=2e3"], "the tuned masses add up to 3000, which is over the budget of 2000"),
        (["--set", "damper.1.sizes=[2e6]"], "for D1, the ν of 1e+06 is not among the study's sizes"),
        ([], ""),
    ],
)
def test_evaluate_notes_sizes_that_the_study_does_not_allow(cli, tmp_path, changed, said):
    study = written(building(damper=DEVICES), tmp_path / "s.toml")
    assert cli("evaluate", study, *SIZES, *changed, "--json")[::2] == (0, said and f"note: {said}\n")
