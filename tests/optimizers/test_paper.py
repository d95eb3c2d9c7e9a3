"""The paper's nine problems, against values computed by separate code."""

import json

import numpy as np
import pytest
from support import ROOT

import damp_hpc as dh

pytestmark = pytest.mark.filterwarnings("ignore:unstable on a bound")
REFERENCE = json.loads((ROOT / "data/reference.json").read_text())
TABLE_2 = {"damp2-a": 25, "damp2-b": 29, "damp2-c": 21, "beam-a": 22, "beam-b": 34}


@pytest.mark.parametrize("name", REFERENCE)
@pytest.mark.slow
def test_problem(name):
    study, (omega, start, optimum) = dh.load_study(name), REFERENCE[name].values()
    np.testing.assert_allclose(study.model.omega[: len(omega)], omega, rtol=1e-9)

    for engine in ("structured", "auto", *(("lapack", "lyapunov") if len(study.model.omega) <= 200 else ())):
        point = dh.evaluate(study, start["nu"], engine=engine)
        # At the toy's start, A is defective.
        assert point.n_fallback == (name == "toy" and engine in ("structured", "lapack"))
        assert point.f == pytest.approx(start["f"], rel=1e-8)
        np.testing.assert_allclose(point.gradient, start["gradient"], rtol=1e-7)
        np.testing.assert_allclose(point.hessian, start["hessian"], atol=1e-7 * np.max(start["hessian"]))

    newton = dh.solve(study, nu0="auto")
    assert (newton.status, newton.strict_minimum, newton.method) == ("converged", True, "newton")
    assert newton.n_eval <= 10
    assert newton.n_eig == (0 if newton.engine == "frequency" else newton.n_eval)
    assert newton.f == pytest.approx(optimum["f"], rel=1e-8)
    np.testing.assert_allclose(newton.nu, optimum["nu"], rtol=1e-6)

    for method in ("spg", "bbrma") if name in TABLE_2 else ("spg",):
        found = dh.solve(study, method=method, engine="structured")
        assert (found.status, found.strict_minimum) == ("converged", True)
        assert found.residual < 1e-8
        assert found.f == pytest.approx(optimum["f"], rel=1e-7)
        np.testing.assert_allclose(found.nu, optimum["nu"], rtol=2e-3 if "beam" in name else 1e-5)
        assert found.n_eval <= found.n_eig <= TABLE_2.get(name, 300)


def test_fodas_rule_stops_sooner():
    study = dh.load_study("damp2-a")
    found = dh.solve(study, method="spg", stop="foda")
    assert (found.status, found.n_eval) == ("converged", 14)  # Table 3
    np.testing.assert_allclose(found.nu, [565, 385, 284], atol=0.6)
