"""The energy decay, against closed forms and the matrix exponential."""

from dataclasses import replace

import numpy as np
import pytest
from design_oracle import random_design
from oracles import HARD_KINDS, dense_model, hard_case, modal_model
from scipy import linalg

import damp_hpc as dh
from damp_hpc.analysis.decay import energy_decay, internal_decay
from damp_hpc.devices import KINDS
from damp_hpc.devices.table import Devices
from damp_hpc.engines import damped_modes
from damp_hpc.engines.state_space import state_space


def system_of(model, brace=np.inf, mass=0.0):
    count = len(model.shapes)
    devices = replace(Devices.alike(count, brace=brace, inertia=mass), kinds=(KINDS["dashpot"], KINDS["tuned-mass"]))
    devices = replace(devices, which=(devices.inertia > 0).astype(int))
    return replace(model.system(np.arange(count)), devices=devices)


def exact_energy(system, nu, times):
    root = np.sqrt(np.tile(system.z, 2))
    return [np.sum((linalg.expm(system.matrix(nu) * t) * root) ** 2) for t in times]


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


def test_decay_with_devices_is_the_matrix_exponential_and_its_area_is_the_energy():
    for seed in range(25):
        design = random_design(seed)
        system = dh.load_study(design.study).model.system(np.arange(len(design.nu)))
        decay, model = (
            energy_decay(system, design.parameters),
            state_space(system.free, design.parameters),
        )
        exact = [np.sum((model.C @ linalg.expm(model.A * t) @ model.B) ** 2) for t in decay.time[::40]]
        assert decay.energy[::40] == pytest.approx(exact, abs=1e-7)
        assert decay.area == pytest.approx(replace(design.oracle, spectrum=None).at(design.parameters).f, rel=5e-3)


def test_condensing_a_large_system_keeps_its_decay(monkeypatch):
    omega, R = np.arange(1.0, 151.0), np.random.default_rng(0).standard_normal((150, 2))
    system = system_of(modal_model(omega, 0.004 * omega, np.arange(5), R), brace=200.0, mass=[0.0, 0.02])
    parameters = np.array([1.0, 0.01, 0.08])
    whole = energy_decay(system, parameters)
    monkeypatch.setattr(damped_modes, "_WHOLE", 100)
    assert energy_decay(system, parameters).area == pytest.approx(whole.area, rel=1e-4)
