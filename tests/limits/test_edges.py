"""Designs at the edge of the problem: dampers that are all but absent."""

import pytest
from limit_studies import DRIFT, building

import damp_hpc as dh


@pytest.mark.parametrize("limit", [1, 0.1])
def test_the_faintest_dampers_on_an_undamped_structure_still_meet_the_limit(limit):
    study = dh.load_study(building(internal={"kind": "none"}, response=[DRIFT | {"limit": limit}]))
    found = dh.solve(study)
    assert (found.status, found.f) == ("converged", pytest.approx(found.nu.sum()))
    assert 0.999 < dh.evaluate(study, found.nu).utilisation <= 1


def test_a_stroke_that_no_dashpot_can_keep_is_met_by_leaving_all_out():
    found = dh.solve(dh.load_study(building(response=[{"quantity": "stroke", "limit": 1e-5}])))
    assert (found.status, found.f, found.utilisation) == ("converged", 0, 0)
