"""The `lyapunov` engine, the RMS values and the quadrature about poles, with devices and loads."""

from dataclasses import replace

import numpy as np
import pytest
from design_oracle import random_design
from oracles import dense_model, hard_case

import damp_hpc as dh
from damp_hpc.devices.table import Devices
from damp_hpc.engines import lyapunov
from damp_hpc.engines.lyapunov import LyapunovEngine, signal_rms
from damp_hpc.engines.pole_quadrature import integrate_about_poles
from damp_hpc.problem.spectra import Tabulated

DESIGNS = [random_design(seed) for seed in range(120)]
TABULATED = [design for design in DESIGNS if design.study.get("load", {}).get("spectrum") == "table"]
RATIONAL = [design for design in DESIGNS if design.study.get("load", {}).get("spectrum") != "table"]
BRACED = [d for d in RATIONAL if np.isfinite(d.oracle.brace).any() and d.oracle.damping.any()][:25]


def system_of(study):
    model = dh.load_study(study).model
    return model.system(np.arange(len(model.shapes)))


def assert_consistent(engine, parameters, size):
    """The gradient and the Hessian against central differences, in a direction that scales with the parameters."""
    step = 1e-5 * parameters * np.cos(np.arange(len(parameters)))
    point, above, below = (engine.evaluate(parameters + sign * step) for sign in (0, 1, -1))
    assert (above.f - below.f) / 2 == pytest.approx(point.gradient @ step, rel=1e-5, abs=1e-11 * point.f)
    change = (above.gradient - below.gradient) / 2
    np.testing.assert_allclose(change * size, point.hessian() @ step * size, rtol=1e-4, atol=1e-10 * point.f)


def test_f_and_its_derivatives_are_those_of_the_physical_model():
    for design in RATIONAL:
        engine = LyapunovEngine(system_of(design.study))
        assert engine.evaluate(design.parameters).f == pytest.approx(design.oracle.at(design.parameters).f, rel=1e-9)
        assert_consistent(engine, design.parameters, design.parameters)


def test_rms_values_are_those_of_the_physical_model():
    for design in RATIONAL[:60]:
        rms = signal_rms(system_of(design.study), design.parameters)
        assert (rms is None) == ("load" not in design.study)
        if rms:
            expected = design.oracle.at(design.parameters)
            for name in ("responses", "force", "stroke", "velocity"):
                assert getattr(rms, name) == pytest.approx(getattr(expected, name), rel=1e-8, abs=0)


def with_braced_nu(design, share):
    parameters = design.parameters
    parameters[np.flatnonzero(np.isfinite(design.oracle.brace))[0]] *= share
    return parameters


@pytest.mark.parametrize("share", [0.0, 1e-4])
def test_a_weak_braced_dashpot_has_the_right_f_and_rms(share):
    for design in BRACED:
        system, parameters = system_of(design.study), with_braced_nu(design, share)
        expected, engine = design.oracle.at(parameters), LyapunovEngine(system)
        assert engine.evaluate(parameters).f == pytest.approx(expected.f, rel=1e-9)
        assert_consistent(engine, parameters, design.parameters)
        if "load" in design.study:
            rms = signal_rms(system, parameters)
            for name in ("responses", "force", "stroke", "velocity"):
                assert getattr(rms, name) == pytest.approx(getattr(expected, name), rel=1e-8, abs=0)


@pytest.mark.parametrize("share", [1e-200, 1e-13, 1e-9, 1e-7])
def test_derivatives_at_zero_predict_those_of_a_tiny_braced_dashpot(share):
    for design in BRACED:
        engine, size = LyapunovEngine(system_of(design.study)), design.parameters
        zero, tiny = (with_braced_nu(design, value) for value in (0.0, share))
        at_zero, point = engine.evaluate(zero), engine.evaluate(tiny)
        assert point.f == pytest.approx(at_zero.f + (at_zero.gradient + point.gradient) / 2 @ (tiny - zero), rel=1e-10)
        predicted = at_zero.gradient + (at_zero.hessian() + point.hessian()) / 2 @ (tiny - zero)
        np.testing.assert_allclose(point.gradient * size, predicted * size, rtol=1e-9, atol=1e-9 * point.f)
        hessians = [each.hessian() * np.outer(size, size) for each in (at_zero, point)]
        np.testing.assert_allclose(*hessians, atol=(1e-9 + 1e5 * share) * np.abs(hessians[0]).max())


@pytest.mark.parametrize("brace", [1e12, 1e30])
def test_a_very_stiff_brace_is_a_bare_dashpot(brace):
    for seed in range(4):
        model, nu = hard_case("plain", seed)
        devices = replace(Devices.alike(len(nu)), brace=np.full(len(nu), brace))
        point = LyapunovEngine(replace(model, devices=devices).system(np.arange(len(nu)))).evaluate(nu)
        for found, expected in zip((point.f, point.gradient, point.hessian()), dense_model(model, nu), strict=True):
            assert found == pytest.approx(expected, rel=1e-6)


def oscillator(damper, kind, internal=None):
    return system_of({
        "model": {"kind": "chain", "masses": [1.0], "stiffness": [1.0, 0.0]},
        "internal": internal or {"kind": "none"},
        "damper": [{"at": 1, "upper": 100.0, **damper}],
        "load": {"kind": kind, "spectrum": "white", "level": 1.0, **({"at": 1} if kind == "force" else {})},
        "response": {"quantity": "displacement", "at": 1},
    })  # fmt: skip


def test_the_best_braced_dashpot_on_an_oscillator_equals_its_brace():
    point = LyapunovEngine(oscillator({"brace": 0.7}, "force")).evaluate(np.array([0.7]))
    assert point.gradient == pytest.approx([0.0], abs=1e-12)


@pytest.mark.parametrize(("kind", "half", "quarter"), [("force", 0.5, 0.75), ("ground", -0.5, -0.25)])
def test_warburton_s_tuned_masses_are_optimal(kind, half, quarter):
    mu = 0.05
    frequency = np.sqrt(1 + half * mu) / (1 + mu)
    ratio = np.sqrt(mu * (1 + quarter * mu) / (4 * (1 + mu) * (1 + half * mu)))
    parameters = mu * np.array([2 * ratio * frequency, frequency**2])
    point = LyapunovEngine(oscillator({"mass": mu}, kind)).evaluate(parameters)
    assert point.gradient * parameters / point.f == pytest.approx([0.0, 0.0], abs=1e-10)
    assert np.linalg.eigvalsh(point.hessian()).min() > 0


@pytest.mark.parametrize("kind", ["force", "ground"])
def test_a_mass_on_no_spring_is_the_limit_of_a_soft_one(kind):
    engine = LyapunovEngine(oscillator({"mass": 0.05}, kind, {"kind": "modal", "ratio": 0.02}))
    soft = engine.evaluate(np.array([0.01, 1e-7]))
    assert engine.evaluate(np.array([0.01, 0.0])).f == pytest.approx(soft.f - 1e-7 * soft.gradient[1], rel=1e-9)


@pytest.mark.parametrize("brace", [None, 3e3])
def test_many_dampers_take_the_hessian_from_eigenvectors(monkeypatch, brace):
    system = system_of({
        "model": {"kind": "chain", "masses": [1.0] * 30, "stiffness": [1e3] * 30 + [0.0]},
        "internal": {"kind": "modal", "ratio": 0.01},
        "damper": [{"storeys": "all", "count": "all", "upper": 1e4, "brace": brace}, {"at": 30, "mass": 0.5}],
        "load": {"kind": "ground", "spectrum": "kanai-tajimi", "level": 0.1, "hz": 2.5, "ratio": 0.6},
        "response": {"quantity": "acceleration", "at": [10, 20, 30]},
    })  # fmt: skip
    parameters = np.append(np.maximum(50 * np.cos(np.arange(30.0)), 0.0), [0.2, 1.2])
    point, solves, times = LyapunovEngine(system).evaluate(parameters), [], lyapunov._Sensitivities._times
    monkeypatch.setattr(lyapunov._Sensitivities, "_times", lambda *given: solves.append(1) or times(*given))
    quick = point.hessian()
    assert len(solves) == 1
    monkeypatch.setattr(lyapunov, "_FEW_PARAMETERS", 100)
    size = np.sqrt(np.abs(quick.diagonal()))
    np.testing.assert_allclose(quick / size / size[:, None], point.hessian() / size / size[:, None], atol=1e-8)


def test_the_hessian_of_many_dampers_is_right_where_a_is_defective():
    model, _ = hard_case("plain", 0)
    omega = np.arange(1.0, 9.0)
    model = replace(model, omega=omega, gamma=0 * omega, shapes=np.eye(8), devices=Devices.alike(8))
    point = LyapunovEngine(model.system(np.arange(8))).evaluate(2 * omega)
    np.testing.assert_allclose(point.hessian(), dense_model(model, 2 * omega)[2], atol=1e-12)


def test_quadrature_about_poles_matches_the_physical_model():
    assert len(TABULATED) > 10
    for design in TABULATED:
        system = system_of(design.study)
        points = [design.parameters] + ([with_braced_nu(design, 0.0)] if np.isfinite(design.oracle.brace).any() else [])
        for parameters in points:
            assert integrate_about_poles(system, parameters) == pytest.approx(design.oracle.at(parameters).f, rel=1e-9)


def beam(spectrum, quantity):
    return system_of({
        "model": {"kind": "beam", "dofs": 120, "basis": 40},
        "internal": {"kind": "modal", "ratio": 0.002},
        "objective": {"modes": 3},
        "damper": [{"x": 0.13, "brace": 3e4, "upper": 1e3}, {"x": 0.4, "mass": 0.02}],
        "load": {"kind": "ground", **spectrum},
        "response": {"quantity": quantity, "x": [0.01, 0.5]},
    })  # fmt: skip


@pytest.mark.filterwarnings("ignore:the spectrum reaches")
def test_a_wide_flat_table_gives_the_f_of_white_noise():
    parameters, flat = np.array([20.0, 0.2, 100.0]), {"spectrum": "table", "hz": [1e-9, 1e9], "psd": [2.0, 2.0]}
    white = LyapunovEngine(beam({"spectrum": "white", "level": 2.0}, "velocity")).evaluate(parameters)
    assert integrate_about_poles(beam(flat, "velocity"), parameters) == pytest.approx(white.f, rel=1e-7)


def test_absolute_acceleration_includes_the_share_that_the_modes_miss():
    """Against the transfer function as a sum over modes, with the devices' impedances."""
    hz = np.array([5.0, 6.0])
    system = beam({"spectrum": "table", "hz": hz, "psd": [1.0, 1.0]}, "acceleration")
    parameters, load, (nodes, weights) = (
        np.array([20.0, 0.2, 100.0]),
        system.excitation,
        np.polynomial.legendre.leggauss(30),
    )
    x, (b, *outputs), f = 2 * np.pi * (hz.mean() + nodes / 2), load.shapes, 0.0
    missed = load.responses_carried + outputs @ b
    assert abs(missed[0]) > 0.1
    for s, impedance, weight in zip(1j * x, system.devices.impedance(parameters, x)[0], weights / 2, strict=True):
        stiffness = np.diag(s**2 + system.gamma * s + system.omega**2) + s * (system.R * impedance) @ system.R.T
        q = np.linalg.solve(stiffness, b - system.R @ (impedance * load.shaking(system.devices)) / s)
        ground = missed * (load.cutoff**2 + 2 * load.cutoff * s) / (s + load.cutoff) ** 2
        f += weight * np.sum(np.abs(outputs @ (s**2 * q - b) + ground) ** 2)
    assert integrate_about_poles(system, parameters) == pytest.approx(f, rel=1e-9)


@pytest.mark.filterwarnings("ignore:.*(massless|is zero)")
@pytest.mark.parametrize("kind", ["force", "ground"])
def test_the_acceleration_of_a_massless_dof_is_the_limit_of_a_light_one(kind):
    def f(mass):
        soil = {"spectrum": "kanai-tajimi", "level": 1.0, "hz": 0.2, "ratio": 0.6}
        study = {
            "model": {"kind": "chain", "masses": [1.0, mass, 1.0], "stiffness": [1.0, 2.0, 3.0, 0.0]},
            "internal": {"kind": "rayleigh", "alpha": 0.01, "beta": 0.01},
            "damper": [{"at": 2, "upper": 9.0, "brace": 4.0}],
            "load": {"kind": kind, **soil, **({"at": 3} if kind == "force" else {})},
            "response": {"quantity": "acceleration", "at": [2, 3]},
        }
        return LyapunovEngine(system_of(study)).evaluate(np.array([0.5])).f

    assert f(0.0) == pytest.approx(f(1e-6), rel=1e-5)


def test_a_filtered_absolute_acceleration_agrees_with_the_same_spectrum_as_a_table():
    system = beam({"spectrum": "kanai-tajimi", "level": 0.1, "hz": 20.0, "ratio": 0.6}, "acceleration")
    parameters, hz = np.array([20.0, 0.2, 100.0]), np.geomspace(1e-5, 1e7, 4000)
    tabulated = replace(
        system, excitation=replace(system.excitation, spectrum=Tabulated(hz, system.excitation.spectrum.density(hz)))
    )
    f = LyapunovEngine(system).evaluate(parameters).f
    assert integrate_about_poles(tabulated, parameters) == pytest.approx(f, rel=1e-5)  # the table's own error
