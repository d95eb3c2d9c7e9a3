"""Storeys in the wrong order, coarse meshes, and the load of ground motion."""

import re

import numpy as np
import pytest
from faults.small_studies import changed, refusal, solved, text_of


def masses(labels, form="{},{}"):
    values = [10000, 25000, 40000]
    return "Storey,Mass\n" + "".join(form.format(*row) + "\n" for row in zip(labels, values, strict=True))


ORDERS = [
    ("Roof", "Second", "First"),
    ("RF", "3F", "2F"),
    ("3F", "2F", "1F"),
    ("Roof", "2", "1"),
    ("2nd floor", "1st floor", "Ground floor"),
    ("Level 30", "Level 20", "Level 10"),
    ("L1", "GF", "B1"),
    ("DG", "1.OG", "EG"),
    ("Roof", "Plant", "Offices"),
    ("m3", "m2", "m1"),
]


@pytest.mark.parametrize(
    "text",
    [
        *map(masses, ORDERS),
        masses(("Story1", "Story10", "Story2")),
        masses(ORDERS[0], "{1},{0}").replace("Storey,Mass", "Mass,Storey"),
        "Roof,Second,First\n10000,25000,40000\n",
        "# from top to bottom\n10000\n25000\n40000\n",
    ],
)
def test_storeys_from_the_top_draw_a_warning(cli, tmp_path, text):
    assert "from the bottom up" in solved(cli, changed(tmp_path, "storeys", {"masses.csv": text}))[1]


@pytest.mark.parametrize("labels", [*ORDERS, ("B3", "B2", "B1"), ("b1", "a3", "a2")])
def test_storeys_from_the_bottom_draw_none(cli, tmp_path, labels):
    header, *rows = masses(labels).splitlines()
    found, messages = solved(cli, changed(tmp_path, "storeys", {"masses.csv": "\n".join([header, *rows[::-1]])}))
    assert found["f"] == pytest.approx(0.17235466, rel=1e-6)
    assert "warning:" not in messages


def test_a_spring_for_each_storey_gets_a_hint(cli, tmp_path):
    study = text_of("spectrum/study.toml").replace("1e7, 0]", "1e7]")
    assert "end the list with 0" in refusal(cli, changed(tmp_path, "spectrum", {"study.toml": study}))


@pytest.mark.slow
@pytest.mark.parametrize("place", ["x = 2.0", "at = 2"])
def test_a_coarse_mesh_is_told_of_one_that_is_enough(cli, tmp_path, place):
    study = text_of("stay/study.toml")
    messages = solved(cli, changed(tmp_path, "stay", {"study.toml": study.replace("x = 2.0", place)}))[1]
    dofs = re.search(r"too coarse.*Use (dofs = \d+)", messages)[1]
    found, messages = solved(cli, changed(tmp_path, "stay", {"study.toml": study.replace("dofs = 100", dofs)}))
    assert [found["f"], *found["nu"]] == pytest.approx([4.033038, 203_340], rel=3e-3)
    assert "warning:" not in messages


@pytest.mark.parametrize(("x", "warned"), [(0.7, True), (2.0, False), (15.3, False)])
def test_without_tension_only_a_place_within_the_clamps_element_is_off(cli, tmp_path, x, warned):
    study = text_of("stay/study.toml").replace("tension = 4e6", "").replace("x = 2.0", f"x = {x}")
    messages = cli("evaluate", changed(tmp_path, "stay", {"study.toml": study}), "--nu", 1)[2]
    assert ("too coarse" in messages) == warned


@pytest.mark.parametrize("named", [True, False])
@pytest.mark.parametrize(("influence", "warned"), [("1, 1, 1, 1, 1, 1", True), ("1, 0, 1, 0, 1, 0", False)])
def test_ones_on_rotations_draw_a_warning(cli, tmp_path, named, influence, warned):
    study = text_of("cantilever/study.toml").replace("1, 1, 1, 1, 1, 1", influence)
    study = study if named else study.replace('dof_map = "dofs.txt"', "").replace('"4:UX"', "5")
    messages = solved(cli, changed(tmp_path, "cantilever", {"study.toml": study}))[1]
    assert bool(re.search("warning: `influence`.*rotations", messages)) == warned


@pytest.mark.parametrize(("kind", "noted"), [("removed", True), ("fixed", False), ("lumped", False)])
def test_a_consistent_mass_without_its_supports_draws_a_note(cli, tmp_path, kind, noted):
    """A bar of four elements, held at its first DOF."""
    beside, ends = np.eye(5, k=1) + np.eye(5, k=-1), np.diag([1.0, 2, 2, 2, 1])
    first = 0 if kind == "fixed" else 1
    np.savetxt(tmp_path / "M.txt", (3 * ends if kind == "lumped" else 2 * ends + beside)[first:, first:])
    np.savetxt(tmp_path / "K.txt", 100 * (ends - beside)[first:, first:])
    model = f'kind = "matrices"\nmass = "M.txt"\nstiffness = "K.txt"\nfixed = {[] if first else [1]}'
    (tmp_path / "bar.toml").write_text(f'[model]\n{model}\n[load]\nkind = "ground"\ninfluence = {[1] * (5 - first)}')
    status, _, messages = cli("modes", tmp_path / "bar.toml")
    assert (status, "consistent mass matrix" in messages, "warning:" in messages) == (0, noted, False)
