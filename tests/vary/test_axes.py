"""Reading `[vary]` and `--set`, and refusing what is wrong in them."""

import itertools
import json
import os
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT
from vary_cases import chain

import damp_hpc as dh
from damp_hpc.study.source import read_source

STAY = ROOT / "data/studies/stay-tension.toml"


def values_of(study, **more):
    grid = read_source(study, **more).grid
    return [grid.values(point) for point in range(grid.size)]


@given(st.lists(st.lists(st.integers(1, 99), min_size=1, max_size=4), min_size=1, max_size=3))
def test_points_are_the_product_with_the_last_axis_fastest(axes):
    keys = ["budget.total", "model.masses.2", "damper.1.upper"][: len(axes)]
    source = read_source(chain(vary=dict(zip(keys, axes, strict=True))))
    for point, row in enumerate(itertools.product(*axes)):
        tables = source.at(point).tables
        found = tables.budget["total"], tables.model["masses"][1], tables.damper[0].get("upper")
        assert found[: len(axes)] == row == tuple(source.grid.values(point).values())
    assert sorted(source.grid.by_structure()) == list(range(source.grid.size))
    assert source.tables.model == chain()["model"]


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"start": 0.1, "stop": 0.4, "step": 0.1}, [0.1, 0.2, 0.3, 0.4]),
        ({"start": 0.1, "stop": 0.4, "count": 4}, [0.1, 0.2, 0.3, 0.4]),
        ({"start": 1e-9, "stop": 1e9, "count": 3, "log": True}, [1e-9, 1.0, 1e9]),
        ({"start": 6, "stop": 2, "step": -2}, [6, 4, 2]),
        (range(2, 5), [2, 3, 4]),
        (np.array([1.5, 2.5]), [1.5, 2.5]),
    ],
)
def test_ranges(given, expected):
    assert repr([own["budget.total"] for own in values_of(chain(vary={"budget.total": given}))]) == repr(expected)


def test_names_unquoted_keys_and_keys_that_move_together():
    load = {"kind": "ground", "spectrum": "white", "level": 1.0}
    vary = {"load.v1.5.level, damper.upper": [[2.0, 7], [3.0, 8]], "budget": {"total": [5]}}
    tables = read_source(chain(load=[load | {"name": "a"}, load | {"name": "v1.5"}], vary=vary)).at(1).tables
    assert ([own["level"] for own in tables.load], tables.damper[0]["upper"], tables.budget) == (
        [1, 3],
        8,
        {"total": 5},
    )


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"modle.length": [1]}, "[vary] modle.length: a study has no table `modle`: did you mean `model`?"),
        ({"internal.alfa": [0.1]}, "at internal.alfa = 0.1: the study: [internal]: unknown key `alfa`"),
        ({"internal.alpha": [0.1, 0.2, -3]}, "at internal.alpha = -3: "),
        ({"objective.modes": [2, 7]}, "at objective.modes = 7: modes asks for mode 7"),
        ({"model.masses": ["none.csv"]}, "at model.masses = 'none.csv'"),
        ({"damper.2.brace": [1]}, "no [[damper]] table has the number or the name `2`"),
        ({"damper.1.count": [1, 2]}, "at damper.1.count = 2: this point has 2 dampers"),
        ({"solver.method": ["spg"]}, "[solver] cannot vary"),
        ({"budget.total": []}, "it has 0 values"),
        ({"budget.total": 3}, "3 is not a list of values"),
        ({"budget.total, internal.alpha": [[1, 2], [3]]}, "[3] must be a list of 2 values"),
        ({"damper.1.upper": [1], "damper.upper": [2]}, "change the same key"),
        ({"budget.total": {"start": 0, "stop": 1, "count": 3, "log": True}}, "needs a positive"),
        ({"budget.total": {"start": 1, "stop": 2, "count": 3, "step": 1}}, "either `step` or `count`"),
        (
            {"budget.total": range(1, 1001), "damper.upper": range(1, 1001)},
            "1,000,000 points, and the limit is 100,000",
        ),
    ],
)
def test_bad_axes_are_refused_by_name(vary, message):
    with pytest.raises(dh.InputError, match=re.escape(message)):
        dh.load_study(chain(vary=vary))


def test_set_fixes_an_axis():
    assert values_of(STAY, changes={"damper.brace": 5.0}) == [{"model.tension": own} for own in (3e6, 4e6, 5e6, 6e6)]
    plain = dh.load_study(STAY, {"damper.brace": 5.0, "model.tension": 7e6})
    assert (plain.problem.model.outline.tension, plain.problem.devices.brace[0], plain.rows) == (7e6, 5.0, 3)
    assert "model.tension = 7000000" in plain.source.text


def test_set_on_the_command_line(cli):
    def hz(tension):
        return json.loads(cli("modes", STAY, "--set", f"model.tension={tension}", "--json")[1])["hz"][0]

    assert hz("16e6") == pytest.approx(2 * hz("4e6"), rel=1e-4)
    for words, message in [
        ([], "`modes` does not work with [vary] over model.tension"),
        (["--set", "model.tension"], "write KEY=VALUE"),
        (["--set", "model.tension=[1,"], "not a valid TOML value"),
        (["--set", "model.tension=4e6", "--set", "model.supports=glued"], "supports = 'glued'"),
    ]:
        status, _, error = cli("modes", STAY, *words)
        assert (status, message in error) == (2, True), error


def test_a_warning_of_every_point_is_told_once():
    study = chain(vary={"budget.total": [1, 2, 3]})
    del study["internal"]
    with pytest.warns(dh.DampingWarning, match=r"at budget.total = 1 \(and likewise at 2 more points\)") as caught:
        dh.load_study(study)
    assert len(caught) == 1


def test_an_input_that_changes_after_the_check_stops_the_work(tmp_path):
    (masses := tmp_path / "m.txt").write_text("1\n" * 6)
    study = dh.load_study(chain(damper=[{"at": 2}], vary={"model.masses": [str(masses)]}))
    masses.write_text("2\n" * 6)
    os.utime(masses, (0, 0))
    with pytest.raises(dh.InputError, match="has changed since the study was loaded"):
        dh.evaluate(study, 1.0)
    with pytest.raises(dh.InputError, match="one of its inputs"):
        dh.sweep(study, masses, overwrite=True)
