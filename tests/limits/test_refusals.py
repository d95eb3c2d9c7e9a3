"""A contradictory or bad study with limits gets one clear message."""

import pytest
from limit_studies import DASHPOTS, DRIFT, MACHINE, MODEL, QUAKE, building, written
from support import ROOT

ROOF = {"at": 3, "mass": {"lower": 1e3, "upper": 3e4}}
DAMPING = {"quantity": "damping-ratio", "limit": 0.05}
BAD = {
    "no [[response]] has a `limit`": {"response": [{"quantity": "displacement", "at": 3}]},
    "its limits are all for `check` loads": {"load": [QUAKE | {"check": True}]},
    "needs a tuned mass with mass = {": {"minimise": "mass"},
    "without one a damper has no force": {"minimise": "force", "load": None, "response": [DAMPING]},
    "did you mean `minimise`?": {"objective": {"minimize": "damping"}},
    "a dashpot needs `upper` or a [budget]": {"minimise": "worst", "damper": [{"storeys": 1}]},
    "no load has the name 'wind'. The names are 'quake'": {"response": [DRIFT | {"loads": ["wind"]}]},
    "[[load]] 2: no [[response]] applies": {"load": [QUAKE, MACHINE], "response": [DRIFT | {"loads": "quake"}]},
    "Damping does not depend on a load": {"response": [DAMPING]},
    "two [[load]] tables have the name 'quake'": {"load": [QUAKE, QUAKE]},
    "two [[response]] tables have the name 'a'": {"response": [DRIFT | {"name": "a"}] * 2},
    "two [[scenario]] tables have the name 'a'": {"scenario": [{"name": "a"}] * 2},
    "stands for the structure as given": {"scenario": [{"name": "as given"}]},
    "limit: value 1 is 0, but it must be positive": {"response": [DRIFT | {"limit": 0}]},
    "limit: value 2 is -1, but it must be positive": {"response": [DRIFT | {"limit": [1, -1, 1]}]},
    "limit: 2 values are given, but it takes one or 3": {"response": [DRIFT | {"limit": [1, 1]}]},
    "limit has 3 values for 2 chosen modes": {"load": None, "response": [DAMPING | {"limit": [0.1] * 3}]},
    "so 5 % is 0.05": {"load": None, "response": [DAMPING | {"limit": 5}]},
    "the band is empty": {"load": [MACHINE | {"hz": [2, 2]}]},
    "it is 0 over the whole band": {"load": [MACHINE | {"amplitude": 0}]},
    "`follow_modes` is for a harmonic force with a `pattern`": {"load": [MACHINE | {"follow_modes": True}]},
    "too many cases: the limit is 2,000": {"load": [MACHINE | {"at": [1, 2, 3] * 9}], "scenario": [{"lose": 1}] * 30},
    "101 scenarios are too many": {"scenario": [{"nu": 0.5}] * 101},
    "lose = 2": {"scenario": [{"lose": 2}]},
    "the DOFs must stay the same": {"scenario": [{"model": {"masses": [1] * 4, "stiffness": [1] * 5}}]},
    "[[scenario]] 1: [model]: unknown key `stifness`": {"scenario": [{"model": {"stifness": 1}}]},
    "`basis` is the same for all scenarios": {"scenario": [{"model": {"basis": 2}}]},
    "needs the storeys' `heights`": {"response": [DRIFT | {"quantity": "drift-ratio"}]},
    "heights: 2 values are given": {"model": MODEL | {"heights": [3, 3]}},
    "which has a value for each damper": {"response": [DRIFT | {"quantity": "force"}]},
    "only a beam has distances": {"damper": [{"fraction": 0.5}]},
    "every size in `sizes` is above upper": {"damper": [DASHPOTS | {"sizes": [9e6]}]},
    "`spring` does not go with a dashpot": {"damper": [DASHPOTS | {"spring": 1}]},
    "brace: 2 values are given": {"damper": [DASHPOTS | {"brace": [1, 2]}]},
    "no [[damper]] has a `mass`": {"budget": {"mass": 1}},
    "below the least that the tuned masses weigh": {"damper": [ROOF], "budget": {"mass": 1}},
}


@pytest.mark.parametrize("message", BAD)
def test_a_bad_study_gets_one_message(cli, tmp_path, message):
    status, out, err = cli("solve", written(building(**BAD[message]), tmp_path / "bad.toml"))
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert err.startswith("error: ")
    assert message in err


def test_a_damping_ratio_that_only_locks_the_dampers_draws_a_warning(cli, tmp_path):
    study = building("worst", load=None, damper=[{"storeys": [1, 2, 3], "count": 3}], response=[DAMPING])
    assert "grows without end as the dampers lock" in cli("solve", written(study, tmp_path / "locked.toml"))[2]


def test_scenarios_repeat_no_warning(cli, tmp_path):
    scenarios = [{"model": {"heights": height}} for height in (3, 4)]
    study = building(internal={"kind": "modal", "ratio": 0.6}, scenario=scenarios)
    assert cli("evaluate", written(study, tmp_path / "damped.toml"), "--nu", 1e5)[2].count("warning: ratio = 0.6") == 1


@pytest.mark.slow
def test_two_directions_give_one_note_on_the_supports_mass(cli):
    err = cli("solve", ROOT / "data/designs/frame-limits-search.toml")[2]
    assert (err.count("consistent mass matrix"), "%" in err) == (1, False)
