"""The kernels against their twin, the lanes against single runs, and what the engine refuses."""

import tracemalloc
from dataclasses import replace

import history_oracle as oracle
import numba
import numpy as np
import pytest
from history_cases import history_of, sizes_of

from damp_hpc.devices import KINDS
from damp_hpc.devices.table import Devices
from damp_hpc.engines.history import dashpots
from damp_hpc.engines.history.drive import Drive
from damp_hpc.engines.history.ladder import ladder
from damp_hpc.engines.history.scheme import Scheme
from damp_hpc.engines.history.settling import settle
from damp_hpc.engines.history.twin import motion_by_numpy
from damp_hpc.jit.lane_functions import exp
from damp_hpc.jit.lanes import WIDTH, load_real, store

compiles = pytest.mark.slow  # whichever runs first may compile the kernels


@pytest.mark.parametrize("kind", KINDS.values())
def test_a_ladder_has_its_devices_impedance(kind):
    devices, x = Devices.alike(1, kind, 7.0, 0.4), np.array([0.3, 1.0, 5.0])
    (nu, kappa, b, c, mu), _ = ladder(devices, np.array([[0.6], [1.3], [0.4]]), np.full((3, 1), 1e-9))
    beside = nu + kappa / (1j * x) + b * 1j * x
    place = 1 + (c * 1j * x + mu / (1j * x)) * beside
    expected = devices.impedance(devices.parameters(np.array([0.6]), np.array([1.3])), x)
    np.testing.assert_allclose([beside / place, 1 / place], np.array(expected)[..., 0])


def test_the_exponential_of_lanes():
    @numba.njit
    def each(values):
        for row in range(len(values) // WIDTH):
            store(values, row, exp(load_real(values, row)))

    x = np.linspace(-400, 700, 8000)
    each(found := x.copy())
    np.testing.assert_allclose(found, np.exp(np.maximum(x, -300)), rtol=2e-11)


@compiles
@pytest.mark.parametrize(("seed", "modes"), [(0, None), (2, None), (15, None), (7, 1), (13, 1)])
def test_the_kernel_is_its_twin(seed, modes):
    case = oracle.random_case(seed, points=40)
    case.outputs = case.outputs[3:4]
    history, sizes, k = history_of(case, modes=modes), sizes_of(case), len(case.dampers)
    devices, scheme = history.model.devices, Scheme(history.model, history.drives, history.outputs, 1)
    elements, _ = ladder(devices, sizes, np.full(sizes.shape, 1e-99))
    q, forces, strokes = motion_by_numpy(scheme.shapes, scheme.timings[0], elements, devices.exponent, case.values.T)
    found = history.histories(sizes, 1, 0).values
    pairs = [(found[1 : 1 + k, 1:-1], (forces[:-1] + forces[1:]).T / 2), (found[1 + k : 1 + 2 * k, 1:], strokes.T)]
    if modes is None:
        pairs.append((found[0, 1:], q @ scheme.shapes.at_outputs[0]))
    for own, twin in pairs:
        np.testing.assert_allclose(own, twin, rtol=0, atol=1e-5 * np.abs(twin).max())


@compiles
def test_records_and_designs_in_lanes_give_what_each_does_alone():
    case, rng = oracle.random_case(2), np.random.default_rng(0)
    case.patterns = rng.uniform(-1, 1, (len(case.M), 3))
    steps = [0.02, 0.01, 0.005, 0.008, 0.02]
    records = [(step, oracle.random_record(rng, 1 + i % 3, 50 + 130 * i)) for i, step in enumerate(steps)]
    designs = sizes_of(case) * rng.uniform(0.5, 2, (2, 3, 1))
    together = history_of(case, records).peaks(designs, 4).values
    for record, substeps, found in zip(records, [4, 2, 1, 2, 4], together.swapaxes(0, 1), strict=True):
        alone = [history_of(case, [record]).peaks(design, substeps).values[0] for design in designs]
        np.testing.assert_allclose(found, alone, rtol=1e-5)


@compiles
def test_a_record_ends_with_its_last_sample():
    case = oracle.random_case(24)
    ramp = np.linspace(0, 1, 4)[None]
    found = history_of(case, [(0.02, ramp), (0.02, np.ones((1, 99)))]).peaks(sizes_of(case), 32).values[0]
    exact = oracle.peaks(replace(case, patterns=case.patterns[:, :1], step=0.02, values=ramp))
    assert oracle.errors(case, found, exact).max() < 1e-3


@compiles
@pytest.mark.parametrize("seed", [0, 24])
def test_a_record_that_overflows_has_no_peaks_and_spoils_no_other(seed):
    case = oracle.random_case(seed)
    huge = 1.7e308 * np.sign(case.values)
    history, sizes = history_of(case, [(case.step, huge), (case.step, case.values)]), sizes_of(case)
    with np.errstate(all="ignore"):
        values, slopes = history.peaks(sizes, 1, slopes=True)
        assert np.isnan(history.histories(sizes, 1, 0).values).all()
        assert settle(history, sizes, halvings=0).error == np.inf
    assert np.isnan(values[0]).all()
    assert np.isnan(slopes[0, :, 0]).all()
    np.testing.assert_allclose(values[1], history_of(case).peaks(sizes, 1).values[0], rtol=1e-5)


@compiles
def test_memory_does_not_grow_with_the_steps():
    case, used = oracle.random_case(0), []
    history = history_of(case)
    history.peaks(sizes_of(case), 1, slopes=True)
    for substeps in (8, 256):
        tracemalloc.start()
        history.peaks(sizes_of(case), substeps, slopes=True)
        used.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert used[1] < 2 * used[0]  # Python's own caches vary, but one row of lanes for each step would be five times


def test_bad_input_is_refused():
    case = oracle.random_case(0)
    history, sizes = history_of(case), sizes_of(case)
    for bad in (-sizes, sizes[:2], sizes * np.nan):
        with pytest.raises(ValueError, match="sizes must be"):
            history.peaks(bad, 1)
    with pytest.raises(ValueError, match="substeps"):
        history.peaks(sizes, 0)
    with pytest.raises(ValueError, match="finite values"):
        Drive(0.01, np.array([[0.0, np.nan]]), np.array([0]))
    with pytest.raises(ValueError, match="two or more"):
        Drive(0.01, np.zeros((1, 1)), np.array([0]))
    devices = replace(history.model.devices, exponent=np.array([0.0, 1.0]))
    with pytest.raises(ValueError, match="exponent"):
        type(history)(replace(history.model, devices=devices), history.drives, history.outputs)


@compiles
def test_a_step_that_does_not_converge_gives_no_peaks(monkeypatch):
    case, laws = oracle.random_case(36), dashpots.laws  # one braced dashpot

    def spoiled(*given):
        found = laws(*given)
        found[:, dashpots.ROOT] *= 50  # b then rises faster than its slope says, and Newton's steps overshoot
        return found

    monkeypatch.setattr(dashpots, "laws", spoiled)
    assert np.isnan(history_of(case).peaks(sizes_of(case), 1).values).all()
