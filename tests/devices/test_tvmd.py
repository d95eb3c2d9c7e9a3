"""The tuned viscous mass damper's optimum, against SciPy's on the dense model."""

from itertools import product

import numpy as np
import pytest
from dense_model import Damper, DenseModel, chain_matrices, modal_damping
from scipy import optimize

import damp_hpc as dh

MASSES, SPRINGS = [2.0, 1.5, 1.0], [900.0, 700.0, 500.0, 0.0]
LOAD = {"kind": "ground", "spectrum": "kanai-tajimi", "level": 0.1, "hz": 2.5, "ratio": 0.6}


@pytest.mark.parametrize("engine", ["frequency", "lyapunov"])
@pytest.mark.parametrize("brace", [np.inf, 2000.0])
def test_the_least_drift_of_a_building(engine, brace):
    (M, K), drifts = chain_matrices(MASSES, SPRINGS), np.eye(3) - np.eye(3, k=-1)

    def f(logarithms):
        damper = Damper("tvmd", drifts[0], *np.exp(logarithms), 0.5, brace)
        model = DenseModel(M, K, modal_damping(M, K, 0.02), [damper], influence=np.ones(3))
        return np.log(np.sum(model.rms(drifts @ model.signals["displacement"], LOAD) ** 2))

    start = min(product(np.linspace(-2, 0, 3), np.linspace(3, 8, 16)), key=f)
    # With no bound on ν, a plain dashpot on a rigid spring does best.
    bounds, options = [(None, np.log(2.0)), (None, None)], {"xatol": 1e-6, "fatol": 1e-12}
    expected = optimize.minimize(f, start, method="Nelder-Mead", bounds=bounds, options=options)
    tables = {
        "model": {"kind": "chain", "masses": MASSES, "stiffness": SPRINGS},
        "internal": {"kind": "modal", "ratio": 0.02},
        "damper": [{"kind": "tvmd", "storeys": 1, "inertance": 0.5, "brace": brace, "upper": 2.0}],
        "load": LOAD,
        "response": {"quantity": "displacement", "storeys": "all"},
    }
    found = dh.solve(dh.load_study(tables), engine=engine)
    assert found.f == pytest.approx(np.exp(expected.fun), rel=1e-8)
    np.testing.assert_allclose([found.nu[0], found.spring[0]], np.exp(expected.x), rtol=1e-4)
