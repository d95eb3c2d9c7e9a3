"""Each place key, against an equivalent study in other keys."""

import logging

import numpy as np
import pytest
from scipy import sparse
from support import ROOT, run_json, strict_json

import damp_hpc as dh

DESIGNS = ROOT / "data/designs"
CHAIN = {"kind": "chain", "masses": [3, 2, 2, 1], "stiffness": [50, 40, 30, 20, 0]}
BEAM = {"kind": "beam", "dofs": 20, "supports": "clamped-pinned", "pins": [0.6]}


def study(model, *dampers, **more):
    tables = {"model": model, "internal": {"kind": "modal", "ratio": 0.02}, "objective": {"modes": 2}}
    return dh.load_study(tables | {"damper": dampers} | more)


def labels(model, damper):
    return study(model, damper).problem.candidates.places.labels()


@pytest.mark.parametrize(
    ("damper", "expected"),
    [
        ({"between": [[1, 0], [3, 2]]}, ("1", "3~2")),
        ({"between": [["Ground", 1], [2, 3], [1, 0]]}, ("1", "2~3")),
        ({"storeys": [1, 3]}, ("storey 1", "storey 3")),
        ({"storeys": {"start": 1, "stop": 4, "step": 2}}, ("storey 1", "storey 3")),
        ({"vectors": np.array([[1, 0], [0, -1], [0, 1], [0, 0]])}, ("column 1", "column 2")),
    ],
)
def test_ways_to_name_the_ground_storey_and_the_third(damper, expected):
    found = dh.evaluate(study(CHAIN, damper | {"count": "all"}), [2, 5])
    released = dh.evaluate(study(CHAIN, {"at": 1}, {"between": [2, 3]}), [2, 5])
    assert found.labels == expected
    assert [found.f, *found.gradient] == pytest.approx([released.f, *released.gradient], rel=1e-12)


def test_vectors_follow_the_users_dof_numbers(tmp_path):
    columns = np.eye(20)[:, [3, 15]]
    columns[[0, 11]] = 7.0  # the clamp's rotation and the pin
    np.savetxt(tmp_path / "d.txt", columns)
    expected = dh.evaluate(study(BEAM, {"at": [4, 16], "count": 2}), [2, 5]).f
    for vectors in (columns, sparse.coo_matrix(columns), tmp_path / "d.txt"):
        assert dh.evaluate(study(BEAM, {"vectors": vectors, "count": 2}), [2, 5]).f == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "1 0\n-2 0\n0 1\n0 0\n",
        "first,second\n1,0\n-2,0\n0,1\n0,0\n",
        ",0,1\n0,1.0,0.0\n1,-2.0,0.0\n2,0.0,1.0\n3,0.0,0.0\n",
        "dof;a;b\n1;1,0;0\n2;-2,0;0\n3;0;1\n4;0;0\n",
        "1 1 1.0\n2 1 -2.0\n3 2 1.0\n",
        "%%MatrixMarket matrix coordinate real general\n4 2 3\n1 1 1.0\n2 1 -2.0\n3 2 1.0\n",
    ],
)
def test_a_file_of_vectors_is_neither_square_nor_mirrored(tmp_path, text):
    (tmp_path / "d.txt").write_text(text)
    actions = study(CHAIN, {"vectors": tmp_path / "d.txt"}).problem.actions
    assert actions.toarray().tolist() == [[1, 0], [-2, 0], [0, 1], [0, 0]]


def test_three_vectors_that_look_like_entries_are_refused(tmp_path):
    (tmp_path / "d.txt").write_text("1 1 1\n2 1 -1\n2 2 1\n3 2 -1\n")
    with pytest.raises(dh.InputError, match="ambiguous"):
        study(CHAIN, {"vectors": tmp_path / "d.txt"})


def test_a_range_skips_supports_with_a_note_and_a_named_place_does_not(caplog):
    with caplog.at_level(logging.INFO, "damp_hpc"):
        assert labels(BEAM, {"x": {"start": 0, "stop": 1, "step": 0.2}}) == ("x=0.2", "x=0.4", "x=0.8")
        assert labels(BEAM, {"at": [{"start": 1, "stop": 2}, {"start": 11, "stop": 13}, 4]}) == ("2", "11", "13", "4")
    assert "skips 0, 0.6, 1," in caplog.text
    assert "skips 1, 12," in caplog.text
    for damper in ({"x": [0.2, 0.6]}, {"at": [{"start": 2, "stop": 4}, 12]}, {"between": [12, 4]}):
        with pytest.raises(dh.InputError, match="is fixed"):
            labels(BEAM, damper)


def test_along_acts_on_the_line_between_two_nodes(tmp_path):
    """Nodes 2 and 3 move in a plane, and node 1 is the ground."""
    (tmp_path / "dofs.txt").write_text("2 UX\n2 UY\n3 UX\n3 UY\n")
    stiffness = 100 * (3 * np.eye(4) - np.eye(4, k=1) - np.eye(4, k=-1))
    model = {"kind": "matrices", "mass": np.diag([2.0, 2, 1, 1]), "stiffness": stiffness}
    model |= {"dof_map": tmp_path / "dofs.txt", "nodes": np.array([[1, 0, 0], [2, 3, 4], [3, -9, 9.0]])}
    lines = np.array([[3 / 5, 4 / 5, 0, 0], [12 / 13, -5 / 13, -12 / 13, 5 / 13]]).T
    load = {"kind": "ground", "direction": "ux", "spectrum": "kanai-tajimi", "level": 1, "hz": 2, "ratio": 0.5}
    along, by_vectors = (
        dh.evaluate(
            study(model, places | {"count": 2, "upper": 9}, load=load, response={"quantity": "velocity", **places}),
            [2, 5],
        )
        for places in ({"along": [[1, 2], [3, 2]]}, {"vectors": lines})
    )
    assert along.labels == ("1~2", "3~2")
    assert [*along.rms, *along.force] == pytest.approx([*by_vectors.rms, *by_vectors.force], rel=1e-10)


def frame(tmp_path, damper, units='units = "SI"'):
    text = (DESIGNS / "frame-quake.toml").read_text().split("[[damper]]")[0].replace('units = "SI"', units)
    (tmp_path / "frame.toml").write_text(f"{text}[[damper]]\n{damper}".replace('"frame/', f'"{DESIGNS}/frame/'))
    return tmp_path / "frame.toml"


@pytest.mark.filterwarnings("ignore:keeping only")
@pytest.mark.slow
def test_two_diagonals_are_swept_over_the_frames_bays(tmp_path):
    path = frame(tmp_path, 'along = "frame/bays.csv"\ncount = 2\nupper = 5e6')
    found = run_json("sweep", path, "-o", tmp_path / "frame.h5", "--workers", 1)
    assert (found["done"], found["failed"]) == (102 * 101 // 2, 0)
    best = found["best"][0]
    pairs = [[int(position), partner] for position, partner in zip(best["positions"], best["partners"], strict=True)]
    assert best["labels"] == [f"{first}~{second}" for first, second in pairs]
    again = dh.evaluate(dh.load_study(frame(tmp_path, f"along = {pairs}\ncount = 2")), best["nu"])
    assert again.f == pytest.approx(best["f"], rel=1e-7)


@pytest.mark.slow
def test_rows_that_were_meant_as_nodes_show_their_names(tmp_path, cli):
    path = frame(tmp_path, "between = [2001, 2002]\nupper = 5e6")
    (label,) = strict_json(cli("evaluate", path, "--nu", 1e5, "--json")[1])["labels"]
    assert label.count(":") == 2
    for command in (["evaluate", "--nu", 1e5], ["solve"]):
        assert label in cli(*command, path)[1]
    assert dh.sweep(dh.load_study(path), tmp_path / "one.h5", workers=1).best(1)[0].labels == (label,)


@pytest.mark.parametrize(
    ("damper", "message"),
    [
        ("along = [2001, 99999]", "node 99999 has no coordinates"),
        ("along = [2001, 2001]", "at the same point"),
        ("along = [101, 102]", "neither node 101 nor node 102 has a free DOF"),
        ('along = [2001, "ground"]', "The ground is a node with coordinates and no DOFs"),
        ('at = "REPEATED"', "several"),
    ],
)
def test_bad_places_on_the_frame(tmp_path, cli, damper, message):
    rows = (DESIGNS / "frame/frame.dof").read_text().split()
    repeated = next(row for row in rows if rows.count(row) > 1).replace(".", ":")
    status, out, err = cli("solve", frame(tmp_path, damper.replace("REPEATED", repeated)))
    assert (status, out, err.count("error")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(("units", "expected"), [('units = "si"', "SI"), ("", "")])
def test_units(tmp_path, units, expected):
    assert dh.load_study(frame(tmp_path, "at = 1", units)).problem.model.outline.units == expected
