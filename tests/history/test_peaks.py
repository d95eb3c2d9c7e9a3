"""Peaks and time series against a tight ODE solution and closed forms."""

from dataclasses import replace

import history_oracle as oracle
import numpy as np
import pytest
from dense_model import modal_damping
from history_cases import history_of, sizes_of
from history_oracle import Case, Damper

from damp_hpc.devices import KINDS
from damp_hpc.engines.history.settling import settle

pytestmark = pytest.mark.slow  # whichever runs first may compile the kernels


def oscillator(dampers, values, step=0.02, ratio=0.0, omega=10.0, ground=False):
    one = np.ones((1, 1))
    outputs = [(one[0], order) for order in range(3)]
    return Case(one, omega**2 * one, 2 * ratio * omega * one, dampers, one, ground, step, np.array([values]), outputs)


def storeys_case(masses, springs, dampers, ground, seed=0):
    M, K, storeys = oracle.chain(masses, springs)
    outputs = [(row, order) for order in range(3) for row in np.eye(len(M))]
    pattern = np.ones((len(M), 1)) if ground else np.eye(len(M))[:, 1:2]
    values = oracle.random_record(np.random.default_rng(seed), 1, 60)
    values[0, 0] = 0.0
    return Case(M, K, 0 * K, dampers(storeys), pattern, ground, 0.02, values, outputs)


def test_the_oracle_knows_every_kind():
    assert set(oracle.KINDS) == set(KINDS)


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 5, 8, 13, 15, 18, 20, 24, 28, 34, 35, 44])
def test_settled_peaks_are_as_exact_as_they_say(seed):
    case = oracle.random_case(seed)
    settled = settle(history_of(case), sizes_of(case))
    error = oracle.errors(case, settled.peaks[0], oracle.peaks(case)).max()
    assert settled.error <= 1e-3
    assert error <= min(1e-3, 1.5 * settled.error)


@pytest.mark.parametrize("seed", [1, 12])
def test_time_series(seed):
    case = oracle.random_case(seed, points=60)
    times, exact = oracle.histories(case, samples=128)
    found = history_of(case).histories(sizes_of(case), 128, 0)
    np.testing.assert_allclose(found.times, times)
    assert (np.abs(found.values - exact)[:, 1:].max(axis=1) < 1e-3 * np.abs(exact).max(axis=1)).all()


@pytest.mark.parametrize("ratio", [0.0, 0.1, 1.0, 30.0])
def test_a_step_force_on_an_oscillator_of_any_damping(ratio):
    case = oscillator([Damper("dashpot", np.ones(1), 0.0, 0.3)], np.ones(31), ratio=ratio)
    x, v, a, force, stroke, speed = history_of(case).peaks(sizes_of(case), 1).values[0]
    if ratio < 1:  # the peak lies between two samples
        assert x == pytest.approx((1 + np.exp(-np.pi * ratio / np.sqrt(1 - ratio**2))) / 100, rel=2e-5)
    elif ratio == 1:
        assert (x, v) == pytest.approx(((1 - 7 * np.exp(-6)) / 100, 0.1 / np.e), rel=2e-4)
    else:
        fast, slow = np.roots([1, 20 * ratio, 100])
        assert x == pytest.approx((1 - fast / (fast - slow) * np.exp(0.6 * slow)) / 100, rel=1e-10)
    assert (a, force, stroke) == pytest.approx((1, 0, x), rel=1e-4, abs=0)
    assert speed == pytest.approx(v, rel=0.02)


@pytest.mark.parametrize("exponent", [0.1, 0.5, 0.99, 1.0, 1.01, 2.0])
def test_a_locked_damper_is_its_brace(exponent):
    for brace, expected in ((300.0, [2 / 400, 1.5]), (np.inf, [0.0, 1.0])):
        case = oscillator([Damper("dashpot", np.ones(1), 1e30, exponent, brace)], np.ones(20))
        x, _, a, force, stroke, _ = history_of(case).peaks(sizes_of(case), 32).values[0]
        assert [x, force, stroke, a] == pytest.approx([*expected, 0.0, 1.0], rel=1e-4, abs=1e-11)


@pytest.mark.parametrize("exponent", [0.1, 0.4, 1.0, 2.0])
@pytest.mark.parametrize("coefficient", [0.3, 30.0])
def test_rigid_dampers_at_one_place_act_as_their_sum(exponent, coefficient):
    values = oracle.random_record(np.random.default_rng(1), 1, 200)[0]
    found = []
    for shares in ([1.0], [0.2, 0.3, 0.5]):
        case = oscillator([Damper("dashpot", np.ones(1), coefficient * own, exponent) for own in shares], values)
        found.append(history_of(case).peaks(sizes_of(case), 4).values[0])
    assert found[1][3:6].sum() == pytest.approx(found[0][3], rel=1e-4)
    np.testing.assert_allclose(found[1][:3], found[0][:3], rtol=1e-4, atol=1e-9)


@pytest.mark.parametrize("kind", list(KINDS))
def test_a_device_with_no_sizes_is_no_device(kind):
    values = oracle.random_record(np.random.default_rng(2), 1, 100)[0]
    cases = [oscillator([Damper(own, np.ones(1), 0.0, 0.5)], values, ground=True) for own in (kind, "dashpot")]
    found, bare = (history_of(case).peaks(sizes_of(case), 2).values[0, :4] for case in cases)
    np.testing.assert_allclose(found, bare, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("ground", [True, False])
def test_a_massless_joint(ground):
    """Against a joint with a tiny mass, whose own ringing is damped."""
    case = storeys_case([1, 0, 1], [300, 500, 400], lambda rows: [Damper("dashpot", rows[1], 12.0, 0.5, 900)], ground)
    if not ground:  # a force's kinks give the joint an infinite acceleration
        del case.outputs[7]
    settled = settle(history_of(case), sizes_of(case), 5e-3)
    light = replace(case, M=np.diag([1, 1e-6, 1]), C=np.diag([0, 0.06, 0]))
    assert settled.error <= 5e-3
    assert oracle.errors(case, settled.peaks[0], oracle.peaks(light, tolerance=1e-8)).max() < 1e-2


@pytest.mark.parametrize("ground", [True, False])
def test_residual_terms_stand_in_for_the_modes_cut_off(ground):
    def dampers(rows):
        return [Damper("dashpot", rows[1], 8.0, 0.5), Damper("tuned-mass", np.eye(4)[3], 0.3, 1.0, np.inf, 9.0, 0.1)]

    case = storeys_case([1, 1e-4, 1, 1e-4], [300, 3000, 2000, 4000], dampers, ground)
    case.C, case.outputs = modal_damping(case.M, case.K, 0.3), [*case.outputs[:7], case.outputs[8], case.outputs[10]]
    exact, history = oracle.peaks(case), history_of(case, modes=2)
    assert oracle.errors(case, history.peaks(sizes_of(case), 16).values[0], exact).max() < 1e-2
    without = type(history)(replace(history.model, residual=None), history.drives, history.outputs)
    assert oracle.errors(case, without.peaks(sizes_of(case), 16).values[0], exact).max() > 3e-2


def test_a_mode_too_fast_for_the_step_follows_the_dampers_statically():
    case = storeys_case([1, 1e-4, 1], [300, 500, 400], lambda rows: [Damper("dashpot", rows[1], 9.0, 0.5, 900)], True)
    case.C = modal_damping(case.M, case.K, 0.05)
    history = history_of(case)
    assert history.model.omega[-1] * case.step / 8 > 2 * np.pi
    errors = oracle.errors(case, history.peaks(sizes_of(case), 8).values[0], oracle.peaks(case, tolerance=1e-8))
    assert np.delete(errors, 7).max() < 2e-3
    assert errors[7] < 3e-2  # the light mass's own acceleration


def test_a_step_that_cannot_settle_says_so():
    """A force with kinks gives a joint with no mass an infinite acceleration."""
    case = storeys_case([1, 0, 1], [300, 500, 400], lambda rows: [Damper("dashpot", rows[0], 3.0)], False)
    history = history_of(case)
    assert settle(history, sizes_of(case), halvings=3).error > 0.5
    assert settle(history, sizes_of(case), watched=np.arange(history.signals) < 3).error < 1e-3
