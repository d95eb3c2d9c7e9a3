"""Each format gives back the motion that was written, or one message that names the fault."""

import gzip
import warnings

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings
from hypothesis import strategies as st
from record_formats import G, columns, csmip, esm, knet, motion, peer, wrapped

from damp_hpc.errors import DampingWarning, InputError
from damp_hpc.motions.record import record_from_array, record_from_file
from damp_hpc.readers import find_records
from damp_hpc.readers.records.samples import MAX_POINTS

pytestmark = pytest.mark.filterwarnings("error")

A, B = motion(), motion(seed=1)
T = 0.01 * np.arange(len(A))
BOTH = {"units": "g", "step": 0.01}
IN_G = {"units": "g"}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("records")

    def read(text, part=None, name="record.txt", **keys):
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return record_from_file(folder / name, part, **keys)

    return read


def assert_is(record, values, step=0.01):
    assert record.step == step
    np.testing.assert_allclose(record.values, values, rtol=1e-12, atol=1e-15)


# Each is A in g at 0.01 s.
SAME_MOTION = {
    "peer": (peer(A), {}),
    "peer, agreeing keys": (peer(A), BOTH),
    "old peer": (peer(A, old=True, series="ACCELERATION TIME HISTORY IN UNITS OF G. FILTER POINTS: HP=0.2 Hz"), {}),
    "long peer header": (peer(A, more="Velocity pulse, units: cm/s\nPGA 3.1 m/s2\n2003 1 2\n" * 9), {}),
    "peer footer": (peer(A) + "\n*** End of data ***\n2003 12\n", {}),
    "peer, touching": (peer(A).replace(" -", "-").replace(" -", "-"), {}),
    "peer, packed": (gzip.compress(peer(A).replace("\n", "\r\n").encode("utf-16")), {}),
    "esm": (esm(A, unit="g"), {}),
    "two columns": (columns(T, A), IN_G),
    "late start": (columns(T + 5, A), IN_G),
    "comment": ("#Time [sec] \tAcceleration [g]\n" + columns(T, A), {}),
    "titles with blanks": ("Time (s) Acc (g)\n" + columns(T, A), {}),
    "wide brackets": ("time（s）,acc（g）\n" + columns(T, A, mark=","), {}),
    "units row": ("time,acc\ns,g\n" + columns(T, A, mark=","), {}),
    "suffix": ("t,acc_g\n" + columns(T, A, mark=","), {}),
    "milliseconds": ("time [ms];acc [g]\n" + columns(1000 * T, A, mark=";").replace(".", ","), {}),
    "time last": ("acc [g],time [s]\n" + columns(A, T, mark=","), {}),
    "with velocity": ("t,Velocity [m/s],a [g],d [cm]\n" + columns(T, B, A, B, mark=","), {}),
    "a velocity pulse": ("# Velocity pulse of 2003\nt,acc\n" + columns(T, A, mark=","), IN_G),
    "index and time": (",t,a\n" + columns(range(len(A)), T, A, mark=",", form="{:g}"), IN_G),
    "index": (columns(range(1, len(A) + 1), A, form="{:g}"), BOTH),
    "count and step": (f" {len(A)}  0.01\n" + columns(T + 0.01, A), IN_G),
    "count and step, bare": (f"{len(A)} 0.01\n" + wrapped(A, 8), IN_G),
    "count alone": (f"{len(A)}\n" + columns(A), BOTH),
    "header's words": (f"# PGA = 981 cm/s2\n# Units: g\n# dt = 10 ms\n# npts: {len(A)}\n" + columns(A), {}),
    "sampling rate": ("Acceleration in g\nSampling rate: 100 Hz\n" + wrapped(A, 6), {}),
    "bare under five words": ("El Centro north south component\n" + wrapped(A, 5), BOTH),
    "bare with commas": (wrapped(A, 5, "{:.3f}", ","), BOTH),
    "bare with decimal commas": (wrapped(A, 5).replace(".", ","), BOTH),
    "one line": (wrapped(A, len(A)), BOTH),
    "two rows": (wrapped(np.append(T, A), len(A)), IN_G),
    "pairs along the lines": (wrapped(np.column_stack([T, A]).ravel(), 6), IN_G),
}


@pytest.mark.parametrize(("text", "keys"), SAME_MOTION.values(), ids=SAME_MOTION)
def test_layouts_of_one_motion(read, text, keys):
    assert_is(read(text, **keys), G * A)


@pytest.mark.parametrize(
    ("spelling", "size"),
    {"m/s2": 1, "m/s²": 1, "m/s^2": 1, "m s-2": 1, "CM/SEC/SEC": 0.01, "gal": 0.01, "in/s2": 0.0254}.items(),
)
def test_spellings_of_units(read, spelling, size):
    assert_is(read(f"time [s],acc [{spelling}]\n" + columns(T, A, mark=",")), size * A)
    assert_is(read(f"# in units of {spelling}\n" + columns(T, A)), size * A)
    assert_is(read(columns(T, A), units=spelling), size * A)


def test_knet_counts_are_scaled_about_their_mean(read):
    counts = np.tile([5000, -3000, 1000, 1000], 100)
    assert_is(read(knet(counts)), np.tile([0.01, -0.01, 0, 0], 100))


@pytest.mark.parametrize("new", [False, True])
def test_csmip_channels_go_by_their_own_numbers(read, new):
    text = csmip({4: 900 * A, 5: 900 * B}, new=new)  # in the new form, these fill their fields
    assert_is(read(text, "5"), 9 * B, 0.02)
    assert_is(read(text, "4"), 9 * A, 0.02)
    assert_is(read(csmip({4: 900 * A}, new=new)), 9 * A, 0.02)


@pytest.mark.parametrize(
    ("text", "part", "keys"),
    [
        ("time,EW [g],NS [g]\n" + columns(T, A, B, mark=","), "2", {}),
        ("time,EW [g],NS [g]\n" + columns(T, A, B, mark=","), "ns", {}),
        (columns(T, A, B), "2", IN_G),
        (columns(A, B), "2", BOTH),
    ],
    ids=["number", "title", "untitled", "untimed"],
)
def test_a_channel_is_counted_without_the_time(read, text, part, keys):
    record = read(text, part, **keys)
    assert_is(record, G * B)
    assert record.name == f"record.txt:{part}"


def test_rounded_times_give_the_true_step(read):
    assert read(columns(np.arange(len(A)) / 256, A, form="{:.3f}"), units="g").step == pytest.approx(1 / 256, rel=4e-4)
    assert record_from_array("a", np.array([T, A], dtype=np.float32), "g").step == 0.01


@pytest.mark.slow
def test_mat_files(tmp_path):
    scipy.io.savemat(tmp_path / "one.mat", {"quake": np.array([T, A])})
    scipy.io.savemat(tmp_path / "more.mat", {"acc": np.column_stack([T, A, B]), "vel": A})

    def read(reference, **keys):
        return record_from_file(*find_records(reference, tmp_path)[0], **keys)

    assert_is(read("one.mat", units="m/s2"), A)
    assert_is(read("more.mat:acc:2", units="m/s2"), B)
    with pytest.raises(InputError, match="holds a velocity"):
        read("more.mat:vel", **BOTH)


def test_numpy_files_and_workbooks(tmp_path):
    import openpyxl

    np.save(tmp_path / "a.npy", np.column_stack([T, A, B]))
    assert_is(record_from_file(tmp_path / "a.npy", "2", "m/s2"), B)
    book = openpyxl.Workbook()
    for row in [("Time [s]", "Acc [g]"), *zip(T.tolist(), A.tolist(), strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert_is(record_from_file(tmp_path / "a.xlsx"), G * A)


FAULTS = {
    "no unit": (columns(T, A), {}, "give its unit"),
    "a peak's unit": ("# PGA: 1.0 g\n# Peak acceleration (g): 1\n" + columns(T, A), {}, "give its unit"),
    "no step": (columns(A), IN_G, "give its time step"),
    "an index is no time": (columns(range(len(A)), A), IN_G, "give its time step"),
    "large times": (columns(1000 * T, A), IN_G, "may not be seconds"),
    "other units": (peer(A), {"units": "m/s2"}, "is in g, which contradicts"),
    "unknown units": (peer(A), {"units": "furlongs"}, "is not known"),
    "other step": (columns(T, A), {"units": "g", "step": 0.02}, "0.01 s, which contradicts"),
    "header's step": ("# dt = 0.02\n" + columns(T, A), IN_G, "header gives a step of 0.02"),
    "header's unit": ("# units: gal\nt,a [g]\n" + columns(T, A, mark=","), {}, "header gives the unit cm/s2"),
    "zero step": (peer(A, step=0), {}, "step of 0 s"),
    "a factor": ("t,acc [0.01 g]\n" + columns(T, A, mark=","), IN_G, "has a factor"),
    "per cent": ("t,acc (%g)\n" + columns(T, A, mark=","), IN_G, "has a factor"),
    "peer velocity": (peer(A, series="VELOCITY TIME SERIES IN UNITS OF CM/S"), IN_G, "holds a velocity"),
    "peer displacement": (peer(A, series="DISPLACEMENT TIME HISTORY IN UNITS OF CM"), {}, "holds a displacement"),
    "named as a velocity": (peer(A, series=""), {"name": "a.VT2", "units": "g"}, "holds a velocity"),
    "esm velocity": (esm(A, kind="VELOCITY", unit="cm/s"), {}, "holds a velocity"),
    "esm spectrum": (esm(A, kind="ACCELERATION RESPONSE SPECTRUM"), {}, "response spectrum"),
    "titled velocity": ("time,vel\n" + columns(T, A, mark=","), IN_G, "holds a velocity"),
    "unit of length": ("# t [s]  u [cm]\n" + columns(T, A), IN_G, "holds a displacement"),
    "only times": ("time\n" + columns(T), BOTH, "holds times"),
    "lost row": (columns(np.delete(T, 200), A[1:]), IN_G, "line 201: the time step is uneven"),
    "repeated row": (columns(np.insert(T, 9, T[9])[:-1], A), BOTH, "uneven"),
    "one late time": (columns(T + 0.001 * (T[50] == T), A, form="{:.3f}"), IN_G, "uneven"),
    "short and uneven": ("t,x,y\n0,1,2\n0.01,0,1\n0.03,1,0\n", BOTH, "uneven"),
    "two steps": (columns(np.where(T < 2, T, 2 * T - 2), A), IN_G, "uneven"),
    "backwards": (columns(T[::-1], A), BOTH, "do not rise"),
    "peer, short": (peer(A, count=404), {}, "count of 404 points, but 403"),
    "peer, long": (peer(A, count=402), {}, "count of 402 points, but 403"),
    "peer, garbled": (peer(A).replace(f"{A[12]:15.7E}", "  NaN", 1), {}, "before line 7"),
    "two peer records": (peer(A) + peer(B), {}, "2 PEER records"),
    "esm count": (esm(A, count=500), {}, "count of 500"),
    "knet count": (knet(np.arange(392)), {}, "count of 400"),
    "csmip count": (csmip({1: A}, count=400), {}, "count of 400"),
    "count row": ("500 0.01\n" + columns(T, A), IN_G, "count of 500"),
    "lone count": ("500\n" + columns(A), BOTH, "count of 500"),
    "cut row": (columns(T, A) + "4.03\n", IN_G, "cut off"),
    "csmip, no channel": (csmip({1: A, 2: B}), {}, "several channels"),
    "csmip, wrong channel": (csmip({1: A, 2: B}), {"part": "3"}, "no channel '3'"),
    "peer channel": (peer(A), {"part": "2"}, "one channel"),
    "no channel": (columns(T, A, B), IN_G, "holds 2 channels"),
    "side by side": (columns(A, B, -A), BOTH, "ambiguous"),
    "titled, side by side": ("x,y\n" + columns(A, B, mark=","), BOTH, "holds 2 channels"),
    "smc": ("2 CORRECTED ACCELEROGRAM\n*\n" + wrapped(A, 8), BOTH, "SMC"),
    "cosmos": ("Corrected acceleration   (Format v01.20 with 13 text lines)\n" + columns(A), BOTH, "COSMOS"),
    "volume 1": ("UNCORRECTED ACCELEROGRAM DATA\n" + columns(T, A), IN_G, "volume 1"),
    "one point": ("0.1\n", BOTH, "fewer than two"),
    "too many stated": (peer(A, count=10**12), {}, "limit for a record is 1,000,000"),
    "too many lines": ("1\n" * (2 * MAX_POINTS), BOTH, "limit for a record is 1,000,000"),
    "too many to a line": ("1 2 3 4\n" * (MAX_POINTS // 2), BOTH, "2,000,000 points are too many"),
    "no force": (peer(A), {"ground": False}, "not a force"),
}


@pytest.mark.parametrize(("text", "keys", "message"), FAULTS.values(), ids=FAULTS)
def test_faults_are_named(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)


def test_doubtful_files_draw_a_warning(read):
    with pytest.warns(DampingWarning, match="peak is 300 g"):
        read(columns(T, 300 * A), units="g")
    with pytest.warns(DampingWarning, match="line 11. If a value is missing"):
        read(columns(A[:10]) + "\n" + columns(A[11:]), **BOTH)


def test_a_force_is_taken_as_it_is(read):
    assert_is(read("# Walking velocity 1.5\ntime,force [kN]\n" + columns(T, 800 * A, mark=","), ground=False), 800 * A)
    assert_is(read("1000\n" + "0\n" * 20, step=0.01, ground=False), [1000] + [0] * 20)


def test_patterns_are_sorted_and_keep_their_channel(tmp_path):
    for name in ("b.V2", "a.V2", "c[1].V2", "d.txt"):
        (tmp_path / name).touch()
    assert find_records("?.V2:3", tmp_path) == [(tmp_path / "a.V2", "3"), (tmp_path / "b.V2", "3")]
    assert find_records("c[1].V2", tmp_path) == [(tmp_path / "c[1].V2", None)]
    with pytest.raises(InputError, match="no file matches"):
        find_records("*.AT2", tmp_path)


@settings(max_examples=150)
@given(st.integers(20, 300), st.integers(1, 10), st.sampled_from([" ", "\t", ",", ", ", ";"]), st.integers(0, 10**6))
def test_bare_values_come_back_in_order(read, points, width, mark, seed):
    values = motion(points, seed)
    assert_is(read(wrapped(values, width, "{:.5f}", mark), **BOTH), G * values)


@settings(max_examples=80)
@given(st.sampled_from([peer(A), esm(A), csmip({1: A}), f"{len(A)} 0.01\n" + columns(T, A)]), st.floats(0, 1))
def test_a_file_with_a_count_never_loses_a_line_unnoticed(read, text, place):
    keys = IN_G if text[0].isdigit() else {}
    whole, lines = read(text, **keys), text.splitlines(keepends=True)
    del lines[int(place * (len(lines) - 1))]
    try:
        record = read("".join(lines), **keys)
    except InputError:
        return
    assert_is(record, whole.values, whole.step)


@settings(max_examples=300)
@given(
    st.sampled_from([peer(A[:20]), esm(A[:9]), knet(np.arange(400)), csmip({1: A[:9]}), "t,a [g]\n0,1\n.1,2\n.2,1\n"]),
    st.integers(0, 330),
    st.integers(0, 9),
    st.text('0.,;-e"[( \t\n:#=²', max_size=4),
)
def test_a_damaged_file_is_read_or_refused(read, text, place, length, inserted):
    place %= len(text)
    try:
        with warnings.catch_warnings(action="ignore", category=DampingWarning):
            record = read(text[:place] + inserted + text[place + length :])
    except InputError:
        return
    assert record.step > 0
    assert np.isfinite(record.values).all()
