"""A change to any key of a study with limits makes it another study, whose results file it must not resume."""

from copy import deepcopy

import pytest
from limit_studies import DRIFT, MACHINE, MODEL, QUAKE, building

import damp_hpc as dh
from damp_hpc.study.identity import identify

STUDY = building(
    model=MODEL | {"heights": 3.0},
    damper=[
        {
            "storeys": [1, 2, 3],
            "upper": [4e6, 3e6, 2e6],
            "lower": 0.0,
            "brace": [2e8, 3e8, 1e8],
            "sizes": [5e5, 1e6, 2e6],
        },
        {"at": 3, "mass": {"lower": 1e3, "upper": 3e4}, "spring": {"lower": 1e4, "upper": 1e7}},
        {"storeys": 1, "kind": "tid", "inertance": 1e4},
    ],
    budget={"mass": 2e4},
    load=[QUAKE, MACHINE, {"kind": "force", "pattern": [1, 1, 1], "hz": [1, 2], "amplitude": 5.0}],
    response=[DRIFT | {"quantity": "drift-ratio"}, {"quantity": "force", "limit": 5e5}, {"quantity": "decay-rate"}],
    scenario=[{"nu": 0.8}, {"model": {"masses": [9e4] * 3}, "internal": {"ratio": 0.01}}],
)
CHANGES = [
    ("model", 0, "heights", [3.0, 3.0, 3.1]), ("objective", 0, "minimise", "force"), ("budget", 0, "mass", 2.1e4),
    ("damper", 0, "upper", [4e6, 1.5e6, 2e6]), ("damper", 0, "lower", [0, 1e5, 0]),
    ("damper", 0, "brace", [2e8, 3e8, 2e8]), ("damper", 0, "sizes", [5e5, 1.1e6, 2e6]),
    ("damper", 1, "mass", {"lower": 2e3, "upper": 3e4}), ("damper", 1, "spring", {"lower": 1e4, "upper": 2e7}),
    ("damper", 2, "kind", "tvmd"), ("damper", 2, "inertance", 2e4), ("load", 0, "level", 0.2),
    ("load", 0, "check", True), ("load", 1, "hz", [0.5, 7.0]), ("load", 1, "amplitude", 1e4), ("load", 1, "at", 2),
    ("load", 2, "follow_modes", True), ("load", 2, "pattern", [1, 2, 1]),
    ("response", 0, "limit", [0.005, 0.005, 0.004]), ("response", 0, "loads", ["quake"]),
    ("response", 0, "storeys", [1, 2]), ("response", 1, "quantity", "stroke"), ("response", 1, "weights", 2.0),
    ("response", 2, "limit", 0.1), ("response", 2, "quantity", "damping-ratio"), ("scenario", 0, "nu", 0.7),
    ("scenario", 0, "stiffness", 0.9), ("scenario", 0, "mass", 1.1), ("scenario", 0, "lose", 1),
    ("scenario", 1, "model", {"masses": [9.1e4] * 3}), ("scenario", 1, "model", {"masses": [9e4] * 3, "heights": 4.0}),
    ("scenario", 1, "internal", {"ratio": 0.015}),
]  # fmt: skip


def identity(tables):
    study = dh.load_study(tables)
    return identify(study.problem, study.starts, study.settings)


@pytest.mark.parametrize(("table", "number", "key", "value"), CHANGES)
def test_each_key_is_part_of_the_identity(table, number, key, value):
    other = deepcopy(STUDY)
    assert identity(other) == identity(STUDY)
    (other[table][number] if isinstance(other[table], list) else other[table])[key] = value
    assert identity(other) != identity(STUDY)


def test_a_random_and_a_harmonic_load_of_the_same_numbers_differ():
    band = {"kind": "ground", "hz": [1.0, 2.0]}
    loads = band | {"amplitude": [1.0, 2.0]}, band | {"spectrum": "table", "psd": [1.0, 2.0]}
    assert identity(building(load=[loads[0]])) != identity(building(load=[loads[1]]))
