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
