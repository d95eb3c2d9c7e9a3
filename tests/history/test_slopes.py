"""The peaks' derivatives against finite differences."""

import history_oracle as oracle
import numpy as np
import pytest
from history_cases import history_of, sizes_of, ten_storeys

pytestmark = pytest.mark.slow  # whichever runs first may compile the kernels


def assert_slopes(history, sizes, substeps):
    history.peaks(sizes, substeps)  # whose instants the slopes then use
    found = history.peaks(sizes, substeps, slopes=True)
    for index in zip(*np.nonzero(sizes), strict=True):
        change = np.zeros(sizes.shape)
        change[index] = 1e-6 * sizes[index]
        above, below = history.peaks(np.array([sizes + change, sizes - change]), substeps).values
        exact = found.slopes[(..., *index)] * sizes[index]
        assert (np.abs((above - below) / 2e-6 - exact) <= 1e-4 * (found.values + np.abs(exact)) + 1e-20).all()


@pytest.mark.parametrize("seed", range(16))
def test_every_size_of_every_kind(seed):
    case = oracle.random_case(seed)
    assert_slopes(history_of(case), sizes_of(case), 2)


@pytest.mark.parametrize(("seed", "modes"), [(1, 1), (6, 1), (12, 2)])
def test_with_residual_terms(seed, modes):
    case = oracle.random_case(seed)
    assert_slopes(history_of(case, modes=modes), sizes_of(case), 2)


def test_with_modes_too_fast_for_the_step():
    case = oracle.random_case(12)
    history = history_of(case, [(0.15, case.values)])
    assert history.model.omega[0] < np.pi / 0.15 < history.model.omega[-1]
    assert_slopes(history, sizes_of(case), 1)


def test_more_sizes_and_records_than_lanes():
    rng = np.random.default_rng(0)
    records = [(rng.choice([0.005, 0.01, 0.02]), oracle.random_record(rng, 1, 150 + 60 * i)) for i in range(9)]
    assert_slopes(*ten_storeys(records), 2)


@pytest.mark.parametrize("exponent", [0.1, 0.4, 0.95, 1.0, 2.0])
@pytest.mark.parametrize("seed", [12, 24, 1])
def test_one_sided_at_no_damping(seed, exponent):
    case = oracle.random_case(seed)
    case.dampers[0].exponent = exponent
    history, sizes = history_of(case), sizes_of(case)
    natural, designs = sizes[0, 0], np.array([sizes] * 2)
    designs[:, 0, 0] = natural * np.array([0.0, 1e-9])
    values, slopes = history.peaks(designs, 2, slopes=True)
    difference = (values[1] - values[0]) / 1e-9
    for own in slopes[..., 0, 0] * natural:
        assert (np.abs(own - difference) <= 2e-3 * (values[0] + np.abs(difference))).all()


def test_a_mask_picks_the_sizes():
    case = oracle.random_case(12)  # a dashpot and a tvmd
    history, mask = history_of(case), np.array([[True, False], [True, True], [False, False]])
    whole, some = (history.peaks(sizes_of(case), 1, own).slopes for own in (True, mask))
    np.testing.assert_array_equal(some[..., mask], whole[..., mask])
    assert np.isnan(some[..., ~mask]).all()
    assert not whole[..., 1:, 0].any()
    assert history.peaks(sizes_of(case), 1).slopes is None
