import numpy as np
import pytest
from readers.exports import dmig, harwell_boeing, op4_text
from readers.scratch import CHAIN, read

from damp_hpc.errors import InputError

MARKET = "%%MatrixMarket matrix "
RSA = harwell_boeing(CHAIN).decode()
DMIG = dmig(CHAIN, "free").decode()


@pytest.mark.parametrize(
    "content",
    [
        "20,-1\n-1,3\n",
        "20,0\t-1\n-1\t3,0\n",
        '"20,0","-1"\n"-1","3"\n',
        ",101,102\n101,20,-1\n102,-1,3\n",
        "0,1\n20,-1\n-1,3\n",
        "dof,1,2\n1,20,-1\n2,-1,3\n",
        "0,1,2\n1,20,-1\n2,-1,3\n",
        ",1:UX,1:UY\n1:UX,20,-1\n1:UY,-1,3\n",
        "sep=;\nStiffness\n\n2D1;-1;\n;;\n-1;3;\n",
        "row,column,value\n1,1,20\n2,1,-1\n2,2,3\n",
        "2 2 3\n1 1 20\n1 2 -1\n2 2 3\n",
        "** comment\n*MATRIX, TYPE=STIFFNESS\n7,1, 7,1, 3\n7,1, -2,3, -1\n-2,3, -2,3, 20\n",
        MARKET + "coordinate integer symmetric\n2 2 4\n1 1 20\n1 2 -1\n2 1 -1\n2 2 3\n",
        MARKET.upper() + "ARRAY REAL SYMMETRIC\n%\n\n2 2\n0.2D+02\n-1\n3\n",
        "dmig,k,0,6,1\ndmig,k,5,,,5,,2.+1,,+A\n+A,9,0,-.1+1\nDMIG\tK\t9\t\t\t9\t\t30.-1\nENDDATA",
    ],
)
def test_matrices_as_they_are_saved(tmp_path, content):
    assert read(tmp_path, content).tolist() == [[20, -1], [-1, 3]]


@pytest.mark.parametrize(
    ("content", "format", "expected"),
    [
        ("1 1 2\n1 2 2\n2 2 2\n", "dense", [[1, 1, 2], [1, 2, 2], [2, 2, 2]]),
        ("1 1 2\n1 2 2\n2 2 2\n", "triplets", [[2, 2], [2, 2]]),
        ("0 0 2\n1 0 -1\n0 1 -1\n1 1 2.5\n", "triplets-from-0", [[2, -1], [-1, 2.5]]),
        ("1,234\t0\n0\t2,500\n", "decimal-comma", [[1.234, 0], [0, 2.5]]),
        ("1,234\t0\n0\t2,500\n", "decimal-point", [[1234, 0], [0, 2500]]),
        ("1.234;0\n0;2.500\n", "decimal-comma", [[1234, 0], [0, 2500]]),
    ],
)
def test_format_settles_what_is_ambiguous(tmp_path, content, format, expected):
    with pytest.raises(InputError, match=f'format = .*"?{format}"'):
        read(tmp_path, content)
    assert read(tmp_path, content, format=format.upper()).tolist() == expected


def test_three_rows_of_three_are_read_in_the_one_way_that_is_valid(tmp_path):
    assert read(tmp_path, "4 1 1\n1 4 1\n1 1 4\n").tolist() == [[4, 1, 1], [1, 4, 1], [1, 1, 4]]
    assert read(tmp_path, "1 1 5\n2 2 6\n3 3 7\n").tolist() == np.diag([5, 6, 7]).tolist()


def test_a_scale_factor_acts_only_without_an_exponent(tmp_path):
    content = harwell_boeing(CHAIN, form="(2P,4F12.3)", cell=lambda value: f"{100 * value:12.3f}")
    np.testing.assert_array_equal(read(tmp_path, content), CHAIN)


def test_one_of_several_matrices(tmp_path):
    content = op4_text(CHAIN, "dense", "KXX") + op4_text(2 * CHAIN, "bigmat", "MXX")
    np.testing.assert_array_equal(read(tmp_path, content, "mxx"), 2 * CHAIN)
    with pytest.raises(InputError, match="holds KXX, MXX"):
        read(tmp_path, content)
    with pytest.raises(InputError, match="2 matrices named 'KXX'"):
        read(tmp_path, content * 2, "KXX")
    np.testing.assert_array_equal(read(tmp_path, content + op4_text(3 * CHAIN, "dense", "KXX"), "kxx(2)"), 3 * CHAIN)


SUBSTRUCTURE = """*USER ELEMENT, NODES=2, LINEAR
** ELEMENT NODES
**   9,   7
1, 2
2, 3
*MATRIX,TYPE=STIFFNESS
 4.,
-1., 5.,
 0., -2., 6.,
"""


def test_a_substructure_is_ordered_by_its_nodes(tmp_path):
    assert read(tmp_path, SUBSTRUCTURE, "stiffness").tolist() == [[6, 0, -2], [0, 4, -1], [-2, -1, 5]]
    with pytest.raises(InputError, match="no 'mass'"):
        read(tmp_path, SUBSTRUCTURE)
    with pytest.raises(InputError, match=r"3 values .* cut off"):
        read(tmp_path, SUBSTRUCTURE.rpartition(" 0.")[0], "stiffness")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("2 -1 0\n-1 2\n0 -1 2\n", "line 2: this row has 2"),
        ("2,-1,0\n-1,2,-1\n", "2 rows of 3"),
        ("2,,0\n0,2,0\n0,0,2\n", "line 1: column 2 is empty"),
        ("2,0\n-1,2\n", "one triangle"),
        ("(1+2j) (0+0j)\n(0+0j) (1+0j)\n", "complex"),
        ("x 1 5.0\n2 2 5.0\n3 3 5.0\n", "line 1"),
        ("1 1 5.0\n1 2 -1\n", "DOF 2 .* no diagonal"),
        ("1 1 5.0\n1e15 1e15 5.0\n", "line 2"),
        (MARKET + "coordinate real general\n2 2 3\n1 1 1\n2 2 1\n", "line 2.*3 entries, but 2"),
        (MARKET + "coordinate real general\n2 2 2\n1 1 1\n3 2 1\n", "line 4: the row 3"),
        (MARKET + "coordinate real general\n9999999999 9999999999 1\n1 1 1\n", "limits"),
        (MARKET + "coordinate real general\n2 2 99999999999999\n1 1 1\n", "but 1 follow"),
        (MARKET + "array real symmetric\n999999 999999\n1\n", "but 1 follow"),
        (MARKET + "coordinate complex general\n1 1 1\n1 1 1 1\n", "complex"),
        (MARKET + "coordinate pattern general\n1 1 1\n1 1\n", "no values"),
        (RSA.replace("RSA", "CSA"), "line 3.*complex"),
        (RSA.replace("RSA", "RSE"), "not assembled"),
        (RSA.replace("             7", " 9999999999999"), "cut off"),
        (RSA + "1.0\n", "more follows"),
        (DMIG.replace("       6       2", "       9       2"), "line 3.*form 9"),
        (DMIG.replace("       6       2", "       6       4"), "line 3.*complex"),
        (DMIG * 2, "2 header entries"),
    ],
)
def test_refusals(tmp_path, content, cause):
    with pytest.raises(InputError, match=f"file.*{cause}"):
        read(tmp_path, content)
