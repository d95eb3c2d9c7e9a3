import pickle
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from readers.exports import abaqus, triplets
from readers.scratch import CHAIN, put, seeded

from damp_hpc.errors import DampingWarning, InputError
from damp_hpc.readers import DofNames, read_system
from damp_hpc.readers.dofs.dof_map import read_dof_map

LUMPED = "1\n2\n3\n4\n"
NAMES = DofNames((-1, 1203, 1203, 7, 7), ("UX", "UZ", "ROTY", "0", "0"))


def system(folder, format=None, **contents):
    return read_system(folder, format=format, **{key: put(folder, text, key).name for key, text in contents.items()})


def mapped(folder, content, size=6):
    return read_dof_map(put(folder, content).name, folder, size)


@pytest.mark.parametrize("mass", [LUMPED, "1 2 3 4", "%%MatrixMarket matrix array integer general\n4 1\n" + LUMPED])
def test_a_lumped_mass(tmp_path, mass):
    model = system(tmp_path, mass=mass, stiffness=triplets(CHAIN), format="triplets")
    np.testing.assert_array_equal(model.mass.toarray(), np.diag([1, 2, 3, 4]))
    assert model.damping is None
    assert model.names is None


def test_labelled_matrices_share_their_rows(tmp_path):
    damping = "10,1, 10,1, 0\n10,2, 10,2, .5\n"
    model = system(tmp_path, mass="20,1, 20,1, 5\n15,6, 15,6, 2\n", stiffness=abaqus(CHAIN), damping=damping)
    assert [model.names.name(row) for row in range(5)] == ["10:UX", "10:UY", "10:UZ", "15:ROTZ", "20:UX"]
    assert model.mass.diagonal().tolist() == [0, 0, 0, 2, 5]
    assert model.stiffness.diagonal().tolist() == [4.5, 3, 7.75, 0, 125]
    assert model.damping.diagonal().tolist() == [0, 0.5, 0, 0, 0]


def test_a_short_headerless_mass_is_padded(tmp_path):
    with pytest.warns(DampingWarning, match="ends at DOF 2 of 4"):
        model = system(tmp_path, mass="1 1 5\n2 2 6\n", stiffness=triplets(CHAIN))
    assert model.mass.diagonal().tolist() == [5, 6, 0, 0]


def test_repeated_entries_are_added(tmp_path):
    with pytest.warns(DampingWarning, match="7 entries"):
        model = system(tmp_path, mass=LUMPED, stiffness=triplets(CHAIN) * 2)
    np.testing.assert_array_equal(model.stiffness.toarray(), 2 * CHAIN)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"mass": "1\n2\n"}, "has 2 DOFs, but .* has 4"),
        ({"stiffness": triplets(CHAIN[:3, :3])}, "has 4 DOFs, but .* has 3"),
        ({"stiffness": LUMPED}, "must be square"),
        ({"dof_map": "1.1\n1.2\n"}, "names 2 DOFs"),
        ({"dof_map": "1.1\n1.2\nwhat\n"}, "line 3"),
        ({"dof_map": "1 5 UX\n3 5 UY\n"}, "equation 2"),
        ({"stiffness": abaqus(CHAIN), "dof_map": "1.1\n"}, "Remove dof_map"),
        ({"stiffness": abaqus(CHAIN), "damping": "9,1, 9,1, .5\n", "format": "abaqus"}, "9:UX"),
        ({"damping": abaqus(CHAIN)}, "one format"),
        ({"format": "excel"}, "dense, triplets"),
    ],
)
def test_refusals(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        system(tmp_path, **{"mass": LUMPED, "stiffness": triplets(CHAIN)} | changes)


@seeded(20)
@given(dofs=st.lists(st.tuples(st.integers(1, 10**9), st.integers(1, 6)), min_size=1, unique=True))
def test_dof_map_round_trip(tmp_path, dofs):
    calculix = mapped(tmp_path, "".join(f"{node}.{direction}\n" for node, direction in dofs))
    assert [calculix.index(f"{node}:{direction}") for node, direction in dofs] == list(range(len(dofs)))
    lines = [f"{row + 1:14}{node:14}    {calculix.directions[row]}\n" for row, node in enumerate(calculix.nodes)]
    assert mapped(tmp_path, "    Matrix Eqn          Node    DOF\n" + "".join(lines[::-1])) == calculix


@seeded(50)
@given(text=st.text("012. \nUX"))
def test_a_damaged_dof_map_ends_in_a_message(tmp_path, text):
    with suppress(InputError):
        assert len(mapped(tmp_path, text)) > 0


def test_names_find_their_rows():
    names = pickle.loads(pickle.dumps(NAMES))
    texts = ["-1:1", "1203:uz", "1203:T3", " 1203 : U3", "1203:5", "1203:UR2", "1203:r2"]
    assert [names.index(text) for text in texts] == [0, 1, 1, 1, 2, 2, 2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("1203:UX", "It has UZ, ROTY"), ("5:UX", "node 5 does not exist"), ("UX", "node:direction"), ("7:0", "DOFs 4, 5")],
)
def test_bad_names(text, cause):
    with pytest.raises(InputError, match=cause):
        NAMES.index(text)
