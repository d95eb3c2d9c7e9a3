"""A study with records that contradicts itself gets one message, which names the cause."""

import pytest
from record_studies import DRIFTS, EC8, building, shaking

import damp_hpc as dh

LINEAR = {"storeys": 1, "upper": 1e5}
POWER = LINEAR | {"exponent": 0.5}
RANDOM = {"kind": "ground", "spectrum": "white", "level": 1.0}
HARMONIC = {"kind": "ground", "hz": [1, 2], "amplitude": 1.0}
FAULTS = {
    "exponent = 0.05: under records it must be from 0.1 to 2": building([POWER | {"exponent": 0.05}]),
    "exponent = 2.5: under records": building([POWER | {"exponent": 2.5}]),
    "no random or harmonic load, and [[load]] 2": building([POWER], [shaking(), RANDOM | {"check": True}]),
    "no random or harmonic load, and [[load]] 1": building([POWER], [HARMONIC, shaking()]),
    "`exponent` needs a [load] that is designed for": building([POWER], [HARMONIC, shaking(check=True)]),
    'no quantity = "decay-rate"': building([POWER], responses=[DRIFTS, {"quantity": "decay-rate", "limit": 1.0}]),
    "no `group` whose exponents differ": building([POWER | {"group": "a"}, LINEAR | {"storeys": 2, "group": "a"}]),
    "`spectrum` does not go with a load of `records`": building([POWER], shaking(spectrum="white")),
    "`amplitude` does not go with a load of `records`": building([POWER], shaking(amplitude=1.0)),
    "`follow_modes` does not go with a load of `records`": building([POWER], shaking(follow_modes=True)),
    "`scale` does not go with a load without `records`": building([LINEAR], RANDOM | {"scale": 2.0}),
    "the key `records` is missing": building([LINEAR], {"kind": "ground", "target": EC8}),
    "`units` does not go with a recorded force": building([LINEAR], shaking(kind="force", at=1)),
    "`direction` does not go with a chain": building([LINEAR], shaking(direction=["UX", "UY"])),
    "a dashpot needs `upper`": building([{"storeys": 1}]),
    "0.5 % is 0.005": building([POWER], responses=[{"quantity": "drift-ratio", "storeys": "all", "limit": 0.5}]),
    "frequency engine cannot serve": building([POWER], solver={"engine": "frequency"}),
    "spg method cannot serve": building([POWER], solver={"method": "spg"}),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_contradiction(message):
    with pytest.raises(dh.InputError) as caught:
        dh.solve(dh.load_study(FAULTS[message]))
    assert message in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_time_history_that_is_not_there():
    design = dh.evaluate(dh.load_study(building([LINEAR], [RANDOM, shaking(2)], [DRIFTS])), 1e3)
    assert design.time_history(2.0, 2.0).name == "record 2"
    for arguments, message in [((0,), "from 1 to 2"), ((1.5,), "from 1 to 2"), ((1, 1), "not the number of a case")]:
        with pytest.raises(dh.InputError, match=message):
            design.time_history(*arguments)
    with pytest.raises(dh.InputError, match=r"needs a .load. with `records`"):
        dh.evaluate(dh.load_study(building([LINEAR], RANDOM, [DRIFTS])), 1e3).time_history()
