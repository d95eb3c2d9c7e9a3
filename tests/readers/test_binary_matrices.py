import subprocess
from contextlib import suppress

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from readers.exports import matlab73, op4_binary, saved
from readers.scratch import CHAIN, matrices, put, read, seeded, workbook
from scipy import sparse

from damp_hpc.errors import InputError
from damp_hpc.readers import limits
from damp_hpc.readers.formats import read_matrix
from damp_hpc.readers.matlab import classic, hdf5


def nested(version, a):
    """A reader for a file with cells, structs and a struct array, whose matrices are multiples of `a`."""
    system = {"K": sparse.csc_array(3 * a), "inner": {"M": 4 * a}}
    if version == "7.3":
        parts = ({"K": 5 * a}, {"K": 6 * a})
        content = matlab73({"A": [a, sparse.csc_array(2 * a)], "sys": system, "parts": parts, "wide": a[:1]})
        return lambda name: hdf5.read(content, name, "file").matrix.toarray()
    cells, parts = np.empty(2, dtype=object), np.empty(2, dtype=[("K", object)])
    cells[0], cells[1], parts["K"][0], parts["K"][1] = a, sparse.csc_array(2 * a), 5 * a, 6 * a
    content = saved(scipy.io.savemat, {"A": cells, "sys": system, "parts": parts, "wide": a[:1], "note": "text"})
    return lambda name: classic.read(content, name, "file").matrix.toarray()


@pytest.mark.parametrize("version", ["5", "7.3"])
@seeded(5)
@given(a=matrices())
def test_matlab_round_trip(version, a):
    load = nested(version, a)
    for factor, name in enumerate(["A{1}", "A{1, 2}", "sys.K", "sys.inner.M", "parts(1).K", "parts(2).K"], 1):
        np.testing.assert_array_equal(load(name), factor * a)
    np.testing.assert_array_equal(load("wide"), a[:1])


@pytest.mark.parametrize("version", ["5", "7.3"])
@pytest.mark.parametrize(
    ("name", "cause"),
    [
        (None, "holds .*sys"),
        ("K", "has no 'K'"),
        ("A", "1 × 2 cell array"),
        ("A{0}", "counting from"),
        ("sys", "fields K, inner"),
        ("parts.K", "struct array"),
        ("sys.K.x", "a matrix"),
        ("A[1]", "not a name"),
    ],
)
def test_bad_matlab_names(version, name, cause):
    with pytest.raises(InputError, match=cause):
        nested(version, CHAIN)(name)


def test_hdf5_is_read_in_another_process(tmp_path):
    sound = matlab73({"K": sparse.csc_array(CHAIN)})
    np.testing.assert_array_equal(read_matrix(put(tmp_path, sound), "K", None).matrix.toarray(), CHAIN)
    with pytest.raises(InputError, match="cut off"):
        read(tmp_path, sound[:-100])
    random = np.random.default_rng(0)
    for _ in range(2):
        content = np.frombuffer(sound, np.uint8).copy()
        content[random.integers(600, len(sound), 20)] = 255
        with suppress(InputError):
            read_matrix(put(tmp_path, content.tobytes()), "K", None)


def test_a_crash_of_the_hdf5_library_is_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: subprocess.CompletedProcess([], -11, b"", b""))
    with pytest.raises(InputError, match="HDF5 library failed"):
        read(tmp_path, matlab73({"K": CHAIN}))


MAT_FILES = {
    "dense": saved(scipy.io.savemat, {"K": CHAIN}),
    "sparse": saved(scipy.io.savemat, {"K": sparse.csc_array(CHAIN)}),
    "compressed": saved(scipy.io.savemat, {"K": sparse.csc_array(CHAIN)}, do_compression=True),
    "dense-v4": saved(scipy.io.savemat, {"K": CHAIN}, format="4"),
    "sparse-v4": saved(scipy.io.savemat, {"K": sparse.csc_array(CHAIN)}, format="4"),
}


@pytest.mark.parametrize("kind", MAT_FILES)
def test_a_mat_file_is_read_whole_or_not_at_all(kind):
    sound = MAT_FILES[kind]
    np.testing.assert_array_equal(classic.read(sound, None, "file").matrix.toarray(), CHAIN)
    for end in range(len(sound) - 9, 22, -11):
        with pytest.raises(InputError):
            classic.read(sound[:end], None, "file")


def test_a_mat_file_with_a_wild_index_is_a_message(tmp_path):
    sound = MAT_FILES["sparse"]
    rows = sparse.csc_array(CHAIN).indices.astype("<i4").tobytes()
    with pytest.raises(InputError, match="the row 2000000001"):
        read(tmp_path, sound.replace(rows, np.int32(2e9).tobytes() + rows[4:]))


def test_the_limit_counts_unpacked_bytes(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 10_000)
    for content in (saved(np.savez_compressed, K=np.eye(99)), workbook(np.eye(40))):
        with pytest.raises(InputError, match="limit"):
            read(tmp_path, content)
    with pytest.raises(InputError, match="limit"):
        classic.read(saved(scipy.io.savemat, {"K": np.eye(99)}, do_compression=True), None, "file")


def test_a_workbook_is_read_by_sheet(tmp_path):
    framed = [["Stiffness, N/m"], [], [None, None, "a", "b", "c", "d"], *([None, "dof", *row] for row in CHAIN)]
    content = workbook(K=framed, Twice=2 * CHAIN, Notes=[["Read me"]])
    np.testing.assert_array_equal(read(tmp_path, content, "k"), CHAIN)
    with pytest.raises(InputError, match=r"holds K, Twice\."):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [("=A1", "B2 holds a formula"), ("1,5", "B2 holds the text"), ("#REF!", "line 2"), (None, "line 2")],
)
def test_a_cell_of_a_workbook_that_is_no_number(tmp_path, cell, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, workbook([[2, 0, 0], [0, cell, 0], [0, 0, 2]]))


def csr(**changes):
    members = {"format": "csr", "shape": (2, 2), "data": [1.0, 1.0], "indices": [0, 1], "indptr": [0, 1, 2]}
    return saved(np.savez, **members | changes)


REFUSED = {
    "pickled": saved(np.save, np.array([None]), allow_pickle=True),
    "announces": saved(np.save, CHAIN).replace(b"(4, 4), }" + b" " * 10, b"(999999, 999999), }"),
    "complex": saved(scipy.io.savemat, {"K": sparse.csc_array(1j * CHAIN)}),
    "3 dimensions": saved(np.save, np.ones((2, 2, 2))),
    "does not hold numbers": saved(np.save, np.array([["a"]])),
    "holds M, K": saved(np.savez, M=CHAIN, K=CHAIN),
    "limits": csr(shape=(10**12, 10**12)),
    "damaged": csr(indices=[0, 10**6]),
    "do not ascend": csr(indptr=[0, 10**6, 0]),
    "OP2.*DMIG.*OP4": np.array([4, 3, 4, 12], ">i4").tobytes(),
    "not a .full": np.array([100, 0, 12, 0], "<i4").tobytes(),
    "no end": op4_binary(CHAIN, "dense")[:-28],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_refusals(tmp_path, cause):
    with pytest.raises(InputError, match=f"file.*{cause}"):
        read(tmp_path, REFUSED[cause])
