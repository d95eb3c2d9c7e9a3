import hashlib
import os
import subprocess
import sys

import numpy as np
import pytest
from record_formats import G
from scipy import signal

from damp_hpc.errors import InputError
from damp_hpc.motions.artificial import artificial_records
from damp_hpc.motions.spectrum import pseudo_acceleration
from damp_hpc.motions.targets import Asce7, Eurocode8, TableTarget

EC8 = Eurocode8.recommended(1, "B", 0.25)


@pytest.fixture(scope="module")
def pairs():
    return artificial_records(EC8, (0.2, 2.0), 2, components=2, seed=5)


def simulated(record, system):
    return signal.lsim(system, record.values, record.step * np.arange(len(record.values)))[1]


def test_each_component_matches_by_an_independent_simulation(pairs):
    for period, target in {0.31: 0.75, 0.77: 0.375 / 0.77, 1.9: 0.375 / 1.9}.items():
        omega = 2 * np.pi / period
        oscillator = ([omega**2], [1, 0.1 * omega, omega**2])
        peaks = [[np.abs(simulated(record, oscillator)).max() for record in pair] for pair in pairs]
        np.testing.assert_allclose(np.mean(peaks, axis=0), G * target, rtol=0.1)


def test_the_ground_ends_at_rest_where_it_began(pairs):
    for record in pairs[0]:
        assert record.values[0] == record.values[-1] == 0
        for integrator in ([1, 0], [1, 0, 0]):
            integral = simulated(record, ([1], integrator))
            assert abs(integral[-1]) < 1e-4 * np.abs(integral).max()


def test_records_swell_and_fade_and_keep_the_peak_of_the_code(pairs):
    for record in pairs[0]:
        assert max(record.values[:50].std(), record.values[-200:].std()) < 0.1 * record.values[300:1300].std()
        assert abs(record.peak) == pytest.approx(0.3 * G, rel=0.25)


def test_components_entries_and_seeds_are_independent(pairs):
    records = [*pairs[0], *pairs[1], *artificial_records(EC8, (0.2, 2.0), 1, seed=6)[0]]
    assert np.abs(np.corrcoef([record.values for record in records]) - np.eye(5)).max() < 0.3


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_the_mean_is_within_a_tenth_everywhere(seed):
    random = np.random.default_rng(seed)
    target = (
        Asce7("", 1.0, random.uniform(0.2, 1.2), 4.0) if seed % 2 else Eurocode8.recommended(2, "ADEC"[seed // 2], 1)
    )
    main = 10 ** random.uniform(-1, 0.6)
    entries = artificial_records(target, (0.2 * main, 2 * main), (1, 3, 7)[seed % 3], seed=seed)
    periods = main * 10 ** random.uniform(np.log10(0.2), np.log10(2), 150)
    mean = np.mean([pseudo_acceleration(record, periods) for (record,) in entries], axis=0)
    np.testing.assert_allclose(mean, G * target.sa(periods), rtol=0.1)


@pytest.mark.slow
def test_another_process_makes_the_same_bytes(pairs):
    script = (
        "import hashlib; from damp_hpc.motions import artificial, targets;"
        "made = artificial.artificial_records(targets.Eurocode8.recommended(1, 'B', 0.25), (0.2, 2.0), 2, 2, 5);"
        "print(hashlib.sha256(made[1][1].values).hexdigest())"
    )
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2", "PYTHONHASHSEED": "7"}
    printed = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True).stdout
    assert printed.strip() == hashlib.sha256(pairs[1][1].values).hexdigest()


def test_what_cannot_be_matched_is_refused():
    cliff = TableTarget("", np.array([0.1, 0.5, 0.501, 2]), np.array([1, 1, 0.1, 0.1]))
    with pytest.raises(InputError, match="must be within 10 %"):
        artificial_records(cliff, (0.4, 0.6), 1)
    with pytest.raises(InputError, match="Narrow `periods`"):
        artificial_records(EC8, (1, 50), 1)
