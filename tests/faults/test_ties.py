"""`along` to a node whose DOF is not in the matrices. In inputs/rigid_floor, 22:UX follows 21:UX."""

import re

import pytest
from faults.small_studies import changed, refusal, solved, text_of

F = 9.018349e-6
DECK, STUDY = text_of("rigid_floor/block.inp"), text_of("rigid_floor/study.toml")
EQUATIONS = DECK[DECK.index("*EQUATION") : DECK.index("*MATERIAL")]
TABLE = DECK[DECK.index("\n") + 1 : DECK.index("*ELEMENT")]
GRIDS = re.sub(r"(?m)^(\d+),", r"GRID,\1,,", TABLE) + "CHEXA,1,1,1,2,3,4,11,12\n,13,14\nSPC1,1,123,1,THRU,4\n"
NUMBERED = "".join(f"{k} {name}\n" for k, name in enumerate(text_of("rigid_floor/block.dof").split(), 1))


@pytest.fixture
def study(tmp_path):
    def make(nodes=DECK, ends="11,22", **files):
        files = {f"block.{suffix}": text for suffix, text in files.items()}
        files |= {"block.inp": nodes, "study.toml": STUDY.replace("11,22", ends)}
        return changed(tmp_path, "rigid_floor", files)

    return make


@pytest.mark.parametrize(
    "equations",
    [
        EQUATIONS,
        "*Equation\n2\n22, 1, -2.\n23, 1, 2.\n2\n23,1,1.,24,1,-1.\n2\n24,1,1.,21,1,-1.\n",
        "*NSET,NSET=Floor,GENERATE\n22,24\n*NSET,NSET=Lead\n21\n*EQUATION\n2\nfloor,1,1.,Block-1.lead,1,-1.\n",
        "*EQUATION\n3\n22,1,1.,21,1,-1.,1,1,0.5\n",
    ],
)
def test_a_decks_equations_are_followed(cli, study, equations):
    found, messages = solved(cli, study(DECK.replace(EQUATIONS, equations)))
    assert found["f"] == pytest.approx(F, rel=1e-6)
    assert "warning:" not in messages


def test_a_dof_map_may_give_the_tie(cli, study):
    found, messages = solved(cli, study(TABLE, dof=NUMBERED + "13 22.1\n"))
    assert found["f"] == pytest.approx(F, rel=1e-6)
    assert "warning:" not in messages


@pytest.mark.parametrize(
    ("nodes", "cause"),
    [
        (DECK.replace(EQUATIONS, "*NSET,NSET=TOP\n22,23,24\n*RIGID BODY,NSET=TOP,REF NODE=21\n"), "*RIGIDBODY"),
        (DECK.replace(EQUATIONS, "*MPC\nTIE,22,21\n"), "*MPC"),
        (DECK.replace(EQUATIONS, "*TIE,NAME=T\nA,B\n"), "*TIE"),
        (DECK.replace(EQUATIONS, EQUATIONS + "*NSET,NSET=T\n21\n*TRANSFORM,NSET=T\n0,1,0,-1,0,0\n"), "*TRANSFORM"),
        (DECK.replace(EQUATIONS, "*EQUATION\n2\n22,1,1.,23,1,-1.\n2\n23,1,1.,22,1,-1.\n"), "circle"),
        (GRIDS + "RBE2,9,21,1,22,23,24\n", "RBE2"),
    ],
    ids=lambda text: text[-12:],
)
def test_other_ties_are_refused(cli, study, nodes, cause):
    assert cause in refusal(cli, study(nodes))


def test_a_damper_inside_the_rigid_floor_is_refused(cli, study):
    assert "are tied" in refusal(cli, study(ends="21,22"))


@pytest.mark.parametrize(
    ("nodes", "ends", "named"),
    [
        (TABLE, "11,22", "22:UX"),
        (DECK.replace(EQUATIONS, ""), "11,22", "22:UX"),
        (TABLE + "25,2,0,6\n", "11,25", "25:UX, 25:UZ"),
    ],
    ids=["a table", "a silent deck", "a node on a floor"],
)
def test_a_dof_that_may_be_tied_draws_a_warning(cli, study, nodes, ends, named):
    assert f"warning: `along` takes {named} to be held" in solved(cli, study(nodes, ends))[1]


def test_supports_draw_no_warning(cli, study):
    tied_elsewhere = DECK.replace(EQUATIONS, "*TIE,NAME=T\nA,B\n")
    results = [solved(cli, study(nodes, "2,11")) for nodes in (DECK, TABLE, tied_elsewhere, GRIDS + "RBE2,2,21,1,22\n")]
    assert len({found["f"] for found, _ in results}) == 1
    for nodes, files in ((DECK.replace(EQUATIONS, "22,1\n"), {}), (TABLE, {"dof": NUMBERED + "-1 22.1\n"})):
        results.append(solved(cli, study(nodes, **files)))
    assert not [messages for _, messages in results if "warning:" in messages]


def test_a_transform_does_not_turn_the_matrices_of_calculix(cli, study):
    nodes = DECK.replace("*MATERIAL", "*NSET,NSET=T\n11\n*TRANSFORM,NSET=T\n0,1,0,-1,0,0\n*MATERIAL")
    for deck in (nodes, nodes.partition("*STEP")[0]):
        found, messages = solved(cli, study(deck))
        assert found["f"] == pytest.approx(F, rel=1e-6)
        assert "warning:" not in messages
