import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import HARD_KINDS, dense_model, free_coefficients, hard_case, modal_model

import damp_hpc as dh
from damp_hpc.engines.choice import Engines, obstacle
from damp_hpc.errors import InputError
from damp_hpc.jit.threads import one_thread
from damp_hpc.settings import Settings
from damp_hpc.sizing.solver import Solver

ENGINES = ("structured", "lapack", "frequency", "lyapunov")
# Where A is defective, or nearly so, an eigendecomposition may decline.
DEFECTIVE = ("critical mode", "shared real pole", "merging")
# With little or no damping, rounding may defeat the quadrature, and LAPACK's error the eigenvalues' real parts.
MAY_DECLINE = {
    "structured": DEFECTIVE,
    "lapack": (*DEFECTIVE, "light", "undamped twins"),
    "frequency": ("light",),
    "lyapunov": (),
}
FORCE, RESPONSE = {"kind": "force", "at": 2}, {"quantity": "velocity", "at": 2}


def objective(model, engine):
    count = len(model.shapes)
    return Solver(model, free_coefficients(count), Settings(engine=engine)).objective(np.arange(count))


@pytest.mark.parametrize("kind", HARD_KINDS)
def test_hard_cases_match_the_definitions(kind):
    for seed in range(6):
        model, nu = hard_case(kind, seed)
        f, gradient, hessian = dense_model(model, nu)
        for engine in ENGINES:
            if engine == "frequency" and obstacle(engine, model, len(nu)):
                continue
            function = objective(model, engine)
            point, size = function(nu), nu + 0.01 * function.scale
            assert point.f == pytest.approx(f, rel=1e-8)
            np.testing.assert_allclose(point.gradient * size, gradient * size, rtol=1e-7, atol=1e-7 * f)
            sizes = np.outer(size, size)
            np.testing.assert_allclose(point.hessian() * sizes, hessian * sizes, rtol=1e-6, atol=1e-6 * f)
            if kind not in MAY_DECLINE[engine]:
                assert (function.criterion.last_engine, function.criterion.n_fallback, function.criterion.n_eig) == (
                    engine,
                    0,
                    engine != "frequency",
                )


@given(st.integers(0, 1000), st.sampled_from(ENGINES))
def test_derivatives_match_finite_differences(seed, engine):
    model, nu = hard_case("plain", seed)
    function = objective(model, engine)
    point, step = function(nu), 1e-4 * nu * np.random.default_rng(seed).standard_normal(len(nu))
    above, below = function(nu + step), function(nu - step)
    assert (above.f - below.f) / 2 == pytest.approx(point.gradient @ step, rel=1e-5, abs=1e-9 * point.f)
    change = (above.gradient - below.gradient) / 2
    np.testing.assert_allclose(change * nu, point.hessian() @ step * nu, rtol=1e-4, atol=1e-8 * point.f)
    assert (function.criterion.last_engine, function.criterion.n_fallback) == (engine, 0)


@given(st.integers(0, 1000), st.sampled_from(HARD_KINDS))
def test_the_floor_lies_under_f(seed, kind):
    model, nu = hard_case(kind, seed)
    function = objective(model, "structured")
    assert 0 <= function.floor(nu) <= function(nu).f


@pytest.mark.parametrize("engine", ["structured", "lapack", "lyapunov"])
@pytest.mark.parametrize("nu", [0.1, 5.999, 6.0, 6.00001, 1e4])
def test_one_undamped_mass_has_a_closed_form(engine, nu):
    function = objective(modal_model([3.0], [0.0], [0], [[1.0]]), engine)
    assert function(np.array([nu])).f == pytest.approx(1 / nu + nu / 36, rel=1e-9)
    if nu == 6.0:  # A is defective
        assert (function.criterion.last_engine, function.criterion.n_fallback) == (
            "lyapunov",
            int(engine != "lyapunov"),
        )


def test_the_frequency_grid_is_refined_for_a_pole_that_the_damper_makes():
    model, nu = modal_model([1, 100.3784], [0.04, 0.04 * 100.3784], [0], [[0.1], [-1]]), np.array([1e6])
    point = Engines(model, 1).make("frequency", np.arange(1)).evaluate(nu)
    assert point.f == pytest.approx(dense_model(model, nu)[0], rel=1e-7)


@pytest.mark.parametrize("engine", ENGINES)
def test_extreme_coefficients_give_the_right_f(engine):
    """With ν this large, f is the floor: the energy that creeps out through the dampers."""
    model, nu = hard_case("plain", 100)
    function = objective(model, engine)
    assert function(nu * 1e10).f == pytest.approx(function.floor(nu * 1e10), rel=1e-7)


def test_frequency_is_refused_without_internal_damping_and_auto_avoids_it():
    model, _ = hard_case("undamped", 0)
    with pytest.raises(InputError, match="needs internal damping"):
        objective(model, "frequency")
    assert objective(model, "auto").criterion.last_engine != "frequency"


def long_chain(n, ratio):
    omega = np.linspace(1, 30, n)
    return modal_model(omega, 2 * ratio * omega, np.arange(10), np.random.default_rng(0).standard_normal((n, 3)) / 30)


@pytest.mark.parametrize(("ratio", "engine"), [(0.02, "frequency"), (1e-8, "structured")])
def test_auto_follows_the_damping(ratio, engine):
    assert objective(long_chain(500, ratio), "auto").criterion.last_engine == engine


@pytest.mark.parametrize("ratio", [0.02, 0.0])
def test_structured_holds_no_square_matrix(ratio):
    peaks = []
    objective(long_chain(20, ratio), "structured")(np.ones(3)).hessian()  # compile first
    for n in (300, 1200):
        function = objective(long_chain(n, ratio), "structured")
        tracemalloc.start()
        function(np.ones(3)).hessian()
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert function.criterion.n_fallback == 0
    assert peaks[1] < 5 * peaks[0]


def test_threads_change_nothing():
    model, nu = long_chain(600, 0.02), np.array([1.0, 20.0, 300.0])
    with one_thread():
        alone = objective(model, "structured")(nu)
    shared = objective(model, "structured")(nu)
    assert shared.f == alone.f
    np.testing.assert_array_equal(shared.gradient, alone.gradient)


@pytest.mark.parametrize(
    ("engine", "change", "reason"),
    [
        ("structured", {"damper": [{"at": 1, "brace": 9.0}]}, "only bare dashpots"),
        ("lapack", {"load": FORCE | {"spectrum": "white", "level": 1}, "response": RESPONSE}, "only the energy"),
        (
            "lyapunov",
            {"load": FORCE | {"spectrum": "table", "hz": [0.1, 1], "psd": [1, 1]}, "response": RESPONSE},
            "table",
        ),
    ],
)
def test_an_engine_that_cannot_serve_is_refused_and_never_stands_in(engine, change, reason):
    chain = {"kind": "chain", "masses": [1, 2], "stiffness": 5}
    study = dh.load_study(
        {"model": chain, "internal": {"kind": "modal", "ratio": 0.02}, "damper": [{"at": 1, "upper": 9}]} | change
    )
    with pytest.raises(InputError, match=f"the {engine} engine cannot serve.*{reason}"):
        dh.solve(study, engine=engine)
    assert engine not in Engines(study.model, 1).others("frequency")


def test_with_many_dampers_the_cheapest_engine_stands_in_first():
    chain = {"kind": "chain", "masses": np.ones(100), "stiffness": 5}
    tables = {"model": chain, "internal": {"kind": "modal", "ratio": 0.02}, "objective": {"modes": 3}}
    model = dh.load_study(tables | {"damper": [{"at": 1}]}).model
    assert [Engines(model, dampers).chain("lapack")[1] for dampers in (3, 100)] == ["frequency", "lyapunov"]
