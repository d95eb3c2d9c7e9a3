"""The .full file that ansys-mapdl-reader ships."""

import sys
from pathlib import Path

import numpy as np
import pytest

from damp_hpc.errors import InputError
from damp_hpc.model.matrices import Matrices
from damp_hpc.readers import read_system
from damp_hpc.readers.ansys import full


@pytest.fixture
def example():
    return Path(pytest.importorskip("ansys.mapdl.reader.examples", reason="install the ansys extra").fullfile)


@pytest.mark.filterwarnings("error::damp_hpc.errors.DampingWarning")
@pytest.mark.slow
def test_the_example_has_its_frequencies_names_and_supports(example):
    from ansys.mapdl.reader import read_binary

    system = read_system(example.parent, example.name, example.name)
    structure = Matrices(system.mass, system.stiffness)
    # As the package's own manual lists them.
    expected = [1283.200, 1283.200, 5781.975, 6919.399]
    np.testing.assert_allclose(structure.frequencies(4)[0] / (2 * np.pi), expected, rtol=1e-6)
    file = read_binary(example)
    names = [f"{node}:U{'XYZ'[direction]}" for node, direction in file.dof_ref]
    assert [system.names.name(row) for row in range(len(names))] == names
    np.testing.assert_array_equal(system.stiffness.diagonal(), file.k.diagonal())
    assert {names[row] for row in np.flatnonzero(structure.slot < 0)} == {f"{n}:U{'XYZ'[d]}" for n, d in file.const}


def test_a_cut_off_file_is_refused(example):
    with pytest.raises(InputError, match=r"announces .* cut off"):
        full.read(example.read_bytes()[:300_000], "mass", "file.full")


def test_without_the_extra_the_message_names_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "ansys.mapdl.reader.full", None)
    with pytest.raises(InputError, match=r"pip install \"\.\[ansys\]\""):
        full.read(np.array([100, 0, 4], "<i4").tobytes(), "mass", "file.full")


def records(*contents):
    return np.concatenate([[len(content), 0, *content, len(content)] for content in contents]).astype("<i4").tobytes()


@pytest.mark.parametrize(
    ("known", "written", "expected"),
    [
        ([1, 2, 3], [1, 2, -3, 3], [1, 2, 3, 3]),
        ([1, 3, 5], [-1, 3, 5, 3], [1, 3, 5, 3]),
        ([1, 3, 5], [1, 2, 3, -2], [1, 3, 5, 3]),
        ([1, 2, 3], [1, 1, 1, 1], None),
    ],
)
def test_a_node_with_uz_alone_keeps_its_direction(known, written, expected):
    head = records([4], [0], known)
    data, pointer = head + records([3, 1], written), len(head) // 4
    if expected is None:
        with pytest.raises(InputError, match="only some of the DOFs"):
            full._directions(data, pointer, "file.full")
    else:
        assert full._directions(data, pointer, "file.full").tolist() == expected


def test_the_record_after_the_counts_holds_the_directions(example):
    from ansys.mapdl.reader import read_binary

    file = read_binary(example)
    signed = full._records(np.fromfile(example, "<i4"), file._header["ptrDOF"], 2)[1]
    np.testing.assert_array_equal(np.abs(signed), file.load_km(sort=False)[0][:, 1] + 1)
