"""From the keys of a load to its scaled records."""

import logging
import pickle

import numpy as np
import pytest
from record_formats import G, columns, motion, peer

from damp_hpc.errors import DampingWarning, InputError
from damp_hpc.motions.record import Record
from damp_hpc.motions.spectrum import pseudo_acceleration
from damp_hpc.study.record_keys import read_record_keys
from damp_hpc.study.schema import RecordKeys, parse

pytestmark = pytest.mark.filterwarnings("error")

A, B = motion(), motion(300, seed=1)
T = 0.01 * np.arange(len(A))
EC8 = {"code": "ec8", "type": 1, "ground": "B", "pga": 0.25}
SI = {"units": "m/s2", "step": 0.01}
GRID = np.geomspace(0.1, 1.0, 601)


@pytest.fixture
def read(tmp_path):
    for name, text in {"b.AT2": peer(B), "a.AT2": peer(A), "coarse.txt": peer(A, 0.02)}.items():
        (tmp_path / name).write_text(text)

    def read(components=1, ground=True, own_units=False, **keys):
        return read_record_keys(parse(RecordKeys, keys), tmp_path, components, ground, own_units, lambda: 0.5)

    return read


def spectrum(values):
    """In g, on the grid."""
    return pseudo_acceleration(Record("", 0.01, values), GRID) / G


def test_a_pattern_is_sorted_scaled_and_put_in_the_models_units(read):
    records = pickle.loads(pickle.dumps(read(records="*.AT2", scale=[2, -0.5], gravity=386.1, own_units=True)))
    assert (records.names, records.steps.tolist(), records.target) == (("a.AT2", "b.AT2"), [0.01, 0.01], None)
    np.testing.assert_allclose(records.values[0], [2 * 386.1 * A])
    np.testing.assert_allclose(records.values[1], [-0.5 * 386.1 * B])


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (A, [A]),
        (A.tolist(), [A]),
        ([A, B], [A, B]),
        (np.array([A, -A]), [A, -A]),
        (np.column_stack([T, A]), [A]),
        (np.array([T, A]), [A]),
        ([np.column_stack([T, A]), [B]], [A, B]),
    ],
)
def test_arrays(read, given, expected):
    for values, wanted in zip(read(records=given, **SI).values, expected, strict=True):
        np.testing.assert_array_equal(values, [wanted])


def test_components_are_padded_to_one_length(read):
    pair = np.array([A, np.append(B, np.zeros(103))])
    records = read(2, records=[["a.AT2", "b.AT2"], ["*.AT2"], [A, B], pair.T], units="g", step=0.01)
    assert records.names[:2] == ("a.AT2 + b.AT2",) * 2
    np.testing.assert_allclose(records.values, [G * pair] * 4)


def test_a_force_keeps_its_numbers(read):
    records = read(ground=False, own_units=True, records=[700 * A], step=0.01, scale=2)
    np.testing.assert_allclose(records.values, [[1400 * A]])
    assert records.gravity is None


@pytest.mark.parametrize(("count", "combine", "word"), [(6, "max", "the largest of"), (7, "mean", "the mean of")])
def test_the_default_combination_is_told(read, caplog, count, combine, word):
    with caplog.at_level(logging.INFO, "damp_hpc"):
        assert read(records=["a.AT2"] * count).combine == combine
    assert word in caplog.text
    assert read(records=["a.AT2"] * count, combine="Mean").combine == "mean"


def test_a_record_is_scaled_onto_a_multiple_of_its_own_spectrum(read):
    target = {"period": GRID.tolist(), "sa": (1.7 * spectrum(A)).tolist()}
    records = read(records=[A, 4 * A], target=target, **SI)
    assert records.periods == (0.1, 1.0)
    np.testing.assert_allclose(records.scales, [1.7, 1.7 / 4], rtol=1e-4)


@pytest.mark.parametrize("components", [1, 2, 3])
def test_equal_logarithmic_fits_and_a_mean_that_touches_nine_tenths(read, components):
    entries = [[3 * motion(900, 3 * entry + k) for k in range(components)] for entry in range(3)]
    records = read(components, records=entries, target=EC8, **SI)
    target = 0.75 * np.minimum(np.minimum(0.4 + 4 * GRID, 1), 0.5 / GRID)
    spectra = [np.sqrt(spectrum(values[0]) * spectrum(values[min(1, components - 1)])) for values in records.values]
    shares = np.array(spectra) / target
    assert shares.mean(axis=0).min() == pytest.approx(0.9, rel=2e-3)
    assert np.ptp(np.log(shares).mean(axis=1)) < 2e-3
    np.testing.assert_allclose(records.values, records.scales[:, None, None] * np.array(entries))


def test_artificial_records_follow_the_seed_and_the_gravity(read):
    keys = {"records": 1, "target": EC8, "periods": [0.5, 1.0]}
    first = read(**keys).values[0]
    np.testing.assert_allclose(read(**keys, seed=0, gravity=1000 * G).values[0], 1000 * first)
    assert not np.allclose(read(**keys, seed=1).values[0], first)


@pytest.mark.parametrize(
    "text",
    [
        "0 0.4\n0.5 1\n2 0.25\n",
        "T [s];Sa [g]\n2;0,25\n0,5;1\n0;0,4\n",
        "Sa (g),Period (s)\n0.4,0\n1,0.5\n0.25,2\n",
        ",T,Sa\n0,0,0.4\n1,0.5,1\n2,2,0.25\n",
        "# T [s]  Sa [m/s2]\n" + columns([0, 0.5, 2], G * np.array([0.4, 1, 0.25]), form="{:.9f}"),
    ],
)
def test_a_target_from_a_file(read, tmp_path, text):
    (tmp_path / "target.csv").write_text(text)
    target = read(records="a.AT2", target={"file": "target.csv"}).target
    np.testing.assert_allclose(target.sa(np.array([0, 0.25, 2])), [0.4, 0.7, 0.25])


def test_likely_mistakes_of_unit_draw_a_warning(read):
    with pytest.warns(DampingWarning, match="is scaled by"):
        read(records=[A], units="cm/s2", step=0.01, target=EC8)
    with pytest.warns(DampingWarning, match="Check that it is in g"):
        read(records="a.AT2", target=EC8 | {"pga": 2.45}, periods=[0.1, 0.11])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"records": None}, "`records` is missing"),
        ({"records": []}, "from 1 to 200 records, not 0"),
        ({"records": ["*.AT2"] * 101}, "not 202"),
        ({"records": 10**9, "target": EC8}, "from 1 to 200"),
        ({"records": True}, "is no record"),
        ({"records": ["a.AT2", 3]}, "is no record"),
        ({"records": [[1, "a"]], **SI}, "no such file"),
        ({"records": [[1.0, np.nan]], **SI}, "NaN"),
        ({"records": [0 * A], **SI}, "zero throughout"),
        ({"records": [A], "units": "g"}, "give its time step"),
        ({"records": 7}, "need a `target`"),
        ({"records": 7, "target": EC8, "step": 0.01}, "`step` does not go"),
        ({"seed": 1}, "`seed` does not go"),
        ({"periods": [0.1, 1]}, "`periods` does not go"),
        ({"scale": 2, "target": EC8}, "`scale` does not go"),
        ({"scale": [1, 2]}, "2 factors are given for 1 record"),
        ({"scale": 0}, "factor of 0"),
        ({"combine": "median"}, '"mean" or "max"'),
        ({"own_units": True}, "`gravity` is missing"),
        ({"ground": False, "units": "g"}, "`units` does not go"),
        ({"ground": False, "gravity": 9.81}, "`gravity` does not go"),
        ({"ground": False, "target": EC8}, "`target` does not go"),
        ({"components": 2, "records": ["a.AT2", "b.AT2"]}, "each entry is a list of 2"),
        ({"components": 2, "records": [["a.AT2"]]}, "1 component, but the load has 2 directions"),
        ({"records": [["a.AT2", "b.AT2"]]}, "2 components, but the load has 1 direction"),
        ({"components": 2, "records": [["a.AT2", "coarse.txt"]]}, "steps are 0.01 and 0.02"),
        ({"target": "ec8"}, "give a table"),
        ({"target": {"code": "nzs"}}, "is unknown"),
        ({"target": EC8 | {"ground": "F"}}, '"A" to "E"'),
        ({"target": EC8 | {"type": 3}}, "type = 3"),
        ({"target": {"code": "asce7", "sds": 1, "sd1": 0.6}}, "`tl` is missing"),
        ({"target": {"code": "asce7", "sds": 1, "sd1": 0.6, "tl": 0.5}}, "before the end of the plateau"),
        ({"target": {"period": [0, 1, 0.5], "sa": [1, 1, 1]}}, "out of order"),
        ({"target": {"period": [0, 2], "sa": [1, 0]}}, "must be positive"),
        ({"target": {"period": [0, 0.8], "sa": [1, 1]}}, "main period of 0.5 s, goes beyond the target's periods"),
        ({"target": EC8, "periods": [2, 1]}, "the shortest and the longest"),
        ({"target": EC8, "periods": [0, 1]}, "goes beyond the limits"),
    ],
)
def test_faults_are_named(read, keys, message):
    with pytest.raises(InputError, match=message):
        read(**{"records": "a.AT2"} | keys)
