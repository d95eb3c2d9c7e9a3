"""Matrices given in Python pass the same checks as files, and make the same study."""

import numpy as np
import pytest
from readers.scratch import CHAIN
from scipy import sparse

from damp_hpc.errors import InputError
from damp_hpc.study.model_table import read_model
from damp_hpc.study.source import read_source

MASSES = np.array([1.0, 2, 3, 4])


def model(damping=None, **keys):
    internal = None if damping is None else {"kind": "matrix", "file": damping}
    given = {"kind": "matrices", "mass": MASSES, "stiffness": CHAIN} | keys
    return read_model(read_source({"model": given, "internal": internal}))


def dense_facts(model):
    return {
        key: (fact.toarray() if sparse.issparse(fact) else np.array(fact)).tolist() for key, fact in model.facts.items()
    }


@pytest.mark.parametrize("form", [np.array, np.ndarray.tolist, sparse.csr_array, sparse.lil_matrix, sparse.dia_array])
def test_arrays_and_files_give_the_same_facts(tmp_path, form):
    for name, matrix in (("M", np.diag(MASSES)), ("K", CHAIN), ("C", CHAIN / 64)):
        np.savetxt(tmp_path / name, matrix)
    expected = dense_facts(model(tmp_path / "C", mass=tmp_path / "M", stiffness=tmp_path / "K"))
    assert dense_facts(model(form(CHAIN / 64), mass=form(np.diag(MASSES)), stiffness=form(CHAIN))) == expected
    assert dense_facts(model(form(CHAIN / 64), stiffness=tmp_path / "K", units="SI", nodes=[[1, 0, 0]])) == expected


def test_later_changes_to_an_array_do_not_matter():
    mass, stiffness = MASSES.copy(), sparse.csr_array(CHAIN)
    made = model(mass=mass, stiffness=stiffness)
    mass[:] = stiffness.data[:] = 0
    assert dense_facts(made) == dense_facts(model())


@pytest.mark.parametrize(
    "dof_map",
    [
        ["7:UX", "7:uy", "9:1", "9:2"],
        [(7, "UX"), (7, 2), (9, 1), (9, "Y")],
        np.array([[7, 0], [7, 1], [9, 0], [9, 1]], dtype=float),
        [7, 9],
    ],
)
def test_a_dof_map_may_be_a_list(dof_map):
    names = model(dof_map=dof_map).names
    assert [names.name(row) for row in range(4)] == ["7:UX", "7:UY", "9:UX", "9:UY"]


def test_nodes_and_units_reach_the_outline():
    outline = model(nodes=np.array([[9, 1, 2], [7, 3, 4]]), units="SI").outline
    assert (outline.units, model().outline.units) == ("SI", "")
    assert outline.nodes.at(np.array([9])).tolist() == [[1, 2, 0]]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"mass": [[1, 2], [3]]}, "different lengths"),
        ({"mass": 5}, "must be a matrix"),
        ({"mass": ["a", "b"]}, "does not hold numbers"),
        ({"mass": MASSES[1:]}, "sizes differ"),
        ({"mass": MASSES * np.nan}, "finite"),
        ({"stiffness": CHAIN * 1j}, "complex"),
        ({"stiffness": CHAIN + np.triu(CHAIN, 1)}, "not symmetric"),
        ({"dof_map": ["7:UX"]}, "names 1 DOFs"),
        ({"dof_map": ["7:UX", "seven"]}, "item 2"),
        ({"dof_map": 5}, "a list of names"),
        ({"units": "mm"}, 'give "SI"'),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(InputError, match=cause):
        model(**keys)
