"""Damping ratios and energy decay, against closed forms, dense eigenvalues and the matrix exponential."""

import numpy as np
import pytest
from oracles import HARD_KINDS, dense_model, hard_case, modal_model
from scipy import linalg

from damp_hpc.placement.dynamics import damping_ratios, energy_decay, internal_decay


def system_of(model):
    return model.system(np.arange(len(model.shapes)))


def exact_energy(system, nu, times):
    root = np.sqrt(np.tile(system.z, 2))
    return [np.sum((linalg.expm(system.matrix(nu) * t) * root) ** 2) for t in times]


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


@pytest.mark.parametrize("kind", HARD_KINDS)
def test_decay_is_the_matrix_exponential_and_its_area_is_f(kind):
    for seed in range(3):
        model, nu = hard_case(kind, seed)
        system = system_of(model)
        decay = energy_decay(system, nu)
        assert decay.energy[::40] == pytest.approx(exact_energy(system, nu, decay.time[::40]), abs=5e-6)
        assert decay.area == pytest.approx(dense_model(model, nu)[0], rel=5e-4)


def test_decay_at_a_defective_optimum_with_no_internal_damping():
    decay = energy_decay(system_of(modal_model([3.0], [0.0], [0], [[1.0]])), np.array([6.0]))
    assert decay.energy == pytest.approx(np.exp(-6 * decay.time) * (1 + 18 * decay.time**2), abs=2e-6)
    assert decay.area == pytest.approx(1 / 3, rel=1e-4)


def test_decay_over_several_blocks_of_real_and_complex_roots():
    omega, R = np.linspace(1.0, 40.0, 150), np.random.default_rng(1).standard_normal((150, 2))
    system, nu = system_of(modal_model(omega, 0.08 * omega**2, np.arange(120), R)), np.array([0.3, 2.0])
    decay = energy_decay(system, nu)
    assert decay.energy[::150] == pytest.approx(exact_energy(system, nu, decay.time[::150]), abs=1e-8)


def test_internal_decay_below_at_and_above_critical_damping():
    system = system_of(
        modal_model([1.0, 2.0, 3.0, 4.0, 5.0], [0.0, 0.3, 6.0, 50.0, 1.0], np.arange(4), np.ones((5, 1)))
    )
    times = np.array([0.0, 0.01, 0.4, 3.0, 200.0])
    assert internal_decay(system, times) == pytest.approx(exact_energy(system, np.zeros(1), times), abs=1e-11)
