"""The stand-in under a tabulated spectrum, against the dense oracle and the frequency engine."""

import numpy as np
import pytest
from design_oracle import random_design

import damp_hpc as dh
from damp_hpc.engines.direct import DirectEngine
from damp_hpc.engines.frequency.engine import FrequencyEngine
from damp_hpc.engines.frequency.quadrature import Quadrature
from damp_hpc.engines.pole_quadrature import integrate_about_poles

TABULATED = [seed for seed in range(60) if random_design(seed).study.get("load", {}).get("spectrum") == "table"]


@pytest.mark.parametrize("seed", TABULATED)
def test_it_agrees_with_the_oracle_and_with_the_frequency_engine(seed):
    design = random_design(seed)
    model, size = dh.load_study(design.study).model, design.parameters
    dampers, expected = np.arange(len(model.shapes)), design.oracle.at(design.parameters)
    engine = DirectEngine(model.system(dampers))
    point, other = engine.evaluate(size), FrequencyEngine(Quadrature(model), dampers, unrolled=False).evaluate(size)
    assert point.f == pytest.approx(expected.f, rel=1e-8)
    np.testing.assert_allclose(point.gradient * size, other.gradient * size, atol=1e-7 * point.f)
    np.testing.assert_allclose((point.hessian() - other.hessian()) * np.outer(size, size), 0, atol=1e-6 * point.f)
    for name, values in vars(engine.signal_rms(size)).items():
        np.testing.assert_allclose(values, getattr(expected, name), rtol=1e-7)


def test_it_takes_over_where_a_dashpot_locks_the_loaded_mass():
    study = dh.load_study(
        {
            "model": {"kind": "chain", "masses": [1, 2, 3], "stiffness": 50},
            "internal": {"kind": "modal", "ratio": 0.02},
            "damper": [{"at": 1, "upper": 1e6}, {"at": 2, "upper": 5}],
            "load": {"kind": "force", "at": 1, "spectrum": "table", "hz": [1, 2], "psd": [1, 2]},
            "response": {"quantity": "velocity", "between": [1, 2]},
        }
    )
    found = dh.solve(study)
    assert (found.status, found.nu[0], found.n_fallback > 0) == ("converged", 1e6, True)
    assert found.f == pytest.approx(integrate_about_poles(study.model.system(np.arange(2)), found.nu), rel=1e-7)
    assert found.rms[0] ** 2 == pytest.approx(found.f, rel=1e-7)
