"""Spectra of records against closed forms and an ODE solver, and the targets against values worked out by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from record_formats import motion
from scipy.integrate import solve_ivp

from damp_hpc.motions.record import Record
from damp_hpc.motions.spectrum import pseudo_acceleration
from damp_hpc.motions.targets import Asce7, Eurocode8, TableTarget


def test_a_sudden_constant_overshoots_alike_at_all_periods():
    overshoot = 1 + np.exp(-0.05 * np.pi / np.sqrt(1 - 0.05**2))
    sa = pseudo_acceleration(Record("", 0.02, np.full(3000, -3.0)), [0, 1e-4, 0.003, 0.021, 0.033, 0.27, 4.1, 100])
    np.testing.assert_allclose(sa, [3] + [3 * overshoot] * 7, rtol=4e-4)


def test_resonance_multiplies_by_ten():
    sine = np.sin(2 * np.pi * 0.001 * np.arange(20_000) / 0.5)
    assert pseudo_acceleration(Record("", 0.001, sine), 0.5) == pytest.approx([10], rel=1e-4)


@pytest.mark.parametrize("period", [0.007, 0.02, 0.047, 0.2, 1.3, 30])
def test_rough_noise_against_an_ode_solver(period):
    values, step, omega = np.random.default_rng(3).normal(size=25), 0.02, 2 * np.pi / period
    state, peak = [0.0, 0.0], 0.0
    for start, slope in zip(values, np.diff(values) / step, strict=False):

        def rates(t, y, start=start, slope=slope):
            return y[1], -0.1 * omega * y[1] - omega**2 * y[0] - start - slope * t

        path = solve_ivp(rates, (0, step), state, "DOP853", np.linspace(0, step, 800), rtol=1e-9, atol=1e-14).y
        state, peak = path[:, -1], max(peak, np.abs(path[0]).max())
    assert pseudo_acceleration(Record("", step, values), period) == pytest.approx([omega**2 * peak], rel=1e-3)


@given(st.integers(0, 10**6), st.floats(-3, 1.5), st.integers(2, 7))
def test_more_samples_of_the_same_motion_change_nothing(seed, exponent, factor):
    values = motion(200, seed)
    finer = np.interp(np.arange(199 * factor + 1) / factor, np.arange(200), values)
    coarse = pseudo_acceleration(Record("", 0.02, values), 10**exponent)
    assert pseudo_acceleration(Record("", 0.02 / factor, -2 * finer), 10**exponent) == pytest.approx(2 * coarse, 1e-3)


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        (Eurocode8.recommended(1, "B", 0.25), {0: 0.3, 0.075: 0.525, 0.3: 0.75, 1: 0.375, 4: 0.046875}),
        (Eurocode8.recommended(2, "D", 0.1), {0: 0.18, 0.05: 0.315, 0.2: 0.45, 0.6: 0.225, 2: 0.0405}),
        (Asce7("", 1.0, 0.6, 8.0), {0: 0.4, 0.06: 0.7, 0.5: 1, 2: 0.3, 10: 0.048}),
        (TableTarget("", np.array([0.1, 1.1]), np.array([1.0, 0.4])), {0: 1, 0.6: 0.7, 2.2: 0.1}),
    ],
)
def test_each_branch_of_a_target(target, expected):
    np.testing.assert_allclose(target.sa(np.array(list(expected))), list(expected.values()))
