"""The tuned inerter damper against its closed form."""

import numpy as np
import pytest

import damp_hpc as dh

OSCILLATOR = {
    "model": {"kind": "chain", "masses": [1.0], "stiffness": [1.0, 0.0]},
    "internal": {"kind": "none"},
    "load": {"kind": "ground", "spectrum": "white", "level": 1.0},
    "response": {"quantity": "displacement", "at": 1},
}


@pytest.mark.filterwarnings("ignore:unstable on a bound")
@pytest.mark.parametrize("mu", [0.02, 0.1, 0.5])
def test_the_least_rms_under_white_ground_motion(mu):
    """An inerter feels no ground, so this is Warburton's optimum for a white force."""
    found = dh.solve(dh.load_study(OSCILLATOR | {"damper": [{"kind": "tid", "at": 1, "inertance": mu}]}))
    frequency = np.sqrt(found.spring[0] / mu)
    assert frequency == pytest.approx(np.sqrt(1 + mu / 2) / (1 + mu), rel=1e-6)
    ratio = np.sqrt(mu * (1 + 3 * mu / 4) / (4 * (1 + mu) * (1 + mu / 2)))
    assert found.nu[0] / (2 * mu * frequency) == pytest.approx(ratio, rel=1e-6)
    assert found.inertance == [mu]


def test_the_schedule_names_it(cli, write_study):
    chain = 'kind = "chain"\nmasses = [2, 1]\nstiffness = [900, 700, 0]'
    status, out, _ = cli("solve", write_study(chain, ['kind = "tid"\nstoreys = 1\ninertance = 0.5'], modes=1))
    assert status == 0
    assert all(text in out for text in ("tuned inerter damper", "Inertance (kg)", "Spring (N/m)", "Tuned to (Hz)"))
