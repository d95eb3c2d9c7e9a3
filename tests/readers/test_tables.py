"""Pair lists, spectra and node tables."""

from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from readers.exports import saved
from readers.scratch import put, seeded, workbook

from damp_hpc.errors import DampingWarning, InputError
from damp_hpc.readers import read_dof_names, read_nodes, read_pairs, read_spectrum
from damp_hpc.readers.dofs.dof_map import read_dof_map

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "content",
    [
        "1,2\n2,3\n3,4\n",
        "from,to\n1,2\n2,3\n3,4\n",
        "to,from\n2,1\n3,2\n4,3\n",
        "Table 3\n\nnode 1;node 2;\n1;2;\n2;3;\n3;4;\n",
        "Bays of 2024\n1 2\n2  3\n3\t4\n",
        "node 1 node 2\n1 2\n2 3\n3 4\n",
        ",0,1\n0,1,2\n1,2,3\n2,3,4\n",
        "no,a,b\n1,1,2\n2,2,3\n3,3,4\n",
        "from,to,length\n1,2,3.5\n2,3,3.5\n3,4,3.5\n",
        "brace,from,to\n11,1,2\n12,2,3\n13,3,4\n",
        "from,bay,to\n1,7,2\n2,7,3\n3,8,4\n",
        "lower,upper,bay\n1,2,7\n2,3,7\n3,4,8\n",
        "Ground,1,2\nFirst,2,3\nRoof,3,4\n",
        "1,2,left\n2,3\n3,4,right\n",
        '"1","2"\n"2","3"\n"3","4"\n',
        "1,0;2,0\n2,0;3,0\n3,0;4,0\n",
        "1.0e+00 2.0e+00\n2.0e+00 3.0e+00\n3.0e+00 4.0e+00\n",
        "[1, 2],\n[2, 3],\n[3, 4]\n",
        saved(np.save, [[1, 2], [2, 3], [3, 4]]),
        workbook([["from", "to"], [1, 2], [2, 3], [3, 4]]),
    ],
    ids=lambda content: content if isinstance(content, str) else "binary",
)
def test_pairs_as_they_are_saved(tmp_path, content):
    assert read_pairs(put(tmp_path, content)) == [1, 2, 2, 3, 3, 4]


def test_an_end_may_be_a_name_or_the_ground(tmp_path):
    assert read_pairs(put(tmp_path, "a,b\nGround,7:UX\n7:UX,0\n3,8:1\n")) == ["ground", "7:UX", "7:UX", 0, 3, "8:1"]
    assert read_pairs(put(tmp_path, "node_i,dof_i,node_j,dof_j\n2,1,3,1\n")) == ["2:1", "3:1"]
    assert read_pairs(put(tmp_path, "1,2")) == [1, 2]
    assert read_pairs(put(tmp_path, "1:UX 2:UX 3:UX 4:UX")) == ["1:UX", "2:UX", "3:UX", "4:UX"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("from,to\n", "no pairs"),
        ("grond,1\n1,2\n", "line 1: 'grond'"),
        ("from,to\nn/a,n/a\n1,2\n", "line 2"),
        ("1,2\n#N/A,3\n", "line 2"),
        ("from,to\n,2002\n101,2011\n", "line 2: this row has 1 value"),
        ("1,2\n3,\n", "line 2: this row has 1 value"),
        ("1,2\n3,4.5\n", "line 2: '4.5'"),
        ("5,1,2\n7,2,3\n", "line 1.*index"),
        ("left,right,bay\n1,2,7\n2,3,7\n", "ambiguous"),
        ("101;2.000\n", "thousands"),
    ],
)
def test_bad_pairs(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_pairs(put(tmp_path, content))


@pytest.mark.parametrize(
    "content",
    [
        "dof,node\n1,7\n2,7\n1,9\n",
        "node,dof,eq\n9,1,3\n7,1,1\n7,2,2\n",
        "DOF Node Dir\n1 7 1\n2 7 2\n3 9 1\n",
        "node,dof\n7.0,1.0\n7.0,2.0\n9E+00,1\n",
    ],
)
def test_the_header_of_a_dof_map_gives_the_order_of_its_columns(tmp_path, content):
    names = read_dof_map(put(tmp_path, content).name, tmp_path, 3)
    assert list(map(names.name, range(3))) == ["7:UX", "7:UY", "9:UX"]


@pytest.mark.parametrize("node", ["NaN", "n/a", "#REF!", "", "about 7"])
def test_a_first_row_without_its_node_is_no_header_of_a_dof_map(tmp_path, node):
    with pytest.raises(InputError, match=r"line 2.*does not name a DOF|DOF 1 lacks its node"):
        read_dof_map(put(tmp_path, f"node,dof\n{node},1\n7,2\n9,1\n").name, tmp_path, 3)


def test_a_list_of_names_loses_none(tmp_path):
    assert read_dof_names(put(tmp_path, "DOF\n12:UX # roof\n13:2, 14:UZ\n")) == ["12:UX", "13:2", "14:UZ"]
    assert read_dof_names(put(tmp_path, "12\n13\n")) == []
    for content in ("l2:UX\n13:UX\n", "#N/A\n13:UX\n"):
        with pytest.raises(InputError, match="line 1"):
            read_dof_names(put(tmp_path, content))


@pytest.mark.parametrize(
    "content",
    [
        "1,500\n2,250\n3,125\n",
        "1,500.0\n2,250.0\n3,125.0\n",
        "1 500\n2 250\n3 125\n",
        "Hz;PSD\n1,0;500,0\n2,0;250,0\n3,0;125,0\n",
        ",0\n1,500\n2,250\n3,125\n",
        ",hz,psd\n0,1,500\n1,2,250\n2,3,125\n",
        "1,1,500\n2,2,250\n3,3,125\n",
        "Hz,PSD,remark\n1,500,ramp start\n2,250,\n3,125,end\n",
        "psd,frequency\n500,1\n250,2\n125,3\n",
    ],
)
def test_spectra_as_they_are_saved(tmp_path, content):
    assert np.array(read_spectrum(put(tmp_path, content))).tolist() == [[1, 2, 3], [500, 250, 125]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [("1\n2\n", "two columns"), ("Hz,x,y\n1,1,5\n2,2,6\n", "two columns"), ("omega,S\n1,5\n2,6\n", "in Hz")],
)
def test_bad_spectra(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        read_spectrum(put(tmp_path, content))


def nodes(folder, content):
    numbers, points, _ = read_nodes(put(folder, content).name if isinstance(content, str | bytes) else content, folder)
    return np.column_stack([numbers, points]).tolist()


@pytest.mark.parametrize(
    "content",
    [
        "1,0,0\n2,6,3.5\n",
        "2 6 3.5 0\n1 0 0 0\n2 6 3.5 0\n",
        "Node;X;Y\n;m;m\n1;0;0\n2;6;3,5\n",
        ",node,x,y\n0,1,0,0\n1,2,6,3.5\n",
        "index,node,x,y\n0,1,0,0\n1,2,6,3.5\n",
        "Y (m),X (m),Node Number\n0,0,1\n3.5,6,2\n",
        "NODE X Y Z THXY THYZ THZX\n1 0 0 0 0 0 0\n2 6 3.5 0 0 0 0\n",
        "*Heading\n1, 2, 3\n*Node, nset=a\n1\n** two\n*NODE\n2, 6., .35D1,\n*NODE PRINT\nU\n*ELEMENT\n1, 1, 2\n",
        "*Part, name=P\n*Node\n1,0,0\n2,6,3.5\n*End Part\n*Instance, name=I, part=P\n*End Instance\n",
        [[2, 6, 3.5], [1, 0, 0]],
        saved(np.save, [[1, 0, 0, 0], [2, 6, 3.5, 0]]),
        workbook([["node", "x", "y"], [1, 0, 0], [2, 6, 3.5]]),
    ],
    ids=lambda content: content if isinstance(content, str) else "array",
)
def test_nodes_as_they_are_saved(tmp_path, content):
    assert nodes(tmp_path, content) == [[1, 0, 0, 0], [2, 6, 3.5, 0]]


NODE = "*NODE\n1,0,0\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("1,0,0\n1,0,1\n", "line 2: node 1 is repeated.*line 1"),
        ([[1, 0, 0], [1, 0, 1]], "row 2: node 1 is repeated"),
        ("0.5,0,0\n", "0.5 is not a node"),
        ("x,y,z\n1,0,0\n2,0,0\n", "no node numbers"),
        ("A,1,0,0\nB,2,0,0\n", "begins with a name"),
        ("1,0\n2,0\n", "2 × 2"),
        ("*SYSTEM\n1,0,0\n" + NODE, r"line 1: \*SYSTEM"),
        ("*NODE, SYSTEM=C\n1,1,90\n", "cylindrical"),
        ("*NODE, INPUT=a.inp\n", "INPUT"),
        ("*INCLUDE, INPUT=a.inp\n", r"\*INCLUDE"),
        (f"*PART,NAME=A\n{NODE}*END PART\n*PART,NAME=B\n{NODE}", r"node 1 is in both \*PART A and \*PART B"),
        (NODE + "*INSTANCE,PART=A\n5,0,0\n", r"\*INSTANCE moves"),
        (NODE + "*INSTANCE,PART=A\n" * 2, r"second \*INSTANCE"),
        (NODE + "2,x,0\n", "line 3"),
    ],
)
def test_bad_nodes(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        nodes(tmp_path, content)


@pytest.mark.parametrize("keyword", ["TRANSFORM", "INCLUDE", "NGEN"])
def test_deck_features_that_are_not_followed_are_named(tmp_path, keyword):
    with pytest.warns(DampingWarning, match=rf"line 3: \*{keyword}"):
        assert nodes(tmp_path, f"{NODE}*{keyword}\n") == [[1, 0, 0, 0]]


@pytest.mark.filterwarnings("ignore::damp_hpc.errors.DampingWarning")
@seeded(200)
@given(text=st.text('0129,.;:"- \t\n\nex#'))
def test_damage_ends_in_a_message_or_a_table(tmp_path, text):
    path = put(tmp_path, text)
    with suppress(InputError):
        assert len(read_pairs(path)) % 2 == 0
    with suppress(InputError):
        assert all(":" in name for name in read_dof_names(path))
    with suppress(InputError):
        assert np.isfinite(read_spectrum(path)).all()
    with suppress(InputError):
        assert np.isfinite(nodes(tmp_path, text)).all()
