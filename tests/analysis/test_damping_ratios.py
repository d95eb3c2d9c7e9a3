"""Damping ratios, against closed forms and dense eigenvalues."""

from dataclasses import replace

import numpy as np
import pytest
from design_oracle import random_design
from oracles import HARD_KINDS, hard_case, modal_model
from scipy import linalg

import damp_hpc as dh
from damp_hpc.devices import KINDS
from damp_hpc.devices.table import Devices
from damp_hpc.engines import damped_modes
from damp_hpc.engines.damping_ratios import damping_ratios


def system_of(model, brace=np.inf, mass=0.0):
    count = len(model.shapes)
    devices = replace(Devices.alike(count, brace=brace, inertia=mass), kinds=(KINDS["dashpot"], KINDS["tuned-mass"]))
    devices = replace(devices, which=(devices.inertia > 0).astype(int))
    return replace(model.system(np.arange(count)), devices=devices)


@pytest.mark.parametrize("gamma", [0.0, 0.3])
@pytest.mark.parametrize("ratio", [0.05, 0.5, 1 - 1e-9, 1.0, 1 + 1e-9, 1.5, 1e3])
def test_one_mass_has_its_textbook_ratio(gamma, ratio):
    system = system_of(modal_model([3.0], [gamma], [0], [[1.0]]))
    assert damping_ratios(system, np.array([max(6 * ratio - gamma, 0)])) == pytest.approx([ratio], rel=2e-6)


def test_each_mode_keeps_its_own_ratio_whatever_the_order_of_the_roots():
    omega, nu = np.array([1.0, 1.1, 2.0, 2.0, 5.0, 7.0]), np.array([9.0, 0.4, 4.0, 0.0, 11.0, 1.0])
    system = system_of(modal_model(omega, np.zeros(6), np.arange(5), np.eye(6)))
    assert damping_ratios(system, nu) == pytest.approx((nu / (2 * omega))[:5], rel=2e-6)


def test_one_damper_reaches_one_mode_of_a_repeated_frequency():
    system = system_of(modal_model([2.0, 2.0], [0.2, 0.2], [0, 1], [[0.6], [0.8]]))
    assert damping_ratios(system, np.array([1.0])) == pytest.approx([0.05, 0.3])


def test_a_weak_damper_adds_what_first_order_theory_says():
    omega, R = np.arange(1.0, 301.0), np.random.default_rng(0).standard_normal((300, 2))
    nu = np.array([1e-5, 2e-5])
    added = damping_ratios(system_of(modal_model(omega, 0.02 * omega, np.arange(300), R)), nu) - 0.01
    assert added == pytest.approx(R**2 @ nu / (2 * omega), rel=1e-2)


@pytest.mark.parametrize("kind", HARD_KINDS)
def test_ratios_are_those_of_the_dense_eigenvalues(kind):
    for seed in range(3):
        model, nu = hard_case(kind, seed)
        system = system_of(modal_model(model.omega, model.gamma, np.arange(len(model.omega)), model.shapes.T))
        values = linalg.eigvals(system.matrix(nu))
        expected = np.sort((-values.real / np.abs(values))[values.imag > 0])
        expected = np.append(expected, np.ones(len(model.omega) - len(expected)))
        assert np.sort(np.minimum(damping_ratios(system, nu), 1.0)) == pytest.approx(expected, rel=1e-5, abs=1e-9)


def ratios_of(polynomial):
    roots = np.roots(polynomial)
    return np.sort((-roots.real / np.abs(roots))[roots.imag > 0])


@pytest.mark.parametrize("nu", [1e-12, 1e-5, 0.3, 2.0, 1e3])
def test_a_brace_s_own_root_belongs_to_no_mode(nu):
    """(λ² + 1)(λν + k_b) + λνk_b has one real root and one pair."""
    system = system_of(modal_model([1.0], [0.0], [0], [[1.0]]), brace=2.0)
    expected = ratios_of([nu, 2.0, 3 * nu, 2.0]) if nu > 1e-6 else [nu / 2]
    assert damping_ratios(system, np.array([nu])) == pytest.approx(expected, rel=1e-6)


def test_a_stiff_brace_leaves_a_mode_overdamped():
    system = system_of(modal_model([1.0], [0.0], [0], [[1.0]]), brace=1e4)
    assert damping_ratios(system, np.array([3.0])) == pytest.approx([1.5], rel=1e-3)


@pytest.mark.parametrize(("frequency", "is_split"), [(0.9, True), (0.96, True), (1.05, True), (3.0, False)])
def test_a_mode_that_a_tuned_mass_splits_has_the_lower_ratio(frequency, is_split):
    mass, gamma = 0.05, 0.1
    nu, kappa = 0.02 * mass * frequency, mass * frequency**2
    system = system_of(modal_model([1.0], [gamma], [0], [[1.0]]), mass=mass)
    both = ratios_of(np.polyadd(np.polymul([1, gamma, 1], [mass, nu, kappa]), [mass * nu, mass * kappa, 0, 0]))
    assert damping_ratios(system, np.array([nu, kappa])) == pytest.approx([both[0 if is_split else 1]])


def test_ratios_with_devices_are_those_of_roots_of_the_physical_model():
    for seed in range(40):
        design = random_design(seed)
        system = dh.load_study(design.study).model.system(np.arange(len(design.nu)))
        values = linalg.eigvals(
            design.oracle.first_order(*system.devices.sizes(design.parameters)[:2])[0].astype(float)
        )
        ratios = damping_ratios(system, design.parameters)
        assert len(ratios) == design.oracle.modes
        gaps = np.abs(np.minimum(ratios, 1.0)[:, None] + values.real / np.abs(values))
        assert gaps.min(axis=1).max() < 1e-9


def test_condensing_a_large_system_keeps_its_ratios(monkeypatch):
    omega, R = np.arange(1.0, 311.0), np.random.default_rng(0).standard_normal((310, 2))
    system = system_of(modal_model(omega, 0.004 * omega, np.arange(0, 310, 3), R), brace=200.0, mass=[0.0, 0.02])
    parameters = np.array([1.0, 0.01, 0.08])
    in_bands = damping_ratios(system, parameters)
    monkeypatch.setattr(damped_modes, "_WHOLE", 400)
    assert in_bands == pytest.approx(damping_ratios(system, parameters), rel=1e-4)
